import struct
from itertools import accumulate

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mastage.drivers.stages.board.segments import fit_segments
from mastage.physics.motion import Profile


def intervals_sent(step_ticks, fastest_ticks=96):
    """Decoded from the bytes, by the rule in docs/protocol.md."""
    packed = fit_segments(step_ticks, fastest_ticks).pack()
    assert len(packed) <= 96
    return [
        ticks * 65536 + fraction + step * add
        for count, fraction, ticks, add in struct.iter_unpack("<HHIi", b"".join(packed))
        for step in range(count)
    ]


def worst_error_us(intervals, step_ticks):
    return np.abs(np.array(list(accumulate(intervals))) // 65536 - step_ticks).max() / 16


@given(st.integers(1, 8000), st.floats(200, 16e6 / 96), st.floats(2e5, 1e8))
def test_every_step_of_a_trapezoid_is_within_tolerance_and_none_too_fast(steps, rate_hz, per_s2):
    step_ticks = Profile.trapezoid(steps, rate_hz, per_s2).pulse_times_s(steps) * 16e6
    intervals = intervals_sent(step_ticks)
    assert worst_error_us(intervals, step_ticks) <= 2.5
    assert min(intervals) >= 96 * 65536


def test_a_long_cruise_takes_few_segments_and_does_not_drift():
    step_ticks = np.arange(1, 300_001) * 237.123456
    assert len(fit_segments(step_ticks, 96).counts) == 5
    assert worst_error_us(intervals_sent(step_ticks), step_ticks) < 0.5


def test_a_ramp_too_long_for_the_memory_is_followed_less_closely_but_ends_on_time():
    step_ticks = Profile.trapezoid(200_000, 2e4, 200).pulse_times_s(200_000) * 16e6
    intervals = intervals_sent(step_ticks)
    assert 2.5 < worst_error_us(intervals, step_ticks) < 500
    assert sum(intervals) / 65536 == pytest.approx(step_ticks[-1], abs=100)
