"""A folder of Touchstone files, written here by the format's own rules."""

import cmath
import math
import pickle
import sys

import numpy as np
import pytest

from mastage.configs.errors import InputError
from mastage.configs.tables import TableOptions, read_touchstone_scan

X_MM = (0, 2.5, 10, 12.5, 100)
GAIN_DB = (-70, -64, -61, -75, -80)
PAIRS = {
    "RI": lambda s: (s.real, s.imag),
    "MA": lambda s: (abs(s), math.degrees(cmath.phase(s))),
    "DB": lambda s: (20 * math.log10(abs(s)), math.degrees(cmath.phase(s))),
}
HZ = {"Hz": 1, "MHz": 1e6, "GHz": 1e9}


def sweep(gain_db, form="RI", unit="GHz", comment=""):
    """S21 has `gain_db` at 5 GHz and half that power at 6 GHz. S12 differs, to show a swap."""
    lines = [f"! {comment}", f"# {unit} S {form} R 50"]
    for hz, share, turn in ((4e9, 0.1, 0), (5e9, 1, 1), (6e9, 0.5, 4)):
        s21 = cmath.rect(math.sqrt(share * 10 ** (gain_db / 10)), turn)
        numbers = [part for s in (0.3, s21, 0.01, 0.2) for part in PAIRS[form](complex(s))]
        lines.append(" ".join(f"{number:.9e}" for number in (hz / HZ[unit], *numbers)))
    return "\n".join(lines) + "\n"


def fill(folder, name="x_{x:g}mm.s2p", saved=str.encode, comment="", **form):
    for index, (x, gain_db) in enumerate(zip(X_MM, GAIN_DB, strict=True)):
        fields = {"x": x, "cm": x / 10, "index": index, "p": f"{x:.1f}".replace(".", "p")}
        text = sweep(gain_db, comment=comment.format(**fields), **form)
        (folder / name.format(**fields)).write_bytes(saved(text))
    return folder


def assert_is_the_scan(scan):
    assert scan.positions_m * 1e3 == pytest.approx(X_MM)
    assert 10 * np.log10(scan.gain) == pytest.approx(GAIN_DB)


@pytest.mark.parametrize(("form", "unit"), [("RI", "Hz"), ("MA", "MHz"), ("DB", "GHz")])
def test_each_form_gives_the_power_of_s21(tmp_path, form, unit):
    assert_is_the_scan(read_touchstone_scan(fill(tmp_path, form=form, unit=unit), 5e9))


def test_between_two_frequencies_the_power_is_joined_whatever_the_phase(tmp_path):
    assert read_touchstone_scan(fill(tmp_path), 5.5e9).gain[0] == pytest.approx(0.75e-7)


@pytest.mark.parametrize(
    ("name", "comment"),
    [
        ("{x:g}mm.s2p", ""),
        ("scan-{x:g}mm.S2P", ""),
        ("pos{p}mm.s2p", ""),
        ("x_mm_{x:06.2f}.s2p", ""),
        ("{cm:g} cm.s2p", ""),
        ("2024-05-01_run2_{index:03}_x{x:g}mm_y40mm_5GHz.s2p", ""),
        ("sweep{index}.s2p", "position = {x} mm"),
        ("sweep{index}.s2p", "Date: 2024-05-01 10:0{index}:00\n! Position (cm): {cm}"),
        ("x_{x:g}mm.s2p", "x = {cm} cm"),
    ],
)
def test_the_position_is_in_the_name_or_a_comment(tmp_path, name, comment):
    assert_is_the_scan(read_touchstone_scan(fill(tmp_path, name, comment=comment), 5e9))


@pytest.mark.parametrize("name", ["{x:g}.s2p", "pos_{x:g}.s2p", "meas_{x:g}.s2p"])
def test_a_bare_number_needs_its_unit(tmp_path, name):
    with pytest.raises(InputError, match="--x-unit"):
        read_touchstone_scan(fill(tmp_path, name), 5e9)
    assert_is_the_scan(read_touchstone_scan(tmp_path, 5e9, TableOptions(x_unit="mm")))


@pytest.mark.parametrize("minus", ["x_-", "x_m", "x_neg"])
def test_a_position_may_be_negative(tmp_path, minus):
    for name, gain_db in ((f"{minus}10mm", -70), ("x_0mm", -60), ("x_10mm", -50)):
        (tmp_path / f"{name}.s2p").write_text(sweep(gain_db))
    scan = read_touchstone_scan(tmp_path, 5e9, TableOptions(origin_mm=-10))
    assert scan.positions_m == pytest.approx([0, 0.01, 0.02])
    assert scan.gain == pytest.approx([1e-7, 1e-6, 1e-5])


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(" ", "\t").lower().encode("utf-8-sig"),
        lambda text: text.replace(".", ",").encode(),
        lambda text: f"! 23 °C\n\n{text}\n\n".encode("cp1252"),
    ],
)
def test_the_way_of_saving_changes_nothing(tmp_path, saved):
    (tmp_path / "._x_5mm.s2p").write_bytes(b"\0\5\26\7")
    (tmp_path / "notes.txt").write_text("by the window")
    assert_is_the_scan(read_touchstone_scan(fill(tmp_path, saved=saved), 5e9))


@pytest.mark.parametrize(
    ("first", "second", "where"),
    [
        ("x{x:g}mm_y0mm.s2p", "x{x:g}mm_y40mm.s2p", {"y": 0}),
        ("x{x:g}mm_H.s2p", "x{x:g}mm_V.s2p", {"tag": "H"}),
        ("{x:g}mm.s2p", "{x:g}mm_absorber.s2p", {"tag": "plain"}),
    ],
)
def test_a_second_sweep_in_the_names_is_refused(tmp_path, first, second, where):
    fill(tmp_path, first)
    for x in X_MM:
        (tmp_path / second.format(x=x)).write_text(sweep(-50))
    with pytest.raises(InputError, match="is swept"):
        read_touchstone_scan(tmp_path, 5e9)
    assert_is_the_scan(read_touchstone_scan(tmp_path, 5e9, TableOptions(where=where)))


def test_repeats_are_averaged_and_a_file_without_a_position_is_named(tmp_path):
    fill(fill(tmp_path, "x{x:g}mm_run1.s2p"), "x{x:g}mm_run2.s2p")
    (tmp_path / "thru.s2p").write_text(sweep(0))
    scan = read_touchstone_scan(tmp_path, 5e9)
    assert_is_the_scan(scan)
    assert "Left out thru.s2p" in scan.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"hello\n",
        sweep(-60)[:-60].encode(),
        b"# GHz S RI R 50\n4 0.1 0.2\n5 0.1 0.2\n6 0.1 0.2\n",
        pickle.dumps([1, 2]),
    ],
    ids=["empty", "text", "cut short", "one port", "binary"],
)
def test_a_damaged_file_is_named(tmp_path, content):
    (fill(tmp_path) / "x_50mm.s2p").write_bytes(content)
    with pytest.raises(InputError, match=r"x_50mm\.s2p"):
        read_touchstone_scan(tmp_path, 5e9)


def test_a_carrier_outside_the_sweep_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"sweeps 4 to 6 GHz.*2\.4 GHz.*link\.frequency_ghz"):
        read_touchstone_scan(fill(tmp_path), 2.4e9)


def test_a_folder_without_such_files_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no \.s2p file"):
        read_touchstone_scan(tmp_path, 5e9)


def test_without_the_extra_the_message_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "skrf.io.touchstone", None)
    with pytest.raises(InputError, match=r"pip install .*\[touchstone\]"):
        read_touchstone_scan(fill(tmp_path), 5e9)
