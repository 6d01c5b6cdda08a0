import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import lambertw

from mastage.physics.efficiency import best_of_one, best_power_w, efficiency, least_snr_per_w
from support.planning import brute_force, dinkelbach


def decades(low, high):
    return st.floats(low, high).map(lambda exponent: 10**exponent)


def test_reference_point():
    a = 10**-8.8 / 1e-11
    power_w = best_power_w(a, 1.0, 0.0, 39.8)
    assert power_w == pytest.approx(0.328199, abs=1e-6)
    assert efficiency(a, power_w, 1.0) == pytest.approx(4.312875, abs=1e-6)


def test_best_power_is_the_lambert_closed_form():
    a = np.geomspace(1e-3, 1e120, 2000)
    closed_form = (np.exp(lambertw((2 * a - 1) / math.e).real + 1) - 1) / a
    np.testing.assert_allclose(best_power_w(a, 2.0, 0.0, math.inf), closed_form, rtol=1e-10)


@pytest.mark.parametrize("ac", [*np.geomspace(1e-24, 1e4, 29), 0.99e-10, 1.01e-10])
def test_power_keeps_its_digits_near_the_branch_point(ac):
    expected = dinkelbach(ac, 1.0, 0.0, 1e15)
    assert best_of_one(ac, 1.0, 0.0, 1e15) == pytest.approx(expected, rel=1e-10, abs=0)
    assert best_power_w(ac, 1.0, 0.0, 1e15) == pytest.approx(expected[0], rel=1e-10, abs=0)


@given(decades(-12, 12), decades(-6, 6), decades(-6, 6), st.sampled_from([0, 0.01, 1]))
def test_limits_are_met_as_dinkelbach_meets_them(a, c, high_w, low_share):
    limits = (low_share * high_w, high_w)
    power_w, best = dinkelbach(a, c, *limits)
    assert best_of_one(a, c, *limits) == pytest.approx((power_w, best), rel=1e-10, abs=0)
    assert best_power_w(a, c, *limits) == pytest.approx(power_w, rel=1e-10, abs=0)


@pytest.mark.parametrize("low_w", [0.0, 0.5])
def test_no_signal_gets_the_lowest_power(low_w):
    assert best_power_w(np.zeros(1), 1.0, low_w, 40.0) == low_w
    assert best_of_one(0.0, 1.0, low_w, 40.0) == (low_w, 0.0)


@pytest.mark.parametrize("limits", [(1e-9, 1e30), (0, 40), (0, 1e-3), (2, 40), (1, 1)])
def test_least_snr_undoes_the_best_efficiency(limits):
    a, c = np.geomspace(1e-30, 1e20, 300)[:, None], np.array([1e-3, 1.0, 50.0])
    needed = least_snr_per_w(brute_force(a, c, *limits), c, *limits)
    np.testing.assert_allclose(needed / a, 1, rtol=1e-9)


def test_an_unreachable_efficiency_needs_infinite_gain():
    assert least_snr_per_w(5.0, 1e9, 0.0, 40.0) == math.inf
