"""A machine's states over time, integrated as far as anyone asks, under events that may change."""

import bisect
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ....physics.units import Array, BoolArray
from .equations import integrate
from .machine import STATE, Event, Machine

STEP_RAD = 0.1  # how far the quickest motion turns in one time step
SPARE_ROWS = 32_768
DETAIL_S = 10.0  # each time that the log is full, it drops every other row that is older


class Trajectory:
    def __init__(
        self,
        machine: Machine,
        now_s: Callable[[], float],
        warm_k: float = 0.0,
        step_rad: float = STEP_RAD,
    ) -> None:
        self.machine, self._now_s = machine, now_s
        self._pace = step_rad, machine.fastest_rad_s
        self._rows, self._count = np.zeros(SPARE_ROWS, STATE), 1
        self._rows["warm_k"][0] = warm_k
        # The last event never comes, so that there always is a next one.
        self._events_s, self._events = np.array([math.inf]), np.array([Event.OFF], np.int8)

    @property
    def last_step_s(self) -> float:
        return float(self._events_s[self._is_step()].max(initial=0.0))

    def add(self, at_s: float, event: Event) -> None:
        self._edit(np.ones(len(self._events), bool), np.array([at_s]), event)

    def replace_steps(self, after_s: float, pulses_s: Array, event: Event) -> None:
        """These pulses take the place of all that were to come after a time."""
        self._edit(~self._is_step() | (self._events_s <= after_s), pulses_s, event)

    def forget_events(self, before_s: float) -> None:
        """Call it once nothing before this time can change any more."""
        first = self._events_s.searchsorted(self.state_at(before_s)["time_s"])
        self._events_s, self._events = self._events_s[first:], self._events[first:]

    def state_at(self, time_s: float) -> np.void:
        """The last logged state that is no later."""
        return self.around(np.array([time_s]))[0]

    def around(self, times_s: Array) -> NDArray[np.void]:
        """The logged states that span these rising times. Valid until the next call."""
        first_s, last_s = (float(times_s[0]), float(times_s[-1])) if len(times_s) else (0.0, 0.0)
        while self._rows["time_s"][self._count - 1] < last_s:
            if self._count == len(self._rows):
                self._make_room()
            events = self._events_s, self._events
            self._count = integrate(
                self.machine, self._rows, self._count, *events, last_s, *self._pace
            )
        end = min(self._rows_until(last_s) + 1, self._count)
        return self._rows[self._rows_until(first_s) - 1 : end]

    def _is_step(self) -> BoolArray:
        return abs(self._events) == 1

    def _rows_until(self, time_s: float) -> int:
        return bisect.bisect_right(self._rows["time_s"], time_s, 1, self._count)

    def _edit(self, kept: BoolArray, added_s: Array, event: Event) -> None:
        """Change the events, and forget the states from the first difference on."""
        events_s = np.concatenate([self._events_s[kept], added_s])
        events = np.concatenate([self._events[kept], np.full(len(added_s), event, np.int8)])
        order = events_s.argsort(kind="stable")
        events_s, events = events_s[order], events[order]
        both = min(len(events), len(self._events))
        differs = (events_s[:both] != self._events_s[:both]) | (
            events[:both] != self._events[:both]
        )
        if differs.any():
            first = int(differs.argmax())
            self._count = self._rows_until(min(events_s[first], self._events_s[first]))
        self._events_s, self._events = events_s, events

    def _make_room(self) -> None:
        recent = self._rows_until(self._now_s() - DETAIL_S) - 1
        # As plain bytes, which numpy copies many times faster than records.
        rows = self._rows.view(np.uint8).reshape(len(self._rows), -1)
        older, newer = rows[:recent:2], rows[recent:]
        self._count = len(older) + len(newer)
        roomy = np.empty(
            (self._count + max(SPARE_ROWS, self._count // 2), STATE.itemsize), np.uint8
        )
        np.concatenate([older, newer], out=roomy[: self._count])
        self._rows = roomy.view(STATE).ravel()
