"""The simulated controller's switches, and where they end a run, as firmware/motion.c."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .....physics.units import Array, BoolArray
from ....stages.board.protocol import DEBOUNCE_TICKS, TICKS_PER_S, Fault, Settings, State, Wiring
from .leads import Leads

LOOKS = 100  # at a switch, around the pulse by which it has changed
EDGES_BACK = 4  # a rotor that rings may have tripped it so many pulses before
INSTANT_S = 1e-7

Sense = Callable[[Array], BoolArray]


class Ending(NamedTuple):
    at_s: float
    mark: int | None = None  # steps made when a switch changed, if that is what ends the run
    fault: Fault = Fault.NONE


class Switches:
    def __init__(self, leads: Leads, settings: Settings) -> None:
        self._leads, self._wiring = leads, Wiring(settings.wiring)
        self._debounce_s = settings.debounce * DEBOUNCE_TICKS / TICKS_PER_S

    def flags(self, time_s: float) -> State:
        senses = {State.HOME_CLOSED: self._home, State.LIMIT_CLOSED: self._limit}
        return State(sum(flag for flag, sense in senses.items() if sense(np.array([time_s]))[0]))

    def ending(self, edges_s: Array, homeward: bool, seeking: bool) -> Ending:
        """How a run ends, once the carriage has been given all of its pulses."""
        home_fault = Fault.NONE if seeking else Fault.HOME_SWITCH
        trips_s = {
            home_fault: self._home_trip_s(edges_s, homeward, seeking),
            Fault.LIMIT_SWITCH: self._limit_trip_s(edges_s, homeward),
        }
        at_switches = [
            Ending(at_s + self._debounce_s, int(edges_s[1:].searchsorted(at_s, "right")), fault)
            for fault, at_s in trips_s.items()
            if at_s is not None
        ]
        return min([Ending(float(edges_s[-1])), *at_switches], key=lambda ending: ending.at_s)

    def _home(self, times_s: Array) -> BoolArray:
        return self._leads.home_conducts(times_s) ^ (Wiring.HOME_NORMALLY_CLOSED in self._wiring)

    def _limit(self, times_s: Array) -> BoolArray:
        return self._leads.limit_conducts(times_s) ^ (Wiring.LIMIT_NORMALLY_CLOSED in self._wiring)

    def _home_trip_s(self, edges_s: Array, homeward: bool, seeking: bool) -> float | None:
        if not (homeward or seeking):
            return None
        ends_it: Sense = self._home if homeward else lambda times_s: ~self._home(times_s)
        return self._steady_from_s(ends_it, edges_s, ends_it(edges_s))

    def _limit_trip_s(self, edges_s: Array, homeward: bool) -> float | None:
        closed = self._limit(edges_s)
        if homeward:  # it may start on the switch
            closed &= ~np.logical_and.accumulate(closed)
        return self._steady_from_s(self._limit, edges_s, closed)

    def _steady_from_s(self, sense: Sense, edges_s: Array, sensed: BoolArray) -> float | None:
        """When a switch first holds for the whole debounce time, given what the edges saw."""
        for edge in np.flatnonzero(sensed):
            first_s, last_s = edges_s[max(edge - EDGES_BACK, 0)], edges_s[edge] + self._debounce_s
            # A rotor that lags trips a switch between two pulses, however shortly before the next.
            near_s = edges_s[(first_s < edges_s) & (edges_s <= last_s)]
            evenly_s = np.linspace(first_s, last_s + INSTANT_S, LOOKS)
            looks_s = np.sort(np.concatenate([evenly_s, near_s, near_s - INSTANT_S]))
            changes = np.flatnonzero(np.diff(sense(looks_s), prepend=False, append=False))
            since_s, until_s = looks_s[changes[::2]], looks_s[changes[1::2] - 1]
            if (held := until_s - since_s >= self._debounce_s).any():
                return float(since_s[held.argmax()])
        return None
