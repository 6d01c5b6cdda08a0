"""One run of the simulated controller's pulses, worked out whole as it starts."""

from dataclasses import dataclass

import numpy as np

from .....physics.units import Array, IntArray
from ....stages.board.protocol import TICKS_PER_S, Settings
from ....stages.board.segments import FRACTION_BITS, Segments


@dataclass(frozen=True, eq=False)
class Run:
    origin: int
    direction: int
    edges_s: Array  # the start, then each pulse
    intervals_ticks: IntArray

    @classmethod
    def plan(
        cls, segments: Segments, origin: int, direction: int, now_s: float, settings: Settings
    ) -> "Run":
        intervals = segments.step_intervals()
        ticks = np.append(0, np.cumsum(intervals) >> FRACTION_BITS)
        setup_ticks = max(settings.setup_ticks - int(ticks[1]), 0)
        edges_s = now_s + (ticks + setup_ticks) / TICKS_PER_S
        return cls(origin, direction, edges_s, intervals >> FRACTION_BITS)

    def steps_at(self, time_s: float) -> int:
        return int(np.searchsorted(self.edges_s[1:], time_s, side="right"))

    def interval_ticks_at(self, time_s: float) -> int:
        return int(self.intervals_ticks[min(self.steps_at(time_s), len(self.intervals_ticks) - 1)])
