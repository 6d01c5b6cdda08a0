"""An analyser's sweep as a `Recorder`: paced by its own clock, or by pulses from the stage."""

import math
from collections.abc import Callable

import numpy as np

from ...physics.units import Array, ComplexArray, dbm_to_w
from ..errors import LinkError
from ..instruments.replies import BadReplyError
from ..interfaces import Clock
from ..recorders import TRIALS, Recording
from .sweeps import Sweeps

FILTER_LENGTH = 1.2  # about what a point takes, in units of 1 / IF bandwidth
TIMED_POINTS = 100
POLL_S = 0.002
LAST_PULSE_S = 0.5  # after it, the sweep is surely over


class TimedSweep:
    def __init__(self, sweeps: Sweeps, clock: Clock, sent_w: Callable[[], float]) -> None:
        self.takes_pulses = sweeps.profile.trigger is not None
        self.least_period_s = FILTER_LENGTH / sweeps.profile.max_bandwidth_hz
        self._sweeps, self._clock, self._sent_w = sweeps, clock, sent_w
        self._retry = sweeps.dialogue.retry
        self._bandwidth_hz = self._period_s = self._overhead_s = self._started_s = math.nan

    def pace(self, period_s: float) -> float:
        """Time a short sweep and a long one, since no maker's figure for either is exact."""
        self._bandwidth_hz = FILTER_LENGTH / period_s
        few = self._sweeps.profile.min_points
        short_s, long_s = self._quickest_s(few), self._quickest_s(few + TIMED_POINTS)
        self._period_s = max((long_s - short_s) / TIMED_POINTS, 1e-9)
        self._overhead_s = max(short_s - few * self._period_s, 0.0)
        return self._period_s

    def arm(self, duration_s: float) -> None:
        points = math.ceil((self._overhead_s + duration_s) / self._period_s)
        self._retry(lambda: self._sweeps.prepare(self._bandwidth_hz, points))

    def start(self) -> None:
        """Returns once the points are surely under way."""
        self._started_s = self._clock.now_s()
        self._retry(self._sweeps.start)
        self._clock.sleep(self._overhead_s)

    def fetch(self) -> Recording:
        """The sweep is taken to lie midway between its command and the news of its end."""
        self._retry(self._sweeps.await_end)
        took_s = self._clock.now_s() - self._started_s
        s21 = self._retry(self._sweeps.trace)
        middles_s = np.arange(0.5, len(s21), dtype=np.float64) * self._period_s
        doubt_s = abs(took_s - self._overhead_s - len(s21) * self._period_s)
        return self._recording(self._started_s + self._overhead_s / 2 + middles_s, s21, doubt_s)

    def await_pulses(self, count: int) -> None:
        def attempt() -> None:
            self._sweeps.prepare(self._bandwidth_hz, count, by_pulses=True)
            self._sweeps.start()
            self._clock.sleep(self._overhead_s)
            if self._has_finished():  # or the last sweep's trace would pass for this one's
                raise BadReplyError("did not wait for its trigger")

        self._retry(attempt)

    def fetch_pulsed(self) -> Recording:
        deadline_s = self._clock.now_s() + LAST_PULSE_S
        while not self._retry(self._has_finished):
            if self._clock.now_s() > deadline_s:
                raise LinkError(
                    f"{self._sweeps.dialogue.name} missed pulses from the stage. Check the cable "
                    "from the board's trigger pin to its trigger input, or set "
                    "`devices.stage.mastage.trigger` to false to go by the clock."
                )
            self._clock.sleep(POLL_S)
        s21 = self._retry(self._sweeps.trace)
        return self._recording(np.full(len(s21), self._period_s / 2), s21, doubt_s=0.0)

    def _has_finished(self) -> bool:
        trigger = self._sweeps.profile.trigger
        assert trigger is not None
        return self._sweeps.dialogue.query(trigger.get_state).lstrip("+") == trigger.finished_state

    def _quickest_s(self, points: int) -> float:
        def trial_s() -> float:
            self._sweeps.prepare(self._bandwidth_hz, points)
            started_s = self._clock.now_s()
            self._sweeps.start()
            self._sweeps.await_end()
            return self._clock.now_s() - started_s

        return min(self._retry(trial_s) for _ in range(TRIALS))

    def _recording(self, times_s: Array, s21: ComplexArray, doubt_s: float) -> Recording:
        power_w = (s21.real**2 + s21.imag**2) * self._sent_w()
        faint_w = dbm_to_w(self._sweeps.profile.floor_dbm(self._period_s))
        return Recording(times_s, power_w, np.angle(s21), power_w < faint_w, doubt_s)
