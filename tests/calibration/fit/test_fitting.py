"""What `fit_motor` accepts, and the record and the plot that come of it."""

import io

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

from mastage.calibration.fit.fitting import MotorFit, Points, fit_motor
from mastage.calibration.fit.solver import minimise
from mastage.calibration.plot import plot_fit
from mastage.configs.errors import InputError
from support.motors import AM2224, CHOPPED, NEMA17, PAPER, sweep

SPEEDS, TORQUES = [10, 20, 40, 60, 80], [0.3, 0.29, 0.2, 0.14, 0.1]


@pytest.fixture(scope="module")
def points():
    points = sweep(AM2224, 0.002, np.random.default_rng(0))
    points.value[4] *= 1.3
    return points


@pytest.fixture(scope="module")
def fit(points):
    return fit_motor(AM2224, 0.002, power=points)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        (([], []), "4 or more different speeds, but has 0"),
        (([1, 2, 3, 3, 3], TORQUES), "4 or more different speeds, but has 3"),
        ((SPEEDS, TORQUES[1:]), "have 5 and 4"),
        ((SPEEDS, [0.3, np.nan, 0.2, 0.1, 0.1]), "point 2 is not a finite number"),
        (([-5, 20, 40, 60, 80], TORQUES), "negative speed, -5"),
        (([10, 20, 40, 60, 8e4], TORQUES), "Check the unit of speed"),
        ((SPEEDS, [0.3, 0.2, -0.1, 0.1, 0.1]), "at 40 rad/s is -0.1"),
        ((SPEEDS, [0] * 5), "above zero at only 0 of 5"),
        ((SPEEDS, [1e300] * 5), "not a stepper's"),
        ((SPEEDS, [1e-300] * 5), "not a stepper's"),
        ((SPEEDS, TORQUES, [-1] * 5), "standard errors"),
    ],
)
def test_senseless_points_are_refused_in_words(columns, words):
    with pytest.raises(InputError, match=words):
        fit_motor(NEMA17, 0.0, torque=Points(*map(np.array, columns)))


def test_no_data_are_refused():
    with pytest.raises(InputError, match="nothing to fit"):
        fit_motor(NEMA17, 0.0)


@settings(max_examples=10)
@given(
    st.lists(st.tuples(st.floats(0, 5000), st.floats(1e-6, 1e4)), min_size=4, max_size=12),
    st.sampled_from([AM2224, CHOPPED, NEMA17, PAPER]),
    st.sampled_from(["power", "torque"]),
)
def test_any_numbers_give_a_finite_fit_or_a_refusal(rows, nameplate, quantity):
    try:
        curve = fit_motor(nameplate, 0.002, **{quantity: Points(*np.transpose(rows))}).curve
    except InputError:
        return
    assert np.all(np.diff([curve.low_nm, curve.torque_nm, curve.high_nm], axis=0) >= 0)


def test_the_order_of_rows_and_their_repeats_change_nothing(points, fit):
    rows = np.random.default_rng(0).permutation(np.arange(20) % 16)
    assert fit_motor(AM2224, 0.002, power=Points(*(column[rows] for column in points))) == fit


def test_a_fit_survives_yaml(fit):
    assert MotorFit.model_validate(yaml.safe_load(yaml.safe_dump(fit.model_dump()))) == fit


def test_the_curve_runs_from_rest_to_the_stall(fit):
    assert len(fit.curve.speed_rad_s) >= 200
    assert fit.curve.speed_rad_s[0] == 0
    assert fit.curve.speed_rad_s[-1] == pytest.approx(85.35, rel=0.03)
    assert fit.curve.power_w[0] == pytest.approx(1.90085, rel=0.01)


def test_only_speeds_beyond_the_data_draw_a_warning(fit):
    assert fit.extrapolation_warning(0.9 * 85.35) is None
    assert "lies 30% above the fastest point measured, 76.8" in fit.extrapolation_warning(100)


def test_the_batched_solver_agrees_with_scipy():
    times = np.linspace(0, 3, 12)
    data = 2 * np.exp(-0.7 * times) + np.random.default_rng(0).normal(0, 0.05, 12)

    def residuals(x):
        return (np.exp(x[..., :1] - np.exp(x[..., 1:]) * times) - data) / 0.05

    starts = np.array([[0.0, 0], [2, -2], [-1, 1]])
    found = minimise(residuals, starts, np.ones(12), bound=10, steps=50)
    assert found == pytest.approx(np.tile(least_squares(residuals, [0, 0]).x, (3, 1)), abs=2e-3)


def drawn(axes):
    return {line.get_label(): line.get_xydata() for line in axes.lines}


def test_the_plot_of_a_sweep_shows_data_outliers_band_and_limit(points, fit):
    figure = plot_fit(fit, 75.0)
    torque, power, residuals = figure.axes
    assert drawn(torque)["v_max, 75 rad/s"][:, 0] == pytest.approx([75, 75])
    assert "95% band" in [text.get_text() for text in torque.get_legend().get_texts()]
    assert drawn(power)["data"][:, 1] == pytest.approx(np.delete(points.value, 4))
    assert drawn(residuals)["outlier"][0] == pytest.approx(
        [points.speed_rad_s[4], points.value[4] * 0.3 / 1.3], rel=0.1
    )
    figure.savefig(png := io.BytesIO(), format="png")
    assert png.getvalue().startswith(b"\x89PNG")


def test_the_plot_of_a_table_has_no_power_panel():
    fit = fit_motor(NEMA17, 0.0, torque=Points(np.array(SPEEDS), np.array(TORQUES)))
    torque, _ = plot_fit(fit, 70.0).axes
    assert drawn(torque)["data"][:, 1] == pytest.approx(TORQUES)
