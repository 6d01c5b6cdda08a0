"""Whole runs on the simulated bench."""

import math

import numpy as np
import pytest
from observed import observing

from mastage.configs.instrument_profile import profile_names
from mastage.controller import InputError, dry_run, load_config, plan_table, run, scan
from support.runs import observed_run, share_of_best
from support.shared_data import shared_file

PROFILES = [
    (role, name)
    for role in ("motor_meter", "rf_meter", "transmitter")
    for name in profile_names(role)
]


@pytest.mark.parametrize("preset", ["am2224", "nema17", "paper"])
@pytest.mark.parametrize("driver", ["mastage", "grbl", "tic"])
def test_each_driver_gets_98_percent_and_keeps_its_time(driver, preset, tmp_path):
    finished, world = observed_run(tmp_path, {"devices.stage.driver": driver}, preset)
    plan, measured, truth = (finished.result[part] for part in ("plan", "measured", "truth"))
    assert share_of_best(finished) >= 0.98
    assert measured["move_s"] == pytest.approx(plan["move_s"], rel=0.05)
    assert measured["efficiency"] == pytest.approx(truth["efficiency"], rel=0.01)
    assert measured["position_mm"] == pytest.approx(truth["position_mm"], abs=0.2)
    assert (world.radiated_w.latest, world.carriage.energized.latest) == (0, 0)


@pytest.mark.parametrize(("role", "profile"), PROFILES)
def test_every_profile_completes_a_run(role, profile, tmp_path):
    finished, _ = observed_run(tmp_path, {f"devices.{role}.profile": profile})
    assert share_of_best(finished) >= 0.98


@pytest.mark.parametrize("line", [3, 13, 18])
def test_a_measured_wifi_scan_as_the_channel(line, tmp_path):
    path = shared_file(f"scans/wifi-2g4-line{line}.csv")
    stage = {"stage.travel_mm": 230, "link.wavelength_mm": 123, "link.block_s": 20}
    finished, _ = observed_run(tmp_path, stage | {"sim.scan_file": path})
    position_mm, power_dbm = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    got_dbm = np.interp(finished.result["truth"]["position_mm"], position_mm, power_dbm)
    assert got_dbm >= power_dbm.max() - 2
    assert share_of_best(finished) >= 0.98


@pytest.mark.parametrize(
    "name", ["wifi-2g4-line3", "wifi-2g4-line13", "wifi-2g4-line18", "techtile-920m"]
)
@pytest.mark.parametrize("preset", ["am2224", "nema17", "paper"])
def test_plan_works_on_every_measured_scan(name, preset):
    plan = plan_table(load_config(preset), shared_file(f"scans/{name}.csv"))
    assert plan["efficiency"] >= plan["efficiency_stay"] > 0
    assert 0 <= plan["position_mm"] <= 120


def test_measured_efficiency_is_the_papers_formula(tmp_path):
    (row,) = observed_run(tmp_path, {}, "paper")[0].blocks
    move_s = abs(row.step - 46) * math.radians(15) / 552
    power_w, left_s = 10 ** (row.power_dbm / 10 - 3), 0.05 - move_s
    rate = math.log2(1 + power_w * 10 ** (row.gain_db / 10) / 1e-11)
    assert row.step != 46
    expected = left_s * rate / (0.463594 * move_s + left_s * (power_w + 1))
    assert row.efficiency == pytest.approx(expected, rel=1e-4)


def test_rf_is_off_while_the_blocks_move_runs(calibrated, tmp_path):
    moments_s = {}

    def note_the_time(phase, *_):
        moments_s[phase] = seen.world.timeline.now_s()

    with observing() as seen:
        finished = run(load_config("am2224", calibrated), tmp_path, progress=note_the_time)
    during_s = moments_s["move"] + np.linspace(0, finished.blocks[0].move_s, 50)
    carriage = seen.world.carriage
    assert np.ptp(carriage.position_m(during_s)) > 0.01
    assert not seen.world.radiated_w.at(during_s).any()


def test_it_stays_put_when_no_move_repays_itself(calibrated, tmp_path):
    plan = observed_run(tmp_path, calibrated | {"link.block_s": 0.02})[0].result["plan"]
    assert (plan["step"], plan["move_s"]) == (46, 0)
    assert "stays put" in plan["note"]


def test_holding_current_is_charged_if_the_motor_stays_on(calibrated, tmp_path):
    finished, _ = observed_run(tmp_path, calibrated | {"stage.hold": True})
    (row,) = finished.blocks
    assert row.holding_j == pytest.approx(11.94**2 / 81 * (2 - row.move_s), rel=0.02)
    assert row.efficiency == pytest.approx(row.true_efficiency, rel=0.02)


def test_the_default_scan_is_short_and_all_reads_every_step(calibrated, tmp_path):
    short, _ = observed_run(tmp_path / "short", calibrated)
    full, _ = observed_run(tmp_path / "full", calibrated | {"scan.points": "all"})
    assert short.result["rf_readings"] == len(short.scan) <= 15
    assert [row.step for row in full.scan] == list(range(91))


def test_each_block_starts_where_the_last_ended(calibrated, tmp_path):
    finished, _ = observed_run(tmp_path, calibrated | {"sim.block_correlation": 0.5}, blocks=6)
    rows, totals = finished.blocks, finished.result["blocks"]
    assert [row.start_step for row in rows] == [46] + [row.step for row in rows[:-1]]
    assert len({row.step for row in rows}) > 3
    assert all(row.true_efficiency >= 0.98 * row.best_efficiency for row in rows)
    data, energy_j = sum(r.data_bit_hz for r in rows), sum(r.energy_j for r in rows)
    assert totals["efficiency"] == pytest.approx(data / energy_j)
    scan_j = sum(row.scan_j for row in rows)
    assert totals["efficiency_with_scan"] == pytest.approx(data / (energy_j + scan_j))


def test_a_scans_own_table_plans_what_the_run_chose(calibrated, tmp_path):
    finished, _ = observed_run(tmp_path / "run", calibrated)
    scanned, world = observed_run(tmp_path / "scan", calibrated, job=scan)
    plan = plan_table(load_config("am2224", calibrated), scanned.folder / "scan.csv")
    assert plan["step"] == pytest.approx(finished.result["plan"]["step"], abs=1)
    assert world.radiated_w.latest == 0


@pytest.mark.parametrize("preset", ["am2224", "nema17"])
def test_a_dry_run_opens_nothing_and_knows_about_how_long_a_run_takes(preset, tmp_path):
    absent = {"devices.stage.port": str(tmp_path / "no such port")}
    forecast = dry_run(load_config(preset, absent))
    finished, world = observed_run(tmp_path, {}, preset)
    assert forecast["duration_s"] == pytest.approx(world.timeline.now_s(), rel=0.4)
    read_mm = [row.position_mm for row in finished.scan]
    assert forecast["scan_positions_mm"] == pytest.approx(read_mm[:11])


def test_a_motor_too_weak_for_its_friction_is_refused_before_a_folder_is_made(tmp_path):
    with pytest.raises(InputError, match="does not overcome"):
        observed_run(tmp_path / "run", {"stage.friction_nm": 0.02})
    assert not (tmp_path / "run").exists()
