"""A SCPI conversation that stays in step, whatever is lost, damaged or late."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import TypeVar

from ...configs.schema.devices import Role
from ...configs.schema.profiles import Dialect
from ..errors import DeviceError, LinkError, SetupError
from ..interfaces import Clock, Link
from ..interrupts import uninterrupted
from ..links.lines import LineReader
from .attempts import Attempts
from .backlog import Backlog, Due
from .replies import (
    BadReplyError,
    NoReplyError,
    RefusalError,
    could_be_identity,
    is_error_entry,
    parse_error_code,
)

MAX_QUEUED_ERRORS = 40
OPTIONAL_QUERY_TRIES = 2
LONG_WAIT_S = 1.0  # Ctrl-C does not wait for an instrument that is busy for longer

Result = TypeVar("Result")


class Dialogue:
    def __init__(
        self, link: Link, clock: Clock, dialect: Dialect, role: Role, timeout_s: float
    ) -> None:
        self.name = link.name if role in link.name else f"the {role} at {link.name}"
        self.identity = self._last_identity = ""
        self.cautions: list[str] = []  # for the run's record
        self._link, self._clock, self._dialect = link, clock, dialect
        self._role, self._timeout_s = role, timeout_s
        self._lines = LineReader(link, clock, dialect.reply_end.encode())
        self._terminator = dialect.terminator
        self._backlog = Backlog()
        self._attempts = Attempts()

    def identify(self) -> str:
        """Learn who is there, and refuse an instrument that the profile is not meant for."""
        self._link.clear()  # an earlier program may have left it waiting for a trigger
        self.identity = self._find_identity()
        self._backlog.doubt()  # one of those replies may have been meant for an earlier program
        models = self._dialect.models
        if models and not any(model.lower() in self.identity.lower() for model in models):
            raise SetupError(
                f"{self.name} calls itself {self.identity!r}, but its profile is for "
                f"{' or '.join(models)}. Check `profile` and `resource` under "
                f"`devices.{self._role}`; for a compatible model, extend the profile's `models`."
            )
        return self.identity

    def configure(self, *commands: str) -> None:
        """Send settings, and make sure that the instrument has no objection."""
        self.retry(lambda: self.command(*commands))

    def ask_if_known(self, query: str) -> str | None:
        """A setting's value, once two replies agree; None if this model ignores the query."""

        def ask() -> str | None:
            try:
                reply = self.query(query)
            except NoReplyError:
                self._link.clear()
                self.get_in_step()  # fails if the fault is the line's
                return None
            if (again := self.query(query)) != reply:
                raise BadReplyError(f"sent {reply[:60]!r} and then {again[:60]!r} for `{query}`")
            return reply

        return next(filter(None, (self.retry(ask) for _ in range(OPTIONAL_QUERY_TRIES))), None)

    def retry(
        self,
        attempt: Callable[[], Result],
        refusal: type[DeviceError] = SetupError,
        in_step: bool = True,
    ) -> Result:
        """Repeat some exchanges until they succeed. They must be safe to repeat."""
        attempts = self._attempts = Attempts()
        while attempts.may_go_on():
            try:
                if attempts.just_timed_out:
                    self._link.clear()
                if in_step:
                    self.get_in_step()
                return attempt()
            except BadReplyError as failure:
                self._backlog.doubt()
                attempts.failures.append(failure)
        raise attempts.verdict(self.name, self._role, refusal) from attempts.failures[-1]

    def write(self, command: str) -> None:
        """Like `command` and `query`, this belongs inside `retry`."""
        with uninterrupted:
            try:
                self._link.write((command + self._terminator).encode("ascii"))
            except LinkError as error:
                if error.code != "bad_line":
                    raise
                raise NoReplyError(f"did not take `{command}` in time") from error
            if self._dialect.pause_s:
                self._clock.sleep(self._dialect.pause_s)

    def command(self, *commands: str) -> None:
        for command in commands:
            self.write(command)
        self.check_errors("; ".join(commands))

    def query(self, command: str, busy_s: float = 0.0) -> str:
        """One reply. `busy_s` is how long the instrument may work before it is due."""
        wait_s = busy_s + self._timeout_s
        with uninterrupted if busy_s < LONG_WAIT_S else nullcontext():
            assert not self._backlog, "a query needs `get_in_step` first"
            self._backlog.doubt()  # and so it stays, if the wait is cut short
            self.write(command)
            reply = self._read_line(self._clock.now_s() + wait_s)
            if reply is None:
                raise NoReplyError(f"did not answer `{command}` within {wait_s:.3g} s")
            self._backlog.clear()
        return reply

    def check_errors(self, command: str) -> None:
        if errors := self.take_errors():
            raise RefusalError(f"reported {' and '.join(errors[:2])} after `{command}`")

    def take_errors(self) -> list[str]:
        """Empty the error queue."""
        errors: list[str] = []
        while len(errors) < MAX_QUEUED_ERRORS:
            entry = self.query(self._dialect.error_query)
            if parse_error_code(entry) == 0:
                break
            errors.append(entry[:120])
        return errors

    def get_in_step(self) -> None:
        """Make sure that no earlier reply can still arrive."""
        if self._backlog:
            self._clear_backlog(lambda line: line.endswith(self.identity))
            self._attempts.note_queue(self.take_errors())

    def _read_line(self, deadline_s: float) -> str | None:
        line = self._lines.read_line(deadline_s)
        return line and line.replace("\0", "")  # Siglent pads its replies

    def _find_identity(self) -> str:
        for terminator in self._dialect.other_terminators:
            try:
                return self.retry(self._ask_identity_twice, in_step=False)
            except LinkError:
                self._terminator, self._backlog = terminator, Backlog()
        return self.retry(self._ask_identity_twice, in_step=False)

    def _ask_identity_twice(self) -> str:
        self._clear_backlog(could_be_identity)
        first, second = self._last_identity, self.query("*IDN?")
        if first != second:
            raise BadReplyError(f"gave two identities, {first[:60]!r} and {second[:60]!r}")
        return first

    def _clear_backlog(self, is_identity: Callable[[str], bool]) -> None:
        marker = self._backlog.next_marker()
        query = "*IDN?" if marker is Due.IDENTITY else self._dialect.error_query
        self.write(query)
        deadline_s, last = self._clock.now_s() + self._timeout_s, None
        while self._backlog and (line := self._read_line(deadline_s)) is not None:
            last = line
            if is_identity(line):
                self._last_identity = line
                self._backlog.arrived(Due.IDENTITY)
            elif is_error_entry(line):
                self._backlog.arrived(Due.ERROR_ENTRY)
        if last is None:
            raise NoReplyError(f"did not answer `{query}` within {self._timeout_s:g} s")
        if self._backlog:
            raise BadReplyError(f"sent {last[:60]!r} out of turn")
