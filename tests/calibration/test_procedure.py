"""Calibrations on the simulated bench, judged against its true motor."""

import numpy as np
import pytest

from mastage.controller import DeviceError, InputError, calibrate, load_run
from mastage.physics.motor import pull_out_torque, stall_speed
from support.runs import observed_run
from support.shared_data import shared_file

NAMEPLATE = {"sim.motor_scatter": 0}  # it stalls at 85.35 rad/s


def torque_error(finished, world):
    """RMS up to the stall, as a share of the holding torque."""
    truth, fitted = world.carriage.motor, finished.calibration.motor
    speeds = np.linspace(0, stall_speed(truth, world.carriage.load.friction_nm), 200)
    errors_nm = pull_out_torque(fitted, speeds) - pull_out_torque(truth, speeds)
    return np.sqrt(np.mean(errors_nm**2)) / pull_out_torque(truth, 0.0)


def share_of_stall(finished, world):
    true_rad_s = stall_speed(world.carriage.motor, world.carriage.load.friction_nm)
    return finished.calibration.max_speed_rad_s / true_rad_s


def lost_outside_the_search(finished, world):
    return world.carriage.lost_steps - sum(row.lost_steps for row in finished.strokes)


@pytest.mark.parametrize("seed", range(10))
def test_motors_20_percent_off_the_nameplate(seed, tmp_path):
    finished, world = observed_run(tmp_path, {"sim.seed": seed, "sim.motor_scatter": 0.2})
    assert torque_error(finished, world) < 0.02
    assert 0.8 < share_of_stall(finished, world) < 1
    assert lost_outside_the_search(finished, world) == 0
    assert world.carriage.hard_stop_hits == 0


@pytest.mark.parametrize("seed", range(10))
def test_a_nema17_on_a_chopper_loses_no_step(seed, tmp_path):
    finished, world = observed_run(tmp_path, {"sim.seed": seed}, "nema17")
    assert lost_outside_the_search(finished, world) == pytest.approx(0, abs=2)  # switch scatter
    assert finished.result["recoveries"] == []
    assert world.carriage.hard_stop_hits == 0
    assert not finished.calibration.fit.torque_determined
    assert finished.calibration.limited_by == "the stall search"


def test_the_search_brackets_the_stall_speed(tmp_path):
    search = observed_run(tmp_path, NAMEPLATE, job=calibrate)[0].calibration.search
    assert 0.93 * 85.35 < search.passed_rad_s < 85.35
    assert search.passed_rad_s < search.stalled_rad_s < 1.04 * search.passed_rad_s


def test_a_heavier_carriage_gets_gentler_ramps(tmp_path):
    finished, world = observed_run(tmp_path, NAMEPLATE | {"sim.carriage_mass_g": 200})
    inertia_kg_m2 = 2.53e-7 + 0.2 * 0.005**2
    at_most = (0.0219696 - 0.002) / inertia_kg_m2
    assert 0.7 * at_most < finished.calibration.search.acceleration_rad_s2 < 1.05 * at_most
    assert any("Ramps are cut" in note for note in finished.calibration.notes)
    assert lost_outside_the_search(finished, world) == 0


@pytest.mark.parametrize("factor", [1 / 3, 3])
def test_the_search_copes_with_a_nameplate_far_off(factor, tmp_path):
    settings = {"sim.motor": {"flux_wb": 0.023}, "motor.flux_wb": 0.023 * factor} | NAMEPLATE
    finished, world = observed_run(tmp_path, settings, job=calibrate)
    assert 0.8 < share_of_stall(finished, world) < 1
    assert torque_error(finished, world) < 0.02


def test_the_papers_meter_gives_the_papers_curve(tmp_path):
    calibration = observed_run(tmp_path, {}, "paper", calibrate)[0].calibration
    torque_nm = pull_out_torque(calibration.motor, np.array([0.0, 552.0]))
    assert torque_nm == pytest.approx([21.9696e-3, 0.839845e-3], rel=1e-3)
    assert calibration.max_speed_rad_s == 552


