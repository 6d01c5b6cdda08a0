"""Carrying work through faults: make the bench safe, mend it, and go on."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from ...drivers.errors import DeviceError, LinkError, PositionLostError, SetupError, StoppedError
from ...drivers.rig import Rig
from ..records.record import Record

SIGNS_OF_A_SLIP = ("lost_steps", "switch")  # a stage that has slipped may run into a switch

Result = TypeVar("Result")
OnDoubt = Callable[[str], None]
"""Hears why the positions since the last home check cannot be trusted."""


class Recovery:
    def __init__(self, rig: Rig, record: Record, slow_down: Callable[[], None]) -> None:
        self._rig, self._record, self._slow_down = rig, record, slow_down
        self._on_doubt: OnDoubt = lambda _: None
        self._is_at_work = False
        self.homing_s = 0.0  # of all recoveries so far, for those who count the motor's energy

    @contextmanager
    def telling(self, on_doubt: OnDoubt) -> Iterator[None]:
        before, self._on_doubt = self._on_doubt, on_doubt
        try:
            yield
        finally:
            self._on_doubt = before

    def persist(self, work: Callable[[], Result]) -> Result:
        """Do the work, and after a fault mend the bench and do it again, a few times at most.

        Work within work is not repeated by itself: the outer work is, as a whole.
        """
        if self._is_at_work:
            return work()
        self._is_at_work = True
        try:
            return self._attempts(work)
        finally:
            self._is_at_work = False

    def _attempts(self, work: Callable[[], Result]) -> Result:
        faults: list[DeviceError] = []
        while True:
            try:
                self._rig.require_no_stop()
                if faults:
                    self._mend(faults)
                return work()
            except StoppedError as stop:
                self._rig.stop = stop
                raise
            except SetupError:
                raise
            except DeviceError as fault:
                faults.append(fault)
                self._after(faults)

    def _after(self, faults: list[DeviceError]) -> None:
        may_retry = len(faults) <= self._rig.config.recovery.attempts
        if may_retry:
            self._record.note_recovery(str(faults[-1]))
        self._rig.make_safe()
        if isinstance(faults[-1], PositionLostError):
            self._on_doubt(str(faults[-1]))
        if not may_retry:
            raise _giving_up(faults) from faults[-1]
        if isinstance(faults[-1], PositionLostError) and faults[-1].code in SIGNS_OF_A_SLIP:
            self._slow_down()

    def _mend(self, faults: list[DeviceError]) -> None:
        rig = self._rig
        self._record.save()
        rig.clock.sleep(rig.config.recovery.wait_s * 2 ** (len(faults) - 1))
        if isinstance(faults[-1], LinkError) or not rig.is_open:
            rig.reopen()
        started_s = rig.clock.now_s()
        try:
            has_kept_count = rig.axis.rehome()
        finally:
            self.homing_s += rig.clock.now_s() - started_s
        if not has_kept_count:
            self._on_doubt(f"the count did not survive a fault: {faults[0]}")


def _giving_up(faults: list[DeviceError]) -> DeviceError:
    first, last = faults[0], faults[-1]
    tries = f" {len(faults) - 1} attempts to recover failed." if len(faults) > 1 else ""
    began = f" It began with: {first}" if str(first) != str(last) else ""
    return last.reworded(f"{last}{tries}{began}")
