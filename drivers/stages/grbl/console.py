"""GRBL's serial conversation: lines and their replies, reports, and what arrives unasked."""

import re

from ...errors import DeviceError, LinkError
from ...interfaces import Clock, Link
from ...interrupts import uninterrupted
from ...links.lines import LineReader
from .codes import Firmware, alarm_error, refusal_error, restart_error, stop_error
from .greeting import GREETING, await_greeting
from .reports import AT_POWER_UP, REPORTS_PER_OFFSET, Report, parse_report

ATTEMPTS = 8
REPLY_S = 1.0
BOOT_S = 2.5  # opening the port resets an Uno, whose boot loader swallows what it is sent
ECHO_S = 0.05
GLANCE_S = 1e-4  # long enough for one read of the port
LINE_S = 0.01  # for the rest of a line to arrive
SOFT_RESET, FEED_HOLD, FULL_FEED = b"\x18", b"!", b"\x90"
UNKNOWN_COMMAND = "error:3"


class Console:
    """Whatever reads from the board raises if it finds an alarm or a fresh greeting.

    A stop that shows in any report is remembered, and raised once the motor rests.
    """

    def __init__(self, link: Link, clock: Clock) -> None:
        self.name = f"GRBL on {link.name}"
        self.firmware: Firmware = "GRBL"
        self.is_holding = False  # the feed hold is our own
        self._link, self._clock = link, clock
        self._lines = LineReader(link, clock)
        self._last = AT_POWER_UP
        self._stop: str | None = None

    def connect(self, earlier: "Console | None") -> bool:
        """Leave the board at rest, and return whether it has started afresh.

        A reset runs the start-up blocks, so a board that is idle gets none. After an `earlier`
        link has failed, a stop that came meanwhile is raised, and not cleared.
        """
        greeted = self._await_greeting(BOOT_S)
        self._await_greeting(ECHO_S)
        if (report := self._bare_report(attempts=1)) is None:
            self._send(b"$I\n")  # other firmware gives itself away in answer to a line
            self._await_greeting(REPLY_S)
        elif report.pressed:
            raise stop_error(self.name, report.pressed)
        elif earlier and not earlier.is_holding and report.stop:
            raise stop_error(self.name, report.stop)
        elif earlier and report.state == "Alarm" and not greeted and report.position != 0:
            raise stop_error(self.name, "it raised an alarm while its cable was out")
        elif report.state == "Idle" and self._takes_lines():
            return greeted
        if self.reset().moving:  # by a start-up block, which the alarm of this reset will skip
            self.reset()
        return True

    def reset(self) -> Report:
        """Halt at once, empty the board's queues and leave any hold. It keeps its count."""
        for _ in range(ATTEMPTS // 2):
            with uninterrupted:
                self._lines.discard()
                self._link.write(SOFT_RESET)
                if self._await_greeting(BOOT_S):
                    self._await_greeting(ECHO_S)  # the first may have been due to an alarm
                    self._link.write(FULL_FEED)  # grblHAL may keep an override
                    self.is_holding = False
                    if report := self._bare_report(ATTEMPTS):
                        self._stop = self._stop or report.stop
                        return report
        raise self._silence("a reset")

    def hold(self) -> None:
        """Brake a move. Only `reset` ends this hold."""
        self.is_holding = True
        self._send(FEED_HOLD)

    def drop_held_move(self) -> None:
        """Or the cycle start button would set it going, long after we have gone."""
        if self._last.state in ("Hold", "Door") and not self._last.moving:
            self.reset()

    def command(self, line: str, timeout_s: float = REPLY_S, optional: bool = False) -> list[str]:
        """Send a line that is safe to repeat, and return what came before its `ok`."""
        reply = None
        for _ in range(ATTEMPTS):
            reply, lines = self.exchange(line, timeout_s)
            if reply == "ok" or (optional and reply == UNKNOWN_COMMAND):
                return lines
        raise self.failure(line, reply)

    def exchange(self, line: str, timeout_s: float = REPLY_S) -> tuple[str | None, list[str]]:
        """Send a line once. Returns `ok` or `error:N`, if one comes, and the lines before it."""
        with uninterrupted:
            self.listen(0.0)
            if self._lines.is_mid_line:  # perhaps of the greeting that follows an abort
                self.listen(LINE_S)
            self._require_no_stop()
            self._link.write(f"{line}\n".encode("ascii"))  # CR LF would earn two replies
            reply, lines = self._reply(timeout_s)
            if reply != "ok":
                self.report()  # a stop is the likelier cause
                if reply is not None and line:
                    self.exchange("")  # or grblHAL repeats its error
        return reply, lines

    def failure(self, line: str, reply: str | None) -> DeviceError:
        if reply is None:
            return self._silence(f"`{line}`")
        return refusal_error(self.name, line, int(reply.removeprefix("error:")))

    def report(self) -> Report:
        for _ in range(ATTEMPTS):
            with uninterrupted:
                self._link.write(b"?")
                deadline_s = self._clock.now_s() + REPLY_S
                while (line := self._lines.read_line(deadline_s)) is not None:
                    if report := self._heed(line):
                        if not report.moving:
                            self._require_no_stop()
                        return report
                    if _is_meant_as_report(line):
                        break
        self._require_no_stop()
        raise self._silence("`?`")

    def listen(self, duration_s: float) -> None:
        """Let time pass, with an ear for alarms and stops. Stale replies are dropped."""
        deadline_s = self._clock.now_s() + max(duration_s, GLANCE_S)
        while (line := self._lines.read_line(deadline_s)) is not None:
            self._heed(line)

    def _send(self, data: bytes) -> None:
        with uninterrupted:
            self._link.write(data)

    def _takes_lines(self) -> bool:
        """A jog that was cancelled just as it ended leaves GRBL Idle, yet deaf until a reset."""
        self._send(b"$I\n")
        return self._reply(REPLY_S)[0] is not None

    def _reply(self, timeout_s: float) -> tuple[str | None, list[str]]:
        deadline_s, lines = self._clock.now_s() + timeout_s, []
        while (line := self._lines.read_line(deadline_s)) is not None:
            if re.fullmatch(r"ok|error:\d{1,3}", line):
                return line, lines
            if not self._heed(line):
                lines.append(line)
        return None, lines

    def _heed(self, line: str) -> Report | None:
        before = self._last
        if report := parse_report(line, before):
            self._last = report
            self._stop = self._stop or (report.pressed if self.is_holding else report.stop)
            if self._stop and report.state == "Run":  # as if cycle start followed a hold
                self._send(FEED_HOLD)
            if report.state == "Alarm" and before.state != "Alarm":
                raise self._reset_or_restart(before, report)
        elif alarm := re.fullmatch(r"ALARM:(\d{1,3})", line):
            self._last = before._replace(status="Alarm")
            raise alarm_error(self.name, self.firmware, int(alarm[1]))
        elif GREETING.search(line):  # a line that was on its way may have set it off again
            raise self._reset_or_restart(before, self.reset())
        return report

    def _reset_or_restart(self, before: Report, after: Report) -> DeviceError:
        """The abort button keeps the count, and a loss of power makes it 0."""
        for _ in range(REPORTS_PER_OFFSET):
            if not after.is_certain:
                after = self._bare_report(attempts=1) or after
        if self._stop is None and after.position == 0 and before.position != 0:
            return restart_error(self.name)
        self._stop = self._stop or "it was reset, as by its abort button"
        return stop_error(self.name, self._stop)

    def _require_no_stop(self) -> None:
        if self._stop:
            raise stop_error(self.name, self._stop)

    def _bare_report(self, attempts: int) -> Report | None:
        for _ in range(attempts):
            self._send(b"?")
            deadline_s = self._clock.now_s() + REPLY_S
            while (line := self._lines.read_line(deadline_s)) is not None:
                if report := parse_report(line, self._last):
                    self._last = report
                    return report
        return None

    def _await_greeting(self, timeout_s: float) -> bool:
        return await_greeting(self._lines, self._clock, self._link.name, timeout_s)

    def _silence(self, request: str) -> LinkError:
        return LinkError(
            f"{self.name} gives no readable answer to {request}. Check the cable, that the board "
            "runs GRBL 1.1, and `devices.stage.baud`."
        )


def _is_meant_as_report(line: str) -> bool:
    return "|" in line and not line.startswith("[")
