"""One run of the simulated controller's pulses, worked out whole as it starts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .....physics.units import Array, BoolArray, IntArray
from ....stages.board.protocol import DEBOUNCE_TICKS, TICKS_PER_S, Fault, Settings
from ....stages.board.segments import FRACTION_BITS, Segments
from ...carriage import Carriage

DEBOUNCE_SAMPLES = np.linspace(0.0, 1.0, 12)


class Ending(NamedTuple):
    at_s: float
    mark: int | None = None  # steps made when a switch changed, if that is what ends the run
    fault: Fault = Fault.NONE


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

    def play(self, carriage: Carriage, settings: Settings, seeking: bool) -> Ending:
        """Drive the carriage, as far as the switches let it go."""
        carriage.play(float(self.edges_s[0]), self.edges_s[1:], self.direction)
        debounce_s = settings.debounce * DEBOUNCE_TICKS / TICKS_PER_S
        endings = [Ending(float(self.edges_s[-1]))]
        for pressed, fault in self._watched(carriage, seeking):
            if (mark := self._first_steady(pressed, debounce_s)) is not None:
                endings.append(Ending(float(self.edges_s[mark]) + debounce_s, mark, fault))
        ending = min(endings, key=lambda ending: ending.at_s)
        carriage.halt(ending.at_s)
        return ending

    def _watched(
        self, carriage: Carriage, seeking: bool
    ) -> list[tuple[Callable[[Array], BoolArray], Fault]]:
        if self.direction < 0:
            return [(carriage.home_closed, Fault.NONE if seeking else Fault.HOME_SWITCH)]
        limit = (carriage.limit_closed, Fault.LIMIT_SWITCH)
        if seeking:
            return [(lambda times_s: ~carriage.home_closed(times_s), Fault.NONE), limit]
        return [limit]

    def _first_steady(self, sense: Callable[[Array], BoolArray], debounce_s: float) -> int | None:
        """The first edge from which a switch holds for the whole debounce time."""
        for edge in np.flatnonzero(sense(self.edges_s)):
            if sense(self.edges_s[edge] + debounce_s * DEBOUNCE_SAMPLES).all():
                return int(edge)
        return None
