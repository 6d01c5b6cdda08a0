"""A supply meter's recorder: the current, sampled evenly from a trigger on."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...configs.schema.profiles import DigitiserProfile
from ..errors import ReadingError
from ..interfaces import Clock, Trace
from .dialogue import Dialogue
from .replies import BadReplyError, NoReplyError, is_measurement, parse_number, parse_numbers

MEAN_TOLERANCE = 1e-3  # a share of the samples' mean size
POLL_S = 0.002
READY_WITHIN_S = 1.0


class ScpiDigitiser:
    def __init__(
        self,
        dialogue: Dialogue,
        clock: Clock,
        profile: DigitiserProfile,
        fields: Mapping[str, str],
        meter_setup: Sequence[str],
    ) -> None:
        self._dialogue, self._clock, self._profile = dialogue, clock, profile
        self._fields, self._meter_setup = dict(fields), meter_setup
        self._in_use = False
        self._points, self._interval_s, self._volts, self._triggered_s = 0, 0.0, 0.0, 0.0
        self._latency_s = 0.0

    def arm(self, duration_s: float) -> None:
        self._points, self._interval_s = self._profile.sampling(duration_s)
        self._fields |= {"points": str(self._points), "interval_s": f"{self._interval_s:.9g}"}
        self._in_use = True
        self._dialogue.retry(self._arm_once, ReadingError)

    def trigger(self) -> None:
        def send() -> None:
            self._triggered_s = self._clock.now_s() + self._latency_s
            self._dialogue.write(self._fill(self._profile.trigger))

        self._dialogue.retry(send)

    def fetch(self) -> Trace:
        assert self._in_use, "`fetch` needs `arm` and `trigger` first"
        times_s = self._triggered_s + np.arange(0.5, self._points, dtype=float) * self._interval_s
        self._clock.sleep(max(times_s[-1] - self._clock.now_s(), 0.0))
        amps = self._dialogue.retry(self._fetch_once, ReadingError)
        self.stand_down()
        return Trace(times_s, np.array(amps) * self._volts)

    def stand_down(self) -> None:
        """Hand the meter back for ordinary readings, even if a recording was abandoned."""
        if self._in_use:
            self._dialogue.configure(self._fill(self._profile.abort), *self._meter_setup)
            self._in_use = False

    def _fill(self, command: str) -> str:
        return command.format_map(self._fields)

    def _arm_once(self) -> None:
        profile, dialogue = self._profile, self._dialogue
        dialogue.write(self._fill(profile.abort))
        self._volts = self._ask(profile.read_voltage)
        if profile.fetch_voltage and self._ask(profile.fetch_voltage) != self._volts:
            raise BadReplyError("sent two voltages for one reading")
        dialogue.command(*map(self._fill, profile.arm))
        self._await_ready()

    def _await_ready(self) -> None:
        """A trigger that comes too early is ignored."""
        deadline_s = self._clock.now_s() + READY_WITHIN_S
        while (asked_s := self._clock.now_s()) < deadline_s:
            status = self._ask(self._profile.status)
            if math.isfinite(status) and int(status) >> self._profile.ready_bit & 1:
                self._latency_s = (self._clock.now_s() - asked_s) / 2
                return
            self._clock.sleep(POLL_S)
        raise NoReplyError(f"was not ready to record within {READY_WITHIN_S:g} s")

    def _fetch_once(self) -> list[float]:
        command = self._fill(self._profile.fetch)
        amps = parse_numbers(self._dialogue.query(command))
        if not all(map(is_measurement, [self._volts, *amps])):
            raise ReadingError(
                f"{self._dialogue.name} recorded an overflow. Check its range and its wiring."
            )
        if len(amps) != self._points:
            raise BadReplyError(f"sent {len(amps)} samples where {self._points} were due")
        if self._profile.fetch_mean:  # it serves as the checksum that SCPI lacks
            excess = abs(np.mean(amps) - self._ask(self._profile.fetch_mean))
            if not excess <= MEAN_TOLERANCE * np.abs(amps).mean():
                raise BadReplyError("sent samples that do not have the mean that it gives")
        self._dialogue.check_errors(command)
        return amps

    def _ask(self, query: str) -> float:
        return parse_number(self._dialogue.query(self._fill(query)))
