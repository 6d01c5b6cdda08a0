"""Fits of torque tables: makers' curves, and shapes that the model cannot match exactly."""

from dataclasses import replace

import numpy as np
import pytest

from mastage.calibration.fit.fitting import Points, fit_motor
from mastage.physics.motor import Motor, flux_from_datasheet, pull_out_torque
from support.motors import AM2224, NEMA17, rms, scaled
from support.shared_data import shared_file

# The nameplate, and the N·m in one unit of the file.
DATASHEETS = {
    "17HS13-0404S": (Motor(50, flux_from_datasheet(0.26, 0.4, 50), 30, 0.037, 24, 0.495), 0.01),
    "17HS16-2004S1": (Motor(50, flux_from_datasheet(0.45, 2, 50), 1.3, 0.0026, 24, 2), 0.01),
    "23HS40-5004D": (Motor(50, flux_from_datasheet(3, 5, 50), 0.6, 0.0023, 36, 7.07), 1),
}
NAMEPLATES = {
    "right": lambda motor: motor,
    "clipped": lambda motor: replace(motor, waveform="clipped"),
    "no limit": lambda motor: replace(motor, current_limit_a=None),
    "another motor": lambda _: AM2224,
    "wrong by 3": lambda motor: scaled(motor, 3, 1 / 3, 3),
    "wrong by 3, no limit": lambda m: replace(scaled(m, 1 / 3, 3, 1 / 3), current_limit_a=None),
}
SHAPES = {
    "rounded knee": lambda u: (1 + (u / 0.3) ** 3) ** -0.4,
    "straight": lambda u: 1 - 0.9 * u,
    "bell": lambda u: np.exp(-2 * u**2),
    "exponential": lambda u: np.exp(-2 * u),
    "shelf, then a power law": lambda u: np.minimum(1, (0.25 / u) ** 0.75),
    "flat": lambda u: 1 + 0 * u,
}


def datasheet(name):
    nameplate, unit_nm = DATASHEETS[name]
    rpm, torque = np.loadtxt(shared_file(f"torque/{name}.csv"), delimiter=",", skiprows=1).T
    return nameplate, rpm * np.pi / 30, torque * unit_nm


def held_out_error(nameplate, speeds, torques, first=0):
    fit = fit_motor(nameplate, 0.0, torque=Points(speeds[first::2], torques[first::2]))
    rest = slice(1 - first, None, 2)
    return rms(pull_out_torque(fit.motor, speeds[rest]) - torques[rest]) / torques.max()


@pytest.mark.parametrize("nameplate", NAMEPLATES)
@pytest.mark.parametrize("name", DATASHEETS)
def test_every_other_point_of_a_makers_curve_predicts_the_rest(name, nameplate):
    motor, speeds, torques = datasheet(name)
    assert held_out_error(NAMEPLATES[nameplate](motor), speeds, torques) < 0.05


@pytest.mark.parametrize("name", ["17HS13-0404S", "23HS40-5004D"])
def test_the_other_half_predicts_as_well_where_there_is_no_dip(name):
    assert held_out_error(*datasheet(name), first=1) < 0.05


@pytest.mark.parametrize(
    ("name", "dips"), [("17HS13-0404S", []), ("17HS16-2004S1", [0]), ("23HS40-5004D", [])]
)
def test_only_the_resonance_is_flagged(name, dips):
    motor, speeds, torques = datasheet(name)
    fit = fit_motor(motor, 0.0, torque=Points(speeds, torques))
    assert np.flatnonzero(fit.torque.outlier).tolist() == dips
    assert sum("resonance" in note for note in fit.notes) == len(dips)
    assert fit.torque_determined


@pytest.mark.parametrize(("peak_nm", "top_rad_s"), [(0.02, 400), (8, 60)])
@pytest.mark.parametrize("shape", SHAPES)
def test_curves_of_other_shapes_and_sizes_need_no_nameplate(shape, peak_nm, top_rad_s):
    shares = np.linspace(0.04, 1, 15)
    torques = peak_nm * SHAPES[shape](shares) * np.random.default_rng(0).normal(1, 0.01, 15)
    assert held_out_error(AM2224, top_rad_s * shares, torques) < 0.05


