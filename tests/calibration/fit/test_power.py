"""Fits of simulated sweeps of supply power."""

from dataclasses import replace

import numpy as np
import pytest

from mastage.calibration.fit.fitting import Points, fit_motor
from mastage.physics.motor import pull_out_torque, stall_speed, supply_power
from support.motors import AM2224, NEMA17, PAPER, rms, scaled, sweep


def torque_error(fit, truth):
    """RMS over the curve, as a share of the holding torque."""
    true_nm = pull_out_torque(truth, np.array(fit.curve.speed_rad_s))
    return rms(fit.curve.torque_nm - true_nm) / true_nm[0]


def coverage(fit, truth):
    true_nm = pull_out_torque(truth, np.array(fit.curve.speed_rad_s))
    return np.mean((fit.curve.low_nm <= true_nm) & (true_nm <= fit.curve.high_nm))


def calibrate_many(nameplate, friction_nm, count):
    random = np.random.default_rng(0)
    truths = [scaled(nameplate, *random.uniform(0.8, 1.2, 3)) for _ in range(count)]
    sweeps = [sweep(truth, friction_nm, random) for truth in truths]
    fits = [fit_motor(nameplate, friction_nm, power=points) for points in sweeps]
    return list(zip(fits, truths, strict=True))


@pytest.fixture(scope="module")
def calibrations():
    return calibrate_many(AM2224, 0.002, 40)


@pytest.fixture
def random():
    return np.random.default_rng(1)


def test_the_band_holds_the_true_torque_and_is_narrow_at_speed(calibrations):
    assert np.mean([coverage(*pair) for pair in calibrations]) >= 0.95
    for curve in (fit.curve for fit, _ in calibrations):
        assert curve.high_nm[120] - curve.low_nm[120] < 0.05 * curve.torque_nm[0]


def test_torque_and_stall_speed_are_right_for_motors_a_fifth_off_the_nameplate(calibrations):
    for fit, truth in calibrations:
        assert fit.torque_determined
        assert torque_error(fit, truth) < 0.02
        found = stall_speed(fit.motor, fit.friction_nm)
        assert found == pytest.approx(stall_speed(truth, 0.002), rel=0.08)


@pytest.mark.parametrize(
    ("name", "field", "unit"),
    [
        ("flux_wb", "flux_wb", 1),
        ("resistance_ohm", "resistance_ohm", 1),
        ("inductance_mh", "inductance_h", 1e3),
    ],
)
def test_error_bars_match_the_actual_errors(calibrations, name, field, unit):
    pairs = [(fit.parameters[name], unit * getattr(truth, field)) for fit, truth in calibrations]
    assert 0.7 < rms([(found.value - true) / found.stderr for found, true in pairs]) < 1.3
    assert all(found.determined for found, _ in pairs)


def test_clean_sweeps_raise_few_false_alarms(calibrations):
    assert sum(any(fit.power.outlier) for fit, _ in calibrations) <= 1
    assert sum(bool(fit.motor.unexplained_w) for fit, _ in calibrations) <= 3
    for fit, _ in calibrations:
        assert (fit.motor.waveform, fit.motor.current_limit_a, fit.dips_rad_s) == ("sine", None, ())


def test_a_noiseless_sweep_of_the_papers_model_gives_its_motor_back(random):
    truth = scaled(PAPER, 1.1, 0.9, 1.15)
    fit = fit_motor(PAPER, 0.0, power=sweep(truth, 0.0, random, noise=0))
    assert torque_error(fit, truth) < 1e-5
    assert fit.motor.model == "paper"
    assert fit.friction_nm == 0


@pytest.mark.parametrize("factors", [(3, 3, 3), (1 / 3, 3, 1 / 3), (3, 1 / 3, 1 / 3), (1 / 3,) * 3])
def test_a_nameplate_wrong_by_three_is_overruled_and_reported(factors, random):
    fit = fit_motor(scaled(AM2224, *factors), 0.002, power=sweep(AM2224, 0.002, random))
    assert torque_error(fit, AM2224) < 0.01
    assert any("Far off the nameplate: flux_wb is 0.02" in note for note in fit.notes)


