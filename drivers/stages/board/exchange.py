"""Commands that reach our own controller exactly once, over a link that may spoil any byte."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from ...errors import LinkError, SetupError
from ...interfaces import Clock, Link
from ...interrupts import uninterrupted
from ..foreign import ask_firmware, refuse_foreign_firmware
from .errors import unanswered, unreadable
from .framing import FrameReader
from .protocol import VERSION, Command, Reply, Report, State, is_ahead, request

SHORT_SILENCE_S, LONG_SILENCE_S = 0.1, 1.0
MAX_SILENCES = 5  # together they outlast an Uno's bootloader
MAX_SENDS = 60
GIVE_UP_S = 20.0
POLL_S = 0.1
FIRST_WORDS_BYTES = 1024  # enough for another firmware's greeting
LAST_SEQUENCE = 0xFFFF
HEARTBEAT = request(Command.HEARTBEAT)

T = TypeVar("T")


class Exchange:
    def __init__(self, link: Link, clock: Clock) -> None:
        self._link, self._clock = link, clock
        self._reader = FrameReader()
        self._bodies: deque[bytes | None] = deque()
        self._written_s = -math.inf
        self._patience_s = SHORT_SILENCE_S
        self._has_answered, self._first_words = False, b""
        self.identity = self._greet()
        self.report = self._exchange(request(Command.STATUS), Report.unpack)
        # Skip a number: the last host's final command may still be on its way.
        self._sequence = self.report.sequence + 1

    def command(self, command: Command, payload: bytes = b"") -> Report:
        """Send a command until the board has either accepted or refused it."""
        self._sequence = self._sequence % LAST_SEQUENCE + 1  # 0 is a board that has had none
        self.report = self._exchange(request(command, self._sequence, payload), self._current)
        return self.report

    def wait_until_still(self, due_s: float, deadline_s: float) -> Report:
        """Listen for "done". It may be lost, so ask once it is overdue."""
        while State.MOVING in self.report.state:
            if report := self._listen(min(due_s + POLL_S, deadline_s)):
                self.report = report
                continue
            self.report = self._exchange(request(Command.STATUS), self._news)
            due_s = self._clock.now_s()
            if due_s >= deadline_s:
                break
        return self.report

    def keep_alive(self, period_s: float) -> Callable[[], None]:
        """Start the heartbeat, and return the function that ends it."""

        def beat() -> None:
            if self._clock.now_s() - self._written_s > period_s:
                with suppress(LinkError):  # the next command will report it
                    self._link.write(3 * HEARTBEAT)  # some may be damaged

        return self._clock.every(period_s, beat)

    def _greet(self) -> str:
        try:
            version, *name = self._exchange(request(Command.HELLO), _identity)
        except LinkError:
            heard = self._first_words + ask_firmware(self._link, self._clock)
            refuse_foreign_firmware(self._link.name, heard)
            raise
        self._has_answered = True
        if version != VERSION:
            raise SetupError(
                f"the controller on {self._link.name} speaks protocol version {version}, and this "
                f"mastage speaks version {VERSION}. Run `mastage flash` to match them."
            )
        return f"{bytes(name).decode('ascii', 'replace')}, protocol {version}"

    def _current(self, body: bytes) -> Report | None:
        """The report in a body, unless it dates from before the latest command."""
        report = Report.unpack(body)
        return report if report and report.sequence == self._sequence else None

    def _news(self, body: bytes) -> Report | None:
        """The same during a move, which a reboot or someone else's command may have ended."""
        report = Report.unpack(body)
        if report is None or State.CONFIGURED not in report.state:
            return report
        if is_ahead(report.sequence, self._sequence):
            self._sequence = report.sequence
        return self._current(body)

    def _listen(self, until_s: float) -> Report | None:
        while self._receive(until_s):
            if (body := self._bodies.popleft()) and (report := self._news(body)):
                return report
        return None

    def _exchange(self, message: bytes, read: Callable[[bytes], T | None]) -> T:
        """Resend at once when either side sees damage, and otherwise after a silence."""
        began_s, silences, sends = self._clock.now_s(), 0, 0
        with uninterrupted:
            while silences < MAX_SILENCES and sends < MAX_SENDS:
                # Long frames may fail for seconds on end; a short one keeps the motor on.
                self._link.write(HEARTBEAT + message if sends else message)
                self._written_s, sends = self._clock.now_s(), sends + 1
                patience_s = LONG_SILENCE_S if silences else self._patience_s
                until_s = min(self._written_s + patience_s, began_s + GIVE_UP_S)
                answer, damaged = self._read_answer(read, until_s)
                if answer is not None:
                    self._adapt_patience(self._clock.now_s() - began_s)
                    return answer
                silences += not damaged
        if sends > silences:
            raise unreadable(self._link.name, sends, self._has_answered)
        raise unanswered(self._link.name, self._clock.now_s() - began_s, self._has_answered)

    def _adapt_patience(self, took_s: float) -> None:
        """Hasty resends would only clog a link that is slow."""
        self._patience_s = min(max(2 * took_s, SHORT_SILENCE_S), LONG_SILENCE_S)

    def _read_answer(
        self, read: Callable[[bytes], T | None], until_s: float
    ) -> tuple[T | None, bool]:
        """The answer if it comes in time, and whether a sign of damage came in its place."""
        damaged = False
        while not damaged and self._receive(until_s):
            while self._bodies:
                body = self._bodies.popleft()
                if body and (answer := read(body)) is not None:
                    return answer, False
                damaged |= body is None or body[0] in (Reply.GARBLED, Reply.BOOTED)
        return None, damaged

    def _receive(self, until_s: float) -> bool:
        """Whether a frame, whole or damaged, is there to take by this time."""
        while not self._bodies and (left_s := until_s - self._clock.now_s()) > 1e-9:
            data = self._link.read(left_s)
            self._first_words += data[: FIRST_WORDS_BYTES - len(self._first_words)]
            self._bodies.extend(self._reader.feed(data))
        return bool(self._bodies)


def _identity(body: bytes) -> bytes | None:
    return body[1:] if body[0] == Reply.IDENTITY and len(body) > 1 else None