def test_the_sweep_leaves_out_strokes_that_lost_steps(tmp_path):
    settings = {"sim.motor": {"flux_wb": 0.027}}  # its torque ends well below 552 rad/s
    finished, world = observed_run(tmp_path, settings, "paper", calibrate)
    stall_rad_s = stall_speed(world.carriage.motor, 0.0)
    assert max(row.speed_rad_s for row in finished.strokes) > stall_rad_s
    assert max(row.speed_rad_s for row in finished.sweep) < stall_rad_s
    assert finished.calibration.max_speed_rad_s == pytest.approx(0.9 * stall_rad_s, rel=0.01)
    assert any("lost steps" in note for note in finished.calibration.notes)


@pytest.mark.parametrize("profile", ["yokogawa-wt310", "keysight-e36300", "rigol-dp832"])
def test_a_slow_meter_still_calibrates(profile, tmp_path):
    settings = {"devices.motor_meter.profile": profile, "sim.motor_scatter": 0.2}
    assert torque_error(*observed_run(tmp_path, settings, job=calibrate)) < 0.02


def test_a_slow_meter_calibrates_a_stage_of_one_wavelength(tmp_path):
    settings = {"devices.motor_meter.profile": "yokogawa-wt310", "stage.travel_mm": 60}
    assert torque_error(*observed_run(tmp_path, settings, job=calibrate)) < 0.02


def test_a_meter_that_is_too_slow_is_told_by_how_much(tmp_path):
    settings = {"devices.motor_meter": {"profile": "yokogawa-wt310", "aperture_s": 2}}
    with pytest.raises(DeviceError, match=r"is 2\.\d times too slow"):
        observed_run(tmp_path, settings, job=calibrate)
    assert load_run(tmp_path).status == "failed"


def test_without_a_meter_the_search_alone_sets_the_speed(tmp_path):
    finished, world = observed_run(tmp_path, {"devices.motor_meter": None}, job=calibrate)
    assert 0.8 < share_of_stall(finished, world) < 1
    assert len(finished.result["curve"]["torque_nm"]) >= 200


def test_a_torque_table_settles_what_a_chopper_hides(tmp_path):
    table = {"calibration.torque_table": shared_file("torque/17HS16-2004S1.csv")}
    finished, _ = observed_run(tmp_path, table | {"devices.motor_meter": None}, "nema17", calibrate)
    assert finished.calibration.fit.torque_determined


@pytest.mark.parametrize("backlash_mm", [0.0, 0.3, 0.8])
def test_backlash_is_measured_to_a_microstep(backlash_mm, tmp_path):
    settings = {"sim.backlash_mm": backlash_mm, "devices.motor_meter": None}
    finished, _ = observed_run(tmp_path, settings, job=calibrate)
    assert finished.calibration.backlash_mm == pytest.approx(backlash_mm, abs=0.082)


def test_a_ceiling_on_the_speed_binds_every_stroke(tmp_path):
    finished, _ = observed_run(tmp_path, {"stage.max_speed_rad_s": 40}, job=calibrate)
    assert max(row.speed_rad_s for row in finished.strokes) == 40
    assert finished.calibration.max_speed_rad_s == 40


def test_a_stage_too_short_for_a_slip_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds 4 steps"):
        observed_run(tmp_path, {"stage.travel_mm": 6}, job=calibrate)


@pytest.mark.parametrize("driver", ["mastage", "grbl", "tic"])
@pytest.mark.parametrize("bench", [{"stage.carriage_mass_g": 500}, {"motor.voltage_v": 3}])
def test_a_heavy_or_weak_stage_homes_slower(bench, driver, tmp_path):
    finished, world = observed_run(tmp_path, bench | {"devices.stage.driver": driver})
    assert finished.result["recoveries"] == []
    assert world.carriage.hard_stop_hits == 0
