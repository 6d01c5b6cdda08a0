"""GRBL's serial conversation: lines and their replies, reports, and what arrives unasked."""

import re
from typing import NamedTuple

from ...errors import LinkError, PositionLostError
from ...interfaces import Clock, Link
from ...interrupts import uninterrupted
from ...links.lines import LineReader
from .codes import alarm_error, refusal_error

ATTEMPTS = 8
REPLY_S = 1.0
BOOT_S = 2.5  # opening the port resets an Uno, whose boot loader swallows what it is sent
ECHO_S = 0.1
GLANCE_S = 1e-4  # long enough for one read of the port
SOFT_RESET, JOG_CANCEL = b"\x18", b"\x85"

_GREETING = re.compile(r"^Grbl|for help\]")  # either half will do: a missed reboot is costly
_NUMBER = r"-?\d+\.\d{3,4}"
_REPORT = re.compile(
    r"<(?P<state>Idle|Run|Hold|Jog|Alarm|Door|Check|Home|Sleep)(:\d)?"
    rf"\|(?P<frame>[MW])Pos:(?P<x>{_NUMBER})(,{_NUMBER})+"
    rf"(\|(WCO:(?P<offset>{_NUMBER})(,{_NUMBER})+|Pn:(?P<pins>[A-Z]+)|[A-Za-z]+:[\w.,]+))*>"
)


class Report(NamedTuple):
    """A status report's X axis, in the unit that `$13` selects."""

    state: str
    position: float
    in_work_frame: bool
    offset: float | None  # of the work frame; sent only now and then, and after each change
    on_switch: bool


class Console:
    """Whatever reads from the board raises if it finds an alarm or a fresh greeting."""

    def __init__(self, link: Link, clock: Clock) -> None:
        self.name = f"GRBL on {link.name}"
        self._link, self._clock = link, clock
        self._lines = LineReader(link, clock)

    def connect(self) -> None:
        if not self._await_greeting(BOOT_S):
            self.reset()

    def reset(self) -> None:
        """Empty the board's queues and leave any hold. At rest, this keeps its count."""
        for _ in range(ATTEMPTS // 2):
            with uninterrupted:
                self._lines.discard()
                self._link.write(SOFT_RESET)
                if self._await_greeting(BOOT_S):
                    self._await_greeting(ECHO_S)  # the first may have been due to an alarm
                    return
        raise self._silence("a reset")

    def send(self, data: bytes) -> None:
        with uninterrupted:
            self._link.write(data)

    def command(self, line: str, timeout_s: float = REPLY_S) -> list[str]:
        """Send a line that is safe to repeat, and return what came before its `ok`."""
        reply = None
        for _ in range(ATTEMPTS):
            with uninterrupted:
                self.listen(0.0)
                self._link.write(f"{line}\n".encode("ascii"))  # CR LF would earn two replies
                reply, lines = self.reply(timeout_s)
            if reply == "ok":
                return lines
        if reply is None:
            raise self._silence(f"`{line}`")
        raise refusal_error(self.name, line, int(reply.removeprefix("error:")))

    def reply(self, timeout_s: float) -> tuple[str | None, list[str]]:
        """The next `ok` or `error:N`, if one comes in time, and the lines before it."""
        deadline_s, lines = self._clock.now_s() + timeout_s, []
        while (line := self._next_line(deadline_s)) is not None:
            if re.fullmatch(r"ok|error:\d{1,3}", line):
                return line, lines
            lines.append(line)
        return None, lines

    def report(self) -> Report:
        for _ in range(ATTEMPTS):
            with uninterrupted:
                self._link.write(b"?")
                if report := self._await_report():
                    return report
        raise self._silence("`?`")

    def listen(self, duration_s: float) -> None:
        """Let time pass, with an ear for alarms. Stale replies are dropped."""
        deadline_s = self._clock.now_s() + max(duration_s, GLANCE_S)
        while self._next_line(deadline_s) is not None:
            pass

    def _await_report(self) -> Report | None:
        deadline_s = self._clock.now_s() + REPLY_S
        while (line := self._next_line(deadline_s)) is not None:
            if "|" in line and not line.startswith("["):
                return _parse_report(line)
        return None

    def _await_greeting(self, timeout_s: float) -> bool:
        deadline_s = self._clock.now_s() + timeout_s
        while (line := self._lines.read_line(deadline_s)) is not None:
            if _GREETING.search(line):
                return True
        return False

    def _next_line(self, deadline_s: float) -> str | None:
        line = self._lines.read_line(deadline_s)
        if line and (alarm := re.fullmatch(r"ALARM:(\d{1,3})", line)):
            raise alarm_error(self.name, int(alarm[1]))
        if line and _GREETING.search(line):
            raise PositionLostError(
                f"{self.name} has restarted, so the position is unknown. Check its power and its "
                "cable, as a damaged byte can restart it too. Then run `mastage home`."
            )
        return line

    def _silence(self, request: str) -> LinkError:
        return LinkError(
            f"{self.name} gives no readable answer to {request}. Check the cable, that the board "
            "runs GRBL 1.1, and `devices.stage.baud`."
        )


def _parse_report(line: str) -> Report | None:
    if not (found := _REPORT.fullmatch(line)):
        return None
    offset = float(found["offset"]) if found["offset"] else None
    on_switch = "X" in (found["pins"] or "")
    return Report(found["state"], float(found["x"]), found["frame"] == "W", offset, on_switch)
