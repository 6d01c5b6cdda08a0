"""What all simulated instruments share: the SCPI parser, the error queue, and their faults."""

import re
from collections import deque
from collections.abc import Callable, Generator, Iterable
from functools import cache, lru_cache
from types import GeneratorType
from typing import Any, TypeAlias

from ....configs.errors import InputError
from ....configs.schema.devices import Role
from ..timeline import Action
from ..wire import Send
from ..world import World

LATE_BY_S = 3.0
MAX_LINE_BYTES = 4096
MAX_WAITING_LINES = 256
ERROR_QUEUE_SIZE = 20
OVERFLOW = 9.9e37
FOREVER_S = 1e9

Work: TypeAlias = Generator[float, None, str | None]
"""A command that takes time: it yields each wait in seconds, and returns its reply, if any."""
Handler: TypeAlias = Callable[[str], Work | str | None]


class ScpiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code, self.text = code, text


class Instrument:
    """Runs one command at a time. Headers are written as in the makers' manuals."""

    identity: str  # `{model}` stands for the model
    model = ""
    error_query = "SYSTem:ERRor[:NEXT]?"

    def __init__(self, world: World, role: Role) -> None:
        self.world = world
        self.role: Role = role
        self.quirks = world.config.sim.instruments.of(role)
        self.model = self.quirks.model or self.model
        self.errors: deque[ScpiError] = deque(maxlen=ERROR_QUEUE_SIZE)
        self.settings: dict[str, Any] = {}
        self._ideal = world.config.sim.ideal
        self._rng = world.random(role)
        self._handlers: dict[str, Handler] = {}
        self._matched: dict[str, str] = {}  # the notation of each header that has been heard
        self._send: Send = lambda _: None
        self._unfinished = b""
        self._lines: deque[str] = deque(maxlen=MAX_WAITING_LINES)
        self._work: Work | None = None
        self._cancel_wait: Action = lambda: None
        self._replies: deque[tuple[float, bytes]] = deque()  # late ones, and when each is due
        self.on("*IDN?", lambda _: self.identity.format(model=self.model))
        self.on(self.error_query, lambda _: self.error_entry(self._oldest_error()))

    def attach(self, send: Send) -> None:
        self._send, self._unfinished = send, b""

    def receive(self, data: bytes) -> None:
        *lines, rest = (self._unfinished + data).split(b"\n")
        self._unfinished = rest[-MAX_LINE_BYTES:]
        self._hear(line.decode("ascii", "replace") for line in lines)

    def serve_earlier_user(self) -> None:
        self._hear(self.quirks.left)
        if self.errors:
            raise InputError(
                f"the simulated {self.role} refuses a command of `sim.instruments.{self.role}.left`"
                f" with {self.error_entry(self.errors[0])}."
            )

    def clear(self) -> None:
        self._cancel_wait()
        self._work, self._unfinished = None, b""
        self._lines.clear()
        self._replies.clear()

    def on(self, header: str, handler: Handler) -> None:
        self._handlers[header] = handler

    def setting(self, name: str, header: str, parse: Callable[[str], Any], initial: Any) -> None:
        """A value that `header` sets and `header?` reads."""
        self.settings[name] = initial
        self.on(header, lambda argument: self.settings.update({name: parse(argument)}))
        self.on(f"{header}?", lambda _: as_reply(self.settings[name]))

    def accept_common_commands(self) -> None:
        self.on("*CLS", lambda _: self.errors.clear())
        self.on("*OPC?", lambda _: "1")
        self.on("*WAI", lambda _: None)

    def error_entry(self, error: ScpiError) -> str:
        return f'{error.code:+d},"{error.text}"'

    @property
    def now_s(self) -> float:
        return self.world.timeline.now_s()

    @property
    def overflowing(self) -> bool:
        return self.world.faults.active("meter_overflow", self.role) is not None

    def unless_ideal(self, imperfection: float) -> float:
        return 0.0 if self._ideal else imperfection

    def noise(self, deviation: float) -> float:
        return self.unless_ideal(deviation * self._rng.standard_normal())

    def _oldest_error(self) -> ScpiError:
        return self.errors.popleft() if self.errors else ScpiError(0, "No error")

    def _hear(self, lines: Iterable[str]) -> None:
        self._lines.extend(lines)
        if self._work is None:
            self._work = self._run_lines()
            self._resume()

    def _resume(self) -> None:
        assert self._work is not None
        for wait_s in self._work:
            if wait_s > 0:
                self._cancel_wait = self.world.timeline.after(wait_s, self._resume)
                return
        self._work = None

    def _run_lines(self) -> Work:
        while self._lines:
            replies: list[str] = []
            try:
                for header, argument in _commands(self._lines.popleft()):
                    outcome = self._handler(header)(argument)
                    reply = (yield from outcome) if isinstance(outcome, GeneratorType) else outcome
                    if isinstance(reply, str):
                        replies.append(reply)
            except ScpiError as error:  # the rest of the line is dropped, queries included
                self.errors.append(error.with_traceback(None))
            if replies:
                self._reply(";".join(replies).encode("latin-1") + b"\n")

    def _handler(self, header: str) -> Handler:
        if header not in self._matched:
            known = (each for each in self._handlers if header_pattern(each).fullmatch(header))
            if (notation := next(known, None)) is None:
                raise ScpiError(-113, "Undefined header")
            self._matched[header] = notation
        return self._handlers[self._matched[header]]

    def _reply(self, data: bytes) -> None:
        faults = self.world.faults
        if faults.active("meter_timeout", self.role):
            return
        late = faults.active("meter_late", self.role)
        self._replies.append((self.now_s + (LATE_BY_S if late else 0.0), data))
        if late:
            self.world.timeline.after(LATE_BY_S, self._send_due_replies)
        self._send_due_replies()

    def _send_due_replies(self) -> None:
        while self._replies and self._replies[0][0] <= self.now_s:  # none overtakes
            self._send(self._replies.popleft()[1])


def as_reply(value: bool | float | str) -> str:
    if isinstance(value, bool):
        return str(int(value))
    return value if isinstance(value, str) else f"{value:+.11E}"


def as_block(data: str, digits: int = 0) -> str:
    """IEEE 488.2's block of definite length. Each character stands for one byte."""
    length = str(len(data)).zfill(digits)
    return f"#{len(length)}{length}{data}"


@cache
def header_pattern(notation: str) -> re.Pattern[str]:
    """`[SENSe:]FREQuency` matches its short and long forms, with or without what is bracketed."""
    pattern = notation.replace("*", r"\*").replace("?", r"\?").replace("[", "(").replace("]", ")?")
    return re.compile(re.sub(r"[a-z]+", lambda tail: f"({tail[0]})?", pattern), re.IGNORECASE)


@lru_cache(maxsize=256)
def _commands(line: str) -> list[tuple[str, str]]:
    """Full headers and their arguments. After `;`, a header continues the last one's path."""
    commands, path = [], ""
    for text in filter(None, map(str.strip, line.split(";"))):
        header, _, argument = text.partition(" ")
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        commands.append((header, argument.strip()))
    return commands
