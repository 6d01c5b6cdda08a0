"""An open bench and its record, and the retries that carry work on it through faults."""

from collections.abc import Callable
from typing import TypeVar

from ...drivers.errors import DeviceError, LinkError, PositionLostError, SetupError
from ...drivers.rig import Rig
from ..records.record import Record

Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]
"""Hears the phase, how much of it is done, and about how much there is."""


class Session:
    def __init__(self, bench: Rig, record: Record, progress: Progress | None) -> None:
        self.bench, self.record, self.config = bench, record, bench.config
        self._progress = progress

    def report(self, phase: str, done: int = 0, total: int = 1) -> None:
        self.record.enter(phase)
        if self._progress is not None:
            self._progress(phase, done, max(total, done))

    def report_block(self, block: int, count: int) -> None:
        if self._progress is not None and count > 1:
            self._progress("blocks", block, count)

    def persist(
        self, work: Callable[[], Result], on_doubt: Callable[[str], None] = lambda _: None
    ) -> Result:
        """Do the work, and after a fault mend the bench and do it again, a few times at most.

        `on_doubt` hears why the positions since the last home check cannot be trusted.
        """
        faults: list[DeviceError] = []
        while True:
            try:
                if faults:
                    self._mend(faults, on_doubt)
                return work()
            except SetupError:
                raise
            except DeviceError as fault:
                faults.append(fault)
                may_retry = len(faults) <= self.config.recovery.attempts
                if may_retry:
                    self.record.note_recovery(str(fault))
                self.bench.make_safe()
                if isinstance(fault, PositionLostError):
                    on_doubt(str(fault))
                if not may_retry:
                    raise _giving_up(faults) from fault

    def _mend(self, faults: list[DeviceError], on_doubt: Callable[[str], None]) -> None:
        bench = self.bench
        self.record.save()
        bench.clock.sleep(self.config.recovery.wait_s * 2 ** (len(faults) - 1))
        if isinstance(faults[-1], LinkError) or not bench.is_open:
            bench.reopen()
        if not bench.axis.rehome():
            on_doubt(f"the count did not survive a fault: {faults[0]}")


def _giving_up(faults: list[DeviceError]) -> DeviceError:
    first, last = faults[0], faults[-1]
    tries = f" {len(faults) - 1} attempts to recover failed." if len(faults) > 1 else ""
    began = f" It began with: {first}" if str(first) != str(last) else ""
    return type(last)(f"{last}{tries}{began}")
