"""Readings in quick succession, for a scan that does not stop."""

from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from ..physics.units import Array, BoolArray
from .interfaces import Clock, PowerMeter, Reading

TRIALS = 3


class Recording(NamedTuple):
    times_s: Array  # the middle of each reading
    power_w: Array
    phase_rad: Array | None
    near_floor: BoolArray
    doubt_s: float = 0.0  # how far a hold-up may have put the times off


class Recorder(Protocol):
    @property
    def least_period_s(self) -> float:
        """As far as is known without timing it."""
        ...

    def pace(self, period_s: float) -> float:
        """Aim for a reading this often, and return the period that was measured."""
        ...

    def arm(self, duration_s: float) -> None:
        """Get ready to record for this long once `start` has returned, and to make that prompt."""
        ...

    def start(self) -> None: ...

    def fetch(self) -> Recording:
        """Call it at once, and it returns when the time is up. Times are the bench's."""
        ...


@runtime_checkable
class PulsedRecorder(Protocol):
    """One that can also take a reading for each pulse at its trigger input."""

    takes_pulses: bool

    def await_pulses(self, count: int) -> None: ...

    def fetch_pulsed(self) -> Recording:
        """Call it after the last pulse. Each time counts from that reading's own pulse."""
        ...


class Polling:
    """A `Recorder` made of any meter's single readings."""

    def __init__(self, meter: PowerMeter, clock: Clock) -> None:
        self._meter, self._clock = meter, clock
        self._period_s = self._usual_s = self._duration_s = self._end_s = 0.0

    @property
    def least_period_s(self) -> float:
        return self._meter.reading_s

    def pace(self, period_s: float) -> float:
        started_s = self._clock.now_s()
        readings = [self._meter.read() for _ in range(TRIALS)]
        self._usual_s = min(reading.end_s - reading.start_s for reading in readings)
        self._period_s = max((self._clock.now_s() - started_s) / TRIALS, period_s)
        return self._period_s

    def arm(self, duration_s: float) -> None:
        self._duration_s = duration_s

    def start(self) -> None:
        self._end_s = self._clock.now_s() + self._duration_s

    def fetch(self) -> Recording:
        readings: list[Reading] = []
        while (now_s := self._clock.now_s()) < self._end_s or not readings:
            readings.append(self._meter.read())
            self._clock.sleep(now_s + self._period_s - self._clock.now_s())
        return _recording_of(self._prompt(readings) or readings)

    def _prompt(self, readings: list[Reading]) -> list[Reading]:
        """Of one that was held up, nobody can say where it was taken."""
        longest_s = self._usual_s + self._period_s
        return [reading for reading in readings if reading.end_s - reading.start_s <= longest_s]


def _recording_of(readings: list[Reading]) -> Recording:
    phases_rad = [reading.phase_rad for reading in readings]
    return Recording(
        np.array([(reading.start_s + reading.end_s) / 2 for reading in readings]),
        np.array([reading.power_w for reading in readings]),
        None if None in phases_rad else np.array(phases_rad),
        np.array([reading.near_floor for reading in readings]),
    )
