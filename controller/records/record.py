"""The record that a run writes as it goes."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from ...calibration.result import FILE_NAME as CALIBRATION_FILE
from ...calibration.result import Calibration
from ...configs.errors import InputError
from ...drivers.links.logged import WireLog
from .files import replace_file
from .manifest import FILE_NAME as MANIFEST_FILE
from .manifest import FORMAT_VERSION, Manifest, timestamp
from .rows import Tables
from .run import Run

REPORT_FILE = "report.html"
WIRE_LOG_FILE = "wire.log"
RECORD_FILES = (
    MANIFEST_FILE,
    CALIBRATION_FILE,
    REPORT_FILE,
    WIRE_LOG_FILE,
    *(table.path.name for table in Tables(Path()).all),
)
RESERVE_BYTES = 131_072
MOST_REMARKS = 200


Progress = Callable[[str, int, int], None]
"""Hears the phase, how much of it is done, and about how much there is."""


class Record:
    def __init__(
        self,
        folder: Path,
        manifest: Manifest,
        before_write: Callable[[], None] = lambda: None,
        progress: Progress | None = None,
    ) -> None:
        self.folder, self.manifest = folder, manifest
        self.calibration: Calibration | None = None  # the one that the folder holds
        self._progress = progress or (lambda *_: None)
        self.tables = Tables(folder, before_write)
        self._before_write = before_write
        self._reserve = folder / ".reserve"

    def begin(self) -> None:
        """Mark the run as running, cut off torn rows, and set room aside for its last words."""
        self.manifest.status, self.manifest.reason, self.manifest.finished = "running", None, None
        self.manifest.format_version, self.manifest.fault_code = FORMAT_VERSION, None
        for table in self.tables.all:
            table.mend()
        self.save()
        self._reserve.write_bytes(bytes(RESERVE_BYTES))

    def enter(self, phase: str, done: int = 0, total: int = 1) -> None:
        if phase != self.manifest.phase:
            self.manifest.phase = phase
            self.save()
        self._progress(phase, done, max(total, done))

    def enter_block(self, block: int) -> None:
        if self.manifest.blocks > 1:
            self._progress("blocks", block, self.manifest.blocks)

    def warn(self, *warnings: str) -> None:
        for warning in warnings:
            if warning not in self.manifest.warnings:
                _remark(self.manifest.warnings, warning)

    def note_recovery(self, text: str) -> None:
        _remark(self.manifest.recoveries, f"{timestamp()}, in {self.manifest.phase}: {text}")

    def doubt_unchecked(self, reason: str) -> None:
        """Mark the blocks of `track.csv` since the last good home check."""
        table, first, end = self.tables.track, 0, 0
        for row in table:
            end = row.block + 1
            first = end if row.checked or row.in_doubt else first
        if first < end:
            self.warn(f"The positions from block {first} to {end - 1} are in doubt: {reason}")
            table.replace(
                row._replace(in_doubt=row.in_doubt or row.block >= first) for row in table
            )

    def save_calibration(self, calibration: Calibration) -> None:
        self._before_write()
        replace_file(self.folder / CALIBRATION_FILE, calibration.to_yaml())
        self.calibration = calibration

    def as_run(self) -> Run:
        return Run(self.folder, self.manifest, self.calibration)

    def save(self) -> None:
        replace_file(self.folder / MANIFEST_FILE, self.manifest.model_dump_json(indent=2) + "\n")

    def save_last(self) -> None:
        """Works on a full disk too, in the room that was set aside."""
        self._reserve.unlink(missing_ok=True)
        self.save()

    @contextmanager
    def wire_log(self) -> Iterator[WireLog]:
        """A failed write is noted, not raised: it must never keep a stop command from a device."""

        def write(line: str) -> None:
            try:
                file.write(f"{line}\n".encode())
            except OSError as error:
                self.warn(f"{WIRE_LOG_FILE} is incomplete: {error.strerror}.")

        with (self.folder / WIRE_LOG_FILE).open("ab", buffering=0) as file:
            write(f"# format_version 1; opened {timestamp()}; seconds, device, > sent or < read")
            yield write


@contextmanager
def exclusively(folder: Path) -> Iterator[None]:
    """Keep a second process out of a folder. A killed process's lock ends with it."""
    path = folder / ".lock"
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(path, timeout=0))
        except Timeout as error:
            raise InputError(f"the run in {folder} is still going, in another process.") from error
        except OSError as error:
            raise InputError(f"cannot write to {folder}: {error.strerror}.") from error
        try:
            yield
        finally:
            with suppress(OSError):  # on Windows, the lock removes its own file
                path.unlink()


def _remark(remarks: list[str], text: str) -> None:
    """A long run's list stays short: past the limit, each remark takes the last one's place."""
    remarks[MOST_REMARKS - 1 :] = [text]
