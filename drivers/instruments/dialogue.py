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
from .backlog import Backlog, Due
from .replies import (
    BadReplyError,
    NoReplyError,
    RefusalError,
    could_be_identity,
    is_error_entry,
    parse_error_code,
)

MAX_ATTEMPTS = 8
MAX_TIMEOUTS = 3
MAX_REFUSALS = 6  # a damaged command is refused too, so a few refusals prove nothing
MAX_QUEUED_ERRORS = 40
LONG_WAIT_S = 1.0  # Ctrl-C does not wait for an instrument that is busy for longer

Result = TypeVar("Result")


class Dialogue:
    def __init__(
        self, link: Link, clock: Clock, dialect: Dialect, role: Role, timeout_s: float
    ) -> None:
        self.name = link.name if role in link.name else f"the {role} at {link.name}"
        self.identity = self._last_identity = ""
        self._link, self._clock, self._dialect = link, clock, dialect
        self._role, self._timeout_s = role, timeout_s
        self._lines = LineReader(link, clock, dialect.terminator[-1].encode())
        self._backlog = Backlog()
        self._complaints: list[str] = []  # found in the error queue while retrying

    def identify(self) -> str:
        """Learn who is there, and refuse an instrument that the profile is not meant for."""
        self.identity = self.retry(self._ask_identity_twice, in_step=False)
        self._backlog.doubt()  # one of those replies may have been meant for an earlier program
        models = self._dialect.models
        if models and not any(model.lower() in self.identity.lower() for model in models):
            raise SetupError(
                f"{self.name} calls itself {self.identity!r}, but its profile is for "
                f"{' or '.join(models)}. Check `profile` and `resource` under "
                f"`devices.{self._role}`; for a compatible model, extend the profile's `models`."
            )
        return self.identity

    def configure(self, command: str) -> None:
        """Send a setting, and make sure that the instrument has no objection."""

        def send() -> None:
            self.write(command)
            self.check_errors(command)

        self.retry(send)

    def retry(
        self,
        attempt: Callable[[], Result],
        refusal: type[DeviceError] = SetupError,
        in_step: bool = True,
    ) -> Result:
        """Repeat some exchanges until they succeed. They must be safe to repeat."""
        failures: list[BadReplyError] = []
        self._complaints = []
        while _may_try_again(failures):
            try:
                if in_step:
                    self.get_in_step()
                return attempt()
            except BadReplyError as failure:
                self._backlog.doubt()
                failures.append(failure)
        raise self._giving_up(failures, refusal) from failures[-1]

    def write(self, command: str) -> None:
        with uninterrupted:
            self._link.write((command + self._dialect.terminator).encode("ascii"))
            if self._dialect.pause_s:
                self._clock.sleep(self._dialect.pause_s)

    def query(self, command: str, busy_s: float = 0.0) -> str:
        """One reply. `busy_s` is how long the instrument may work before it is due."""
        wait_s = busy_s + self._timeout_s
        with uninterrupted if busy_s < LONG_WAIT_S else nullcontext():
            assert not self._backlog, "a query needs `get_in_step` first"
            self._backlog.doubt()  # and so it stays, if the wait is cut short
            self.write(command)
            reply = self._lines.read_line(self._clock.now_s() + wait_s)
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
            self._complaints += self.take_errors()  # old ones, and those of the mishap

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
        while self._backlog and (line := self._lines.read_line(deadline_s)) is not None:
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

    def _giving_up(self, failures: list[BadReplyError], refusal: type[DeviceError]) -> DeviceError:
        keys = f"under `devices.{self._role}`"
        if _count(failures, RefusalError) == MAX_REFUSALS:
            return refusal(
                f"{self.name} {failures[-1]}. Look that up in its manual, and check that "
                f"`profile` {keys} suits this model."
            )
        complaint = "".join(f" Its error queue held {entry}." for entry in self._complaints[-1:])
        # A bad line also garbles commands, so a refusal among its faults is only a symptom.
        cause = min(failures, key=lambda failure: isinstance(failure, RefusalError))
        return LinkError(
            f"{self.name} {cause}, and {len(failures) - 1} more tries failed.{complaint} "
            f"Check its power and cable, and `resource`, `profile` and `timeout_s` {keys}."
        )


def _may_try_again(failures: list[BadReplyError]) -> bool:
    return (
        len(failures) < MAX_ATTEMPTS
        and _count(failures, NoReplyError) < MAX_TIMEOUTS
        and _count(failures, RefusalError) < MAX_REFUSALS
    )


def _count(failures: list[BadReplyError], kind: type[BadReplyError]) -> int:
    return sum(isinstance(failure, kind) for failure in failures)
