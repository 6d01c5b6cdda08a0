import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid

from mastage.physics.motion import Profile, Ramps

RAMPS = Ramps(np.array([0.0, 20, 50, 60]), np.array([4e3, 2e3, 300]), np.array([5e3, 3e3, 1e3]))
distances = st.floats(1e-3, 30)


def integrated(profile):
    times_s = np.linspace(0, profile.duration_s, 50_001)
    return times_s, cumulative_trapezoid(profile.speed_at(times_s), times_s, initial=0)


def test_a_constant_move_steps_evenly():
    profile = Profile.constant(10.0, 50.0)
    assert profile.pulse_times_s(4) == pytest.approx([0.05, 0.1, 0.15, 0.2])


def test_a_long_trapezoid_cruises():
    profile = Profile.trapezoid(10.0, 20.0, 100.0)
    assert profile.times_s == pytest.approx([0, 0.2, 0.5, 0.7])
    assert profile.speeds_rad_s == pytest.approx([0, 20, 20, 0])


def test_a_short_trapezoid_is_a_triangle():
    profile = Profile.trapezoid(1.0, 20.0, 100.0)
    assert profile.times_s == pytest.approx([0, 0.1, 0.2])
    assert profile.peak_rad_s == pytest.approx(10)


def test_a_move_that_just_reaches_its_cruise_speed_has_no_empty_stretch():
    assert Profile.trapezoid(4.0, 20.0, 100.0).accelerations_rad_s2 == pytest.approx([100, -100])


def test_the_shaft_is_at_rest_outside_the_move():
    profile, times_s = Profile.trapezoid(10.0, 20.0, 100.0), np.array([-1, 0.1, 0.3, 0.6, 1])
    assert profile.speed_at(times_s) == pytest.approx([0, 10, 20, 10, 0])
    assert profile.acceleration_at(times_s) == pytest.approx([0, 100, 0, -100, 0])


@given(distances)
def test_a_profile_covers_its_distance(distance_rad):
    profile = RAMPS.profile(distance_rad)
    assert integrated(profile)[1][-1] == pytest.approx(distance_rad, rel=1e-6)
    assert profile.angles_rad[-1] == pytest.approx(distance_rad)


@given(distances)
def test_a_profile_is_the_quickest_that_the_rates_allow(distance_rad):
    speeds = np.linspace(0, 60, 600_001)[1:] - 5e-5
    band = np.searchsorted([20, 50], speeds)
    seconds = 1e-4 / RAMPS.up_rad_s2[band] + 1e-4 / RAMPS.down_rad_s2[band]
    ramp_rad = np.cumsum(speeds * seconds)
    cruise_s = max(distance_rad - ramp_rad[-1], 0) / 60
    expected_s = np.interp(distance_rad, ramp_rad, np.cumsum(seconds)) + cruise_s
    assert RAMPS.profile(distance_rad).duration_s == pytest.approx(expected_s, rel=1e-6)


@given(distances, st.integers(1, 500))
def test_each_pulse_falls_when_its_step_is_complete(distance_rad, count):
    profile = RAMPS.profile(distance_rad)
    pulses_s = profile.pulse_times_s(count)
    steps = np.interp(pulses_s, *integrated(profile)) * count / distance_rad
    assert steps == pytest.approx(np.arange(1, count + 1), abs=1e-3)
    assert pulses_s[-1] == pytest.approx(profile.duration_s)


def swing_left(profile, period_s):
    """Of an undamped oscillator after the move: the acceleration's spectrum at its frequency."""
    turns = np.exp(2j * np.pi * profile.times_s / period_s)
    return abs(profile.accelerations_rad_s2 @ np.diff(turns))


@pytest.mark.parametrize(("true_period_s", "share"), [(0.014, 1e-6), (0.0117, 0.1), (0.0175, 0.1)])
def test_shaping_cancels_ringing_even_a_fifth_off_its_frequency(true_period_s, share):
    plain = Profile.trapezoid(2.0, 80.0, 15_000.0)
    assert swing_left(plain.shaped(0.014), true_period_s) < share * swing_left(plain, true_period_s)


@pytest.mark.parametrize("count", [1, 2, 4, 16, 17, 64])
@pytest.mark.parametrize("period_s", [0.001, 0.014, 0.0161, 0.1])
def test_a_shaped_move_that_pauses_still_has_its_pulses_in_order(count, period_s):
    shaped = Profile.trapezoid(0.26, 80.0, 16_000.0).shaped(period_s)
    pulses_s = shaped.pulse_times_s(count)
    assert np.diff(pulses_s, prepend=0.0).min() > 0
    assert pulses_s[-1] == pytest.approx(shaped.duration_s, rel=1e-4)
