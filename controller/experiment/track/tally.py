"""Where a block's time and energy go, booked as they are spent."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from ....drivers.interfaces import Clock

Activity = Literal["read", "move", "check"]
Load = Literal["probe", "transmit", "motor", "check"]


class Tally:
    """One block's. What an attempt spent before a fault stays in it."""

    def __init__(self, clock: Clock, start_s: float) -> None:
        self._clock, self._start_s = clock, start_s
        self.seconds = defaultdict[Activity, float](float)
        self.joules = defaultdict[Load, float](float)
        self.moves = 0

    @property
    def elapsed_s(self) -> float:
        return self._clock.now_s() - self._start_s

    @contextmanager
    def timing(self, activity: Activity) -> Iterator[None]:
        started_s = self._clock.now_s()
        try:
            yield
        finally:
            self.seconds[activity] += self._clock.now_s() - started_s

    @contextmanager
    def drawing(self, load: Load, power_w: float) -> Iterator[None]:
        started_s = self._clock.now_s()
        try:
            yield
        finally:
            self.joules[load] += power_w * (self._clock.now_s() - started_s)
