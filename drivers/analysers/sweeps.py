"""One sweep of a SCPI analyser at a fixed frequency: its shape, its start, and its trace."""

import re
from typing import NamedTuple

import numpy as np

from ...configs.schema.analyser_profiles import ScpiAnalyserProfile
from ...physics.units import ComplexArray
from ..errors import ReadingError
from ..instruments.dialogue import Dialogue
from ..instruments.replies import BadReplyError, is_measurement, parse_number

LONGEST_POINT = 2  # times 1 / IF bandwidth
_NOT_IN_A_TRACE = re.compile(r"[^-+.,0-9a-z ]", re.IGNORECASE)


class Shape(NamedTuple):
    bandwidth_hz: float
    points: int
    by_pulses: bool = False  # one point for each pulse at the trigger input


class Sweeps:
    """Each method raises `BadReplyError`, so call it inside `Dialogue.retry`."""

    def __init__(self, dialogue: Dialogue, profile: ScpiAnalyserProfile) -> None:
        self.dialogue, self.profile = dialogue, profile
        self._shape = Shape(1.0, 0)
        self._in_force: set[str] = set()

    def prepare(self, bandwidth_hz: float, points: int, by_pulses: bool = False) -> None:
        """Send only the settings that differ from the last sweep's."""
        profile = self.profile
        bandwidth_hz = min(bandwidth_hz, profile.max_bandwidth_hz)
        self._shape = Shape(bandwidth_hz, max(points, profile.min_points), by_pulses)
        wanted = self._settings()
        if changes := [command for command in wanted if command not in self._in_force]:
            self._in_force = set()
            for command in changes:
                self.dialogue.write(command)
            self.dialogue.check_errors("; ".join(changes))
        self._in_force = set(wanted)

    def start(self) -> None:
        self.dialogue.write(self.profile.start)

    def await_end(self) -> None:
        longest_s = LONGEST_POINT * self._shape.points / self._shape.bandwidth_hz
        parse_number(self.dialogue.query(self.profile.await_sweep, longest_s))

    def trace(self) -> ComplexArray:
        """S21 at each point. It is fetched twice, since a damaged digit leaves no other sign."""
        reply = self.dialogue.query(self.profile.fetch)
        if self.dialogue.query(self.profile.fetch) != reply:
            raise BadReplyError("sent two different traces for one sweep")
        self.dialogue.check_errors(self.profile.start)
        s21 = self._parse(reply)
        if not is_measurement(peak := float(abs(s21).max())):
            raise ReadingError(
                f"{self.dialogue.name} sent {peak:g} in its trace, which is an overflow or not a "
                "number. Check the power that reaches its port 2."
            )
        return s21

    def _settings(self) -> list[str]:
        profile, shape = self.profile, self._shape
        pacing: tuple[str, ...] = ()
        if profile.trigger:
            pacing = profile.trigger.enable if shape.by_pulses else profile.trigger.disable
        return [
            *pacing,
            profile.set_bandwidth.format(bandwidth_hz=f"{shape.bandwidth_hz:.0f}"),
            profile.set_points.format(points=shape.points),
        ]

    def _parse(self, reply: str) -> ComplexArray:
        in_triples = self.profile.trace == "triples"
        text = reply.replace("[", "").replace("]", "") if in_triples else reply
        try:
            if _NOT_IN_A_TRACE.search(text):
                raise ValueError(text)
            numbers = np.array(text.split(","), dtype=float)
            table = numbers.reshape(self._shape.points, 3 if in_triples else 2)
        except ValueError:
            self._in_force = set()  # a damaged setting would explain it
            raise BadReplyError(
                f"sent {reply[:60]!r} where a trace of {self._shape.points} points was due"
            ) from None
        return table[:, -2] + 1j * table[:, -1]
