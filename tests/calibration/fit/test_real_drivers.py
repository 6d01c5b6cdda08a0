"""Fits of what the model cannot match: a motor integrated in time, and power of another shape."""

import numpy as np
import pytest
from fit import dynamic_score, held_out_power

from mastage.calibration.fit.fitting import Points, fit_motor
from mastage.calibration.windows import SweepRow, steady_points
from mastage.physics.drive import Load
from mastage.physics.motor import supply_power
from support.motors import AM2224, CHOPPED, NEMA17, rms, sweep
from support.shared_data import shared_file

HUMP_RAD_S = np.linspace(15, 180, 12)
HUMP_W = 5 + 0.45 * HUMP_RAD_S / (1 + (HUMP_RAD_S / 85) ** 2.5)


@pytest.mark.parametrize(
    ("drive", "most_error", "clipped", "determined"),
    [("sine", 0.03, False, True), ("177_mA", 0.04, True, True), ("125_mA", 0.08, True, False)],
)
def test_the_torque_of_a_motor_integrated_in_time(drive, most_error, clipped, determined):
    score = dynamic_score(drive, seed=0)
    assert score.torque_error < most_error
    assert score.power_error < 0.03
    assert score.in_band >= 0.9
    assert (score.clipped, score.determined, score.dips) == (clipped, determined, False)


def test_a_chopper_is_noticed_though_the_config_says_sine():
    score = dynamic_score("177_mA_called_sine", seed=0)
    assert score.clipped
    assert score.torque_error < 0.06
    assert score.in_band >= 0.9


def test_a_wrong_waveform_is_named_with_the_key_that_mends_it():
    points = sweep(CHOPPED, 0.002, np.random.default_rng(0))
    assert any("`motor.supply_v`" in note for note in fit_motor(AM2224, 0.002, power=points).notes)


def test_plans_follow_power_that_rises_and_falls():
    fit = fit_motor(NEMA17, 0.04, power=Points(HUMP_RAD_S[::2], HUMP_W[::2]))
    planned_w = supply_power(fit.motor, HUMP_RAD_S, fit.friction_nm)
    lines_w = np.interp(HUMP_RAD_S, HUMP_RAD_S[::2], HUMP_W[::2])
    assert rms(planned_w - HUMP_W) < 1.1 * rms(lines_w - HUMP_W)
    assert not any(fit.power.outlier)
    assert not fit.torque_determined
    assert any("plans follow the measurements" in note for note in fit.notes)


def test_half_of_a_power_hump_predicts_the_rest_as_straight_lines_do():
    found = held_out_power(shared_file("forms/power-hump.csv"))
    for half in ("odd", "even"):
        assert found[f"from_{half}_worst_pct"] < 1.1 * found[f"from_{half}_lines_pct"]


@pytest.mark.parametrize(("rows", "is_dip"), [([6, 7], True), ([0, 1, 2], False)])
def test_a_run_of_powers_off_the_model_is_kept_and_planned_with(rows, is_dip):
    points = sweep(AM2224, 0.002, np.random.default_rng(0))
    points.value[rows] *= 1.3
    fit, speeds = fit_motor(AM2224, 0.002, power=points), points.speed_rad_s
    assert not any(fit.power.outlier)
    assert supply_power(fit.motor, speeds, fit.friction_nm) == pytest.approx(points.value, rel=0.02)
    assert fit.dips_rad_s == (((speeds[5], speeds[8]),) if is_dip else ())


@pytest.mark.parametrize(("steps_apart", "share_of_ripple"), [(1.0, 2 / np.pi), (1.25, 0.0)])
def test_readings_in_pace_with_a_choppers_steps_get_wide_error_bars(steps_apart, share_of_ripple):
    step_s = np.radians(15) / 6.0  # each reading spans half a step, so it keeps 2/π of a sine
    rows = [
        SweepRow(6.0, power_w, 0.0, 1e4, 10.0, start_s, start_s + step_s / 2)
        for power_w, start_s in zip(
            [2.0, 2.001, 2.0, 1.999], step_s * (1 + steps_apart * np.arange(4)), strict=True
        )
    ]
    sigma_w = steady_points(rows, CHOPPED, Load(1e-6, 0.002), holds=True).sigma
    assert sigma_w == pytest.approx([0.25 * 2.0 * share_of_ripple], abs=1e-3)