def test_a_wide_dip_is_no_outlier_but_a_band_of_speeds_to_avoid():
    speeds = np.linspace(10, 160, 16)
    true_nm = pull_out_torque(NEMA17, speeds)
    torques = true_nm * np.random.default_rng(0).normal(1, 0.01, 16)
    torques[[5, 6]] *= 0.55
    fit = fit_motor(AM2224, 0.0, torque=Points(speeds, torques))
    assert not any(fit.torque.outlier)
    assert fit.dips_rad_s == ((50, 80),)
    assert rms(pull_out_torque(fit.motor, speeds) - true_nm) < 0.02 * true_nm[0]
    assert all(np.interp(speeds, fit.curve.speed_rad_s, fit.curve.low_nm) < torques)


def test_torque_that_collapses_at_the_tables_end_is_not_expected_back():
    speeds = np.linspace(10, 160, 16)
    torques = pull_out_torque(NEMA17, speeds) * ([1] * 14 + [0.3, 0.1])
    fit = fit_motor(NEMA17, 0.0, torque=Points(speeds, torques))
    [(start, end)] = fit.dips_rad_s
    assert start == 140
    assert end >= fit.curve.speed_rad_s[-1]
    assert fit.curve.low_nm[-1] == 0


@pytest.mark.parametrize(("rows", "factor"), [([0], 10), ([15], 10), ([3], 0)])
def test_a_slipped_decimal_does_not_bend_the_curve(rows, factor):
    speeds = np.linspace(5, 150, 16)
    true_nm = pull_out_torque(NEMA17, speeds)
    torques = true_nm * np.random.default_rng(0).normal(1, 0.01, 16)
    torques[rows] *= factor
    fit = fit_motor(AM2224, 0.0, torque=Points(speeds, torques))
    assert np.flatnonzero(fit.torque.outlier).tolist() == rows
    assert rms(pull_out_torque(fit.motor, speeds) - true_nm) < 0.02 * true_nm[0]


def test_a_sparse_table_is_not_read_as_one_over_speed():
    speeds = np.array([50.0, 130, 210, 290, 370])
    torques = 0.27 * np.minimum(1, 55 / speeds) ** 1.1
    fit = fit_motor(AM2224, 0.0, torque=Points(speeds, torques))
    assert not any(fit.torque.outlier)
    assert fit.curve.torque_nm[0] < 1.5 * 0.27


def test_a_voltage_driven_motor_gains_no_chopper():
    truth, speeds = scaled(AM2224, 1.1, 0.9, 1.2), np.linspace(0, 80, 20)
    fit = fit_motor(AM2224, 0.002, torque=Points(speeds, pull_out_torque(truth, speeds)))
    assert fit.motor.current_limit_a is None
    assert fit.motor.flux_wb == pytest.approx(truth.flux_wb, rel=0.01)


def test_a_flat_table_says_that_it_cannot_determine_the_inductance():
    speeds = np.linspace(2, 20, 10)
    fit = fit_motor(NEMA17, 0.04, torque=Points(speeds, pull_out_torque(NEMA17, speeds)))
    assert not fit.parameters["inductance_mh"].determined
    assert any("do not determine" in note and "inductance_mh" in note for note in fit.notes)


def test_a_dynamometers_many_rows_are_all_judged():
    speeds = np.linspace(0, 150, 5000)
    true_nm = pull_out_torque(NEMA17, speeds)
    torques = true_nm + np.random.default_rng(0).uniform(-0.005, 0.005, 5000)
    torques[2000:2200] *= 0.5
    torques[4000] *= 0.5
    fit = fit_motor(AM2224, 0.0, torque=Points(speeds, torques))
    assert np.flatnonzero(fit.torque.outlier).tolist() == [4000]
    assert fit.dips_rad_s == ((speeds[1999], speeds[2200]),)
    assert rms(pull_out_torque(fit.motor, speeds) - true_nm) < 0.01 * true_nm[0]
    assert "one of 200 points from 60.01 to 65.98 rad/s" in fit.notes[0]


def test_noise_that_grows_with_the_torque_is_not_taken_for_outliers():
    speeds = np.linspace(0, 200, 3000)
    torques = pull_out_torque(NEMA17, speeds) * np.random.default_rng(0).normal(1, 0.04, 3000)
    assert sum(fit_motor(NEMA17, 0.0, torque=Points(speeds, torques)).torque.outlier) <= 3


def test_torque_that_rises_with_speed_is_not_trusted():
    fit = fit_motor(NEMA17, 0.0, torque=Points(np.arange(1.0, 11), np.arange(1.0, 11) / 20))
    assert not fit.torque_determined
    assert "do not rely on this fit" in fit.notes[0]
