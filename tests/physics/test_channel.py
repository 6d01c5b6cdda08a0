import math

import numpy as np
import pytest
from scipy.special import j0

from mastage.physics.channel import draw_paths, grid_gain, mean_gain, power_gain


def test_the_first_metre_loses_what_free_space_does():
    assert 10 * math.log10(mean_gain(0.06, 1, 2.8)) == pytest.approx(-46.42, abs=0.005)
    assert mean_gain(0.06, 10, 2.8) / mean_gain(0.06, 1, 2.8) == pytest.approx(10**-2.8)


def test_opposite_waves_stand_with_nulls_half_a_wavelength_apart():
    x = np.linspace(0, 0.12, 49)
    gain = power_gain(np.ones(2, complex), np.array([-1, 1]) * math.pi / 2, x, 0.06)
    np.testing.assert_allclose(gain, 4 * np.cos(math.tau * x / 0.06) ** 2, atol=1e-12)


def test_draws_fade_as_rayleigh_and_correlate_as_jakes():
    x = np.array([0, 0.01, 0.023, 0.04])
    paths = draw_paths(np.random.default_rng(0), (50_000, 4), 3.0)
    gain = power_gain(*paths, x, 0.06) / 3.0
    np.testing.assert_allclose(gain.mean(axis=0), 1, rtol=0.02)
    np.testing.assert_allclose((gain < 0.1).mean(axis=0), 1 - math.exp(-0.1), rtol=0.05)
    expected = 1 / 4 + 3 / 4 * j0(math.tau * x / 0.06) ** 2  # for four paths
    np.testing.assert_allclose(np.corrcoef(gain.T)[0], expected, atol=0.02)


@pytest.mark.parametrize("count", [1, 2, 9, 10, 91, 4096, 4097, 9000])
@pytest.mark.parametrize("shape", [(4,), (5, 1), (2, 3, 8)])
def test_the_grid_shortcut_matches_the_plain_sum(count, shape):
    paths = draw_paths(np.random.default_rng(1), shape, 1.0)
    expected = power_gain(*paths, np.arange(count) * 1.3e-3, 0.06)
    np.testing.assert_allclose(grid_gain(*paths, 1.3e-3, count, 0.06), expected, atol=1e-11)
