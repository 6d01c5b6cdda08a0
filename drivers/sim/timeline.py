"""The virtual clock: time jumps from one scheduled event to the next."""

import heapq
import itertools
import math
import time
from collections.abc import Callable

from ..interrupts import uninterrupted

Action = Callable[[], None]


class Timeline:
    """A `Clock` on which simulated devices schedule what they will do."""

    def __init__(self, speedup: float = math.inf) -> None:
        self._speedup = speedup  # simulated seconds per real second
        self._now_s = 0.0
        self._events: list[tuple[float, int]] = []
        self._actions: dict[int, Action] = {}
        self._tickets = itertools.count()

    def now_s(self) -> float:
        return self._now_s

    @property
    def next_event_s(self) -> float:
        return self._events[0][0] if self._events else math.inf

    def at(self, time_s: float, action: Action) -> Action:
        """Schedule an action, and return the function that cancels it."""
        ticket = next(self._tickets)
        self._actions[ticket] = action
        heapq.heappush(self._events, (max(float(time_s), self._now_s), ticket))

        def cancel() -> None:
            self._actions.pop(ticket, None)

        return cancel

    def after(self, delay_s: float, action: Action) -> Action:
        return self.at(self._now_s + delay_s, action)

    def every(self, period_s: float, action: Action) -> Action:
        def repeat() -> None:
            nonlocal cancel_next
            cancel_next = self.after(period_s, repeat)
            action()

        cancel_next = self.after(period_s, repeat)
        return lambda: cancel_next()

    def sleep(self, duration_s: float) -> None:
        self.run_until(self._now_s + max(duration_s, 0.0))

    def run_until(self, deadline_s: float, done: Callable[[], bool] = lambda: False) -> None:
        """Let time pass until the deadline, or until `done`, whichever comes first."""
        while not done():
            if self.next_event_s > deadline_s:
                self._advance_to(deadline_s)
                return
            self._advance_to(self.next_event_s)
            with uninterrupted:  # Ctrl-C on the host does not interrupt a device
                _, ticket = heapq.heappop(self._events)
                if action := self._actions.pop(ticket, None):
                    action()

    def _advance_to(self, time_s: float) -> None:
        if time_s > self._now_s:
            if self._speedup < math.inf:
                time.sleep((time_s - self._now_s) / self._speedup)
            self._now_s = time_s
