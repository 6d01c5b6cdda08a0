"""The failed tries at one exchange: when to give up, and what to blame."""

from ..errors import DeviceError, LinkError
from .replies import BadReplyError, NoReplyError, RefusalError, is_aftermath

MAX_ATTEMPTS = 8
MAX_TIMEOUTS = 3
MAX_REFUSALS = 6  # a damaged command is refused too, so a few refusals prove nothing


class Attempts:
    def __init__(self) -> None:
        self.failures: list[BadReplyError] = []
        self._complaints: list[str] = []  # what the error queue held after each failure

    def note_queue(self, entries: list[str]) -> None:
        if self.failures:
            self._complaints += [entry for entry in entries if not is_aftermath(entry)][-1:]

    @property
    def just_timed_out(self) -> bool:
        return bool(self.failures) and isinstance(self.failures[-1], NoReplyError)

    def may_go_on(self) -> bool:
        return (
            len(self.failures) < MAX_ATTEMPTS
            and self._count(NoReplyError) < MAX_TIMEOUTS
            and self._count(RefusalError) < MAX_REFUSALS
        )

    def verdict(self, name: str, role: str, refusal: type[DeviceError]) -> DeviceError:
        keys = f"under `devices.{role}`"
        look_up = f"Look that up in its manual, and check that `profile` {keys} suits this model."
        if self._count(RefusalError) == MAX_REFUSALS:
            return refusal(f"{name} {self.failures[-1]}. {look_up}")
        # A bad line also garbles commands, so a refusal among its faults is only a symptom.
        cause = min(self.failures, key=lambda failure: isinstance(failure, RefusalError))
        story = f"{name} {cause}, and {len(self.failures) - 1} more tries failed."
        if self._complaints:
            story += f" Its error queue held {self._complaints[-1]}."
        if self._has_one_complaint_each_time():
            return LinkError(f"{story} {look_up}", code="setup")
        advice = f"Check its power and cable, and `resource`, `profile` and `timeout_s` {keys}."
        if name.upper().endswith("::SOCKET") and isinstance(cause, NoReplyError):
            advice += " If it awaits a trigger, use an `::INSTR` resource, which can clear it."
        return LinkError(f"{story} {advice}")

    def _has_one_complaint_each_time(self) -> bool:
        """Then the line is sound, and the instrument has its reason not to answer."""
        alike = len(set(map(str, self.failures))) == len(set(self._complaints)) == 1
        return alike and len(self._complaints) == len(self.failures) - 1

    def _count(self, kind: type[BadReplyError]) -> int:
        return sum(isinstance(failure, kind) for failure in self.failures)