@pytest.mark.parametrize(("stated_nm", "true_nm"), [(0.002, 0.005), (0.002, 0.0007), (0, 0.002)])
def test_the_friction_is_measured_not_assumed(stated_nm, true_nm, random):
    fit = fit_motor(AM2224, stated_nm, power=sweep(AM2224, true_nm, random))
    assert fit.friction_nm == pytest.approx(true_nm, abs=4e-4)
    assert torque_error(fit, AM2224) < 0.02


@pytest.mark.parametrize(("row", "factor"), [(0, 1.3), (7, 0.9), (9, 100), (15, 0)])
def test_a_bad_reading_is_flagged_and_left_out(row, factor, random):
    points = sweep(AM2224, 0.002, random)
    points.value[row] *= factor
    fit = fit_motor(scaled(AM2224, 1.1, 0.9, 1.1), 0.002, power=points)
    assert np.flatnonzero(fit.power.outlier).tolist() == [row]
    assert torque_error(fit, AM2224) < 0.01
    assert "an outlier" in fit.notes[0]


@pytest.mark.parametrize("stated_share", [None, 0.2])
def test_errors_that_are_missing_or_understated_come_from_the_residuals(stated_share, random):
    points = sweep(AM2224, 0.002, random, noise=0.04)
    sigma = stated_share and stated_share * points.sigma
    fit = fit_motor(AM2224, 0.002, power=points._replace(sigma=sigma))
    assert 0.5 < np.median(fit.power.sigma / points.sigma) < 1.5


def test_a_sweep_that_stops_early_does_not_determine_the_torque(random):
    fit = fit_motor(AM2224, 0.002, power=sweep(AM2224, 0.002, random, noise=0.03, reach=0.25))
    assert not fit.torque_determined
    assert not fit.parameters["inductance_mh"].determined
    assert any("extrapolated" in note for note in fit.notes)


def test_behind_a_chopper_the_power_is_fitted_and_the_torque_is_flagged():
    pairs = calibrate_many(NEMA17, 0.04, 10)
    for fit, truth in pairs:
        speeds = np.linspace(0, fit.top_measured_rad_s, 200)
        true_w = supply_power(truth, speeds, 0.04)
        assert rms(supply_power(fit.motor, speeds, fit.friction_nm) - true_w) < 0.01 * true_w.max()
        assert not fit.torque_determined
        assert not fit.parameters["current_limit_a"].determined
        assert any("chopper" in note and "stall search" in note for note in fit.notes)
    assert np.mean([coverage(*pair) for pair in pairs]) > 0.85


def test_a_chopper_that_the_nameplate_omits_is_found_and_its_torque_doubted(random):
    fit = fit_motor(AM2224, 0.002, power=sweep(NEMA17, 0.04, random))
    assert rms(fit.power.residual) < 0.01 * max(fit.power.value)
    assert not fit.torque_determined
    assert fit.curve.high_nm[0] > 3 * fit.curve.low_nm[0]


def test_iron_loss_that_the_nameplate_omits_is_found(random):
    truth = replace(AM2224, hysteresis_loss_nm=0.002, eddy_loss_nm_s=5e-5)
    fit = fit_motor(AM2224, 0.002, power=sweep(truth, 0.002, random))
    iron_w = fit.motor.hysteresis_loss_nm * 70 + fit.motor.eddy_loss_nm_s * 70**2
    assert iron_w == pytest.approx(0.002 * 70 + 5e-5 * 70**2, rel=0.3)


def test_a_torque_table_supplies_what_the_chopper_hides(random):
    truth, speeds = scaled(NEMA17, 0.8, 1.2, 1.1), np.linspace(5, 120, 10)
    table = Points(speeds, pull_out_torque(truth, speeds) * random.normal(1, 0.01, 10))
    fit = fit_motor(NEMA17, 0.04, power=sweep(truth, 0.04, random), torque=table)
    assert fit.torque_determined
    assert torque_error(fit, truth) < 0.015
    assert rms(fit.power.residual) < 0.01 * max(fit.power.value)
