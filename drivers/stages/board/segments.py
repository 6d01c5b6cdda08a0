"""Step times, packed into the few segments that the controller can hold.

A segment is `count` steps. Each waits for an interval, which then grows by `add`. Intervals
carry 16 bits of a tick's fraction, so that neither a long cruise nor a gentle ramp drifts.
"""

import struct
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from ....physics.motion import Profile
from ....physics.units import Array, IntArray
from ...errors import SetupError
from .protocol import MAX_SEGMENTS, SLOWEST_INTERVAL_TICKS, TICKS_PER_S

FRACTION_BITS = 16
TICK = 1 << FRACTION_BITS
MAX_SEGMENT_STEPS = 65_535
MAX_ADD = 2**31 - 1
TOLERANCE_TICKS = 40  # 2.5 µs
CUBIC_ERROR = 0.008  # a parabola over n steps misses by this × n³ × the third difference

SEGMENT = struct.Struct("<HHIi")  # count, the interval's fraction and whole ticks, add


class Segments(NamedTuple):
    counts: IntArray
    intervals: IntArray
    adds: IntArray

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        rows = np.array(list(SEGMENT.iter_unpack(payload)), dtype=np.int64).reshape(-1, 4)
        return cls(rows[:, 0], rows[:, 1] + rows[:, 2] * TICK, rows[:, 3])

    def pack(self) -> list[bytes]:
        return [
            SEGMENT.pack(count, interval % TICK, interval // TICK, add)
            for count, interval, add in zip(*(column.tolist() for column in self), strict=True)
        ]

    def step_intervals(self) -> IntArray:
        """The wait before each step, with its fraction."""
        firsts = np.cumsum(self.counts) - self.counts
        within = np.arange(self.counts.sum()) - firsts.repeat(self.counts)
        return self.intervals.repeat(self.counts) + within * self.adds.repeat(self.counts)

    def step_ticks(self) -> IntArray:
        """When the controller makes each step, from the move's start."""
        return np.cumsum(self.step_intervals()) >> FRACTION_BITS


def plan_segments(profile: Profile, steps: int, fastest_ticks: int) -> tuple[bytes, ...]:
    """A move's packed segments. A bench makes the same moves over and over, so they are kept."""
    times_s, speeds_rad_s = profile.times_s.tolist(), profile.speeds_rad_s.tolist()
    return _planned(tuple(times_s), tuple(speeds_rad_s), steps, fastest_ticks)


@lru_cache(maxsize=1024)
def _planned(
    times_s: tuple[float, ...], speeds_rad_s: tuple[float, ...], steps: int, fastest_ticks: int
) -> tuple[bytes, ...]:
    profile = Profile(np.array(times_s), np.array(speeds_rad_s))
    step_ticks = profile.pulse_times_s(steps) * TICKS_PER_S
    intervals = np.diff(step_ticks, prepend=0.0)
    least, most = intervals.min(), intervals.max()
    if not fastest_ticks * (1 - 1e-4) <= least <= most <= SLOWEST_INTERVAL_TICKS:
        raise SetupError(
            f"the move needs {TICKS_PER_S / most:,.1f} to {TICKS_PER_S / least:,.1f} microsteps a "
            f"second, and the controller makes 1 to {TICKS_PER_S / fastest_ticks:,.0f}. Nothing "
            "has moved. Change `stage.microsteps` or the speed."
        )
    return tuple(fit_segments(step_ticks, fastest_ticks).pack())


def fit_segments(step_ticks: Array, fastest_ticks: int) -> Segments:
    """Segments within 2.5 µs of every step, or as near as the controller's memory allows.

    The steps must be ones that the controller can make: not too many, too fast or too slow.
    """
    edges = np.append(0.0, step_ticks)
    tolerance = float(TOLERANCE_TICKS)
    while (segments := _fit_within(edges, tolerance, fastest_ticks)) is None:
        tolerance *= 2
    return segments


def _fit_within(edges: Array, tolerance: float, fastest_ticks: int) -> Segments | None:
    """Halve each segment that misses, until none does or there are too many."""
    bounds = _likely_bounds(edges, tolerance)
    while len(bounds) - 1 <= MAX_SEGMENTS:
        segments = _parabolas(edges, bounds, fastest_ticks)
        errors = np.maximum.reduceat(np.abs(segments.step_ticks() - edges[1:]), bounds[:-1])
        misses = errors > tolerance
        if not misses.any():
            return segments
        finer = np.union1d(bounds, (bounds[:-1] + segments.counts // 2)[misses])
        if len(finer) == len(bounds):
            return None
        bounds = finer
    return None


def _likely_bounds(edges: Array, tolerance: float) -> IntArray:
    """A first guess, from how fast the intervals bend, that saves most of the halving."""
    steps = len(edges) - 1
    rounding = 16 * np.spacing(edges[-1])  # a cube root would make much of it
    bending = np.maximum(np.abs(np.diff(edges, 3)) - rounding, 0.0)
    segments_per_step = np.cbrt(bending * (CUBIC_ERROR / tolerance))
    begun = np.cumsum(np.minimum(1.1 * segments_per_step, 1.0)).astype(np.int64)
    bends = np.flatnonzero(np.diff(begun, prepend=0)) + 2
    return np.union1d(bends, [*range(0, steps, MAX_SEGMENT_STEPS), steps])


def _parabolas(edges: Array, bounds: IntArray, fastest_ticks: int) -> Segments:
    """Segments that are on time at their middle and their end, within the allowed intervals."""
    firsts, counts = bounds[:-1], np.diff(bounds)
    halves, gaps = (counts + 1) // 2, np.maximum(counts - 1, 1)
    fastest, slowest = fastest_ticks * TICK, SLOWEST_INTERVAL_TICKS * TICK
    mean = np.clip((edges[bounds[1:]] - edges[firsts]) * TICK / counts, fastest, slowest)
    early_mean = (edges[firsts + halves] - edges[firsts]) * TICK / halves
    room = np.minimum(2 * np.minimum(mean - fastest, slowest - mean) // gaps, MAX_ADD)
    adds = np.clip(np.rint(2 * (mean - early_mean) / np.maximum(counts - halves, 1)), -room, room)
    intervals = np.ceil(mean - adds * (counts - 1) / 2)
    return Segments(counts, intervals.astype(np.int64), adds.astype(np.int64))
