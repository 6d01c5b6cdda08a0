"""`plan` and `fit` on tables in the shapes that labs have."""

import errno
import io
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import skrf

from mastage.controller import fit_table, load_config
from support.shared_data import shared_file

TORQUE = "speed_rad_s,torque_nm\n0,0.022\n10,0.0194\n25,0.0156\n40,0.0118\n55,0.0082\n70,0.005\n"


def form(name):
    return shared_file(f"forms/{name}.csv")


def result_of(mastage, *words):
    outcome = mastage(*words, "--json")
    assert outcome.exit_code == 0, outcome.stderr
    return json.loads(outcome.stdout)


def refusal_of(mastage, *words):
    outcome = mastage(*words)
    assert outcome.exit_code == 2
    return outcome.stderr


def test_a_linear_s21_is_an_amplitude(mastage):
    plan = result_of(mastage, "plan", form("s21-magnitude"))
    assert plan["gain_db"] == pytest.approx(-70, abs=0.5)


@pytest.mark.parametrize(
    ("name", "pick"),
    [("xy-grid", "y_mm=0"), ("xy-grid-tracked", "y_mm=0"), ("two-frequencies", "frequency_ghz=5")],
)
def test_a_grid_is_refused_and_the_advice_plans_its_first_line(mastage, name, pick):
    assert f"`--where {pick}`" in refusal_of(mastage, "plan", form(name))
    plan = result_of(mastage, "plan", form(name), "--where", pick)
    assert plan["position_mm"] == pytest.approx(23.6, abs=0.05)


def test_two_supplies_are_refused_and_the_advice_fits_one(mastage):
    fit = ("fit", form("two-voltages"), "-c", "nema17")
    assert "`--where supply_v=12`" in refusal_of(mastage, *fit)
    curve = result_of(mastage, *fit, "--where", "supply_v=12")["curve"]
    at_1000_rpm = np.interp(104.72, curve["speed_rad_s"], curve["torque_nm"])
    assert at_1000_rpm == pytest.approx(0.11, abs=0.02)


def test_a_dynamometers_ramps_give_the_pull_out_torque(mastage):
    curve = result_of(mastage, "fit", form("brake-ramp"), "-c", "nema17")["curve"]
    assert curve["torque_nm"][0] == pytest.approx(0.4, abs=0.03)


@pytest.mark.parametrize(
    ("name", "first_rad_s", "first_w"),
    [("linear-speed", 20 / 4, 3.1), ("volts-and-amps", 100 * np.pi / 30, 12.01 * 0.26)],
)
def test_a_motor_table_is_converted(name, first_rad_s, first_w):
    points = fit_table(load_config("am2224", {"stage.pulley_radius_mm": 4}), form(name)).fit.power
    assert (points.speed_rad_s[0], points.value[0]) == pytest.approx((first_rad_s, first_w))


def test_a_centred_scan_needs_its_origin(mastage):
    plan = ("plan", form("centred-positions"))
    assert "`--origin-mm -60`" in refusal_of(mastage, *plan)
    assert result_of(mastage, *plan, "--origin-mm", -60)["position_mm"] == pytest.approx(24, abs=1)


@pytest.mark.parametrize("pick", ["y_mm", "y_mm=", "=0"])
def test_a_malformed_pick_is_refused(mastage, pick):
    assert "should look like" in refusal_of(mastage, "plan", form("xy-grid"), "--where", pick)


@pytest.mark.parametrize(
    ("name", "save", "kind"),
    [
        ("scan.npy", np.save, "NumPy"),
        ("scan.npz", np.savez, "NumPy"),
        ("scan.dat", np.save, "NumPy"),
        ("scan.mat", lambda file, rows: scipy.io.savemat(file, {"a": rows}), "MATLAB"),
        ("old.mat", lambda file, rows: scipy.io.savemat(file, {"a": rows}, format="4"), "MATLAB"),
        ("scan.pkl", lambda file, rows: pickle.dump(rows, file), "pickle"),
        ("scan.bin", lambda file, rows: file.write(rows.tobytes()), "not a text file"),
    ],
)
@pytest.mark.parametrize("command", ["plan", "fit"])
def test_a_binary_table_is_told_what_to_save_instead(mastage, command, name, save, kind):
    save(content := io.BytesIO(), np.array([[0, -70.3], [10, -61.7]]))
    Path(name).write_bytes(content.getvalue())
    message = refusal_of(mastage, command, name)
    assert all(words in message for words in (name, kind, "as CSV"))


def test_a_table_that_a_spreadsheet_has_locked_is_named(mastage, mocker):
    mocker.patch("mastage.configs.text.Path.open", autospec=True, side_effect=_locked)
    message = refusal_of(mastage, "plan", "scan.csv")
    assert "scan.csv" in message
    assert "open in a spreadsheet" in message


def _locked(path, *arguments, _open=Path.open, **options):
    """As Windows tells of it."""
    if path.suffix == ".csv":
        raise PermissionError(errno.EACCES, "Permission denied", str(path))
    return _open(path, *arguments, **options)


def test_a_fit_that_could_not_be_saved_does_not_block_the_next(mastage, mocker):
    Path("torque.csv").write_text(TORQUE, encoding="utf-8")
    full_disk = mocker.patch("os.fsync", side_effect=OSError(errno.ENOSPC, "No space left"))
    assert "No space left" in refusal_of(mastage, "fit", "torque.csv", "--out", "fit")
    mocker.stop(full_disk)
    result_of(mastage, "fit", "torque.csv", "--out", "fit")
    assert Path("fit/fit.png").read_bytes().startswith(b"\x89PNG")


def test_a_folder_of_sweeps_plans_as_the_same_gains_in_a_table(mastage):
    gains_db = {x_mm: -75 + 6 * np.sin(x_mm / 13) for x_mm in range(0, 121, 6)}
    Path("sweeps").mkdir()
    for x_mm, gain_db in gains_db.items():
        s = np.full((2, 2, 2), 0.1 + 0j)
        s[:, 1, 0] = 1j * 10 ** (gain_db / 20), 1e-6
        skrf.Network(f=[5.8, 6], f_unit="GHz", s=s).write_touchstone(f"sweeps/x{x_mm}mm")
    rows = "".join(f"{x_mm},{gain_db}\n" for x_mm, gain_db in gains_db.items())
    Path("scan.csv").write_text(f"x_mm,gain_db\n{rows}", encoding="utf-8")
    folder, table = (
        result_of(mastage, "plan", source, "--set", "link.frequency_ghz=5.8")
        for source in ("sweeps", "scan.csv")
    )
    assert folder["step"] == table["step"]
    assert folder["efficiency"] == pytest.approx(table["efficiency"])
