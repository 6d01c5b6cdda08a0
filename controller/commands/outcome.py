"""Closing a record with the truth about how its run ended."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...configs.errors import InputError
from ...drivers.errors import DeviceError, SetupError
from ...drivers.interrupts import uninterrupted
from ...drivers.rig import Rig
from ..records.manifest import Status, timestamp
from ..records.record import Record
from ..report.page import render_into_folder


@contextmanager
def concluding(record: Record, rig: Rig) -> Iterator[None]:
    """Wraps the open bench, so the devices are safe before the outcome is written."""
    record.manifest.simulated |= rig.simulated
    try:
        with _disk_faults_in_words(record):
            yield
            if rig.unsafe:
                raise DeviceError(f"the measurements are done, but {rig.unsafe.pop(0)}")
            _close(record, "complete", None)
    except BaseException as error:
        if record.manifest.status == "complete" and isinstance(error, KeyboardInterrupt):
            return  # it came too late to stop anything
        with uninterrupted:
            status, reason = _outcome(error)
            record.manifest.fault_code = error.code if isinstance(error, DeviceError) else None
            for risk in rig.unsafe:
                error.add_note(f"warning: {risk}")
            with suppress(OSError, InputError):  # resuming tries again
                record.doubt_unchecked("the run stopped before its next home check.")
            try:
                _close(record, status, " Also, ".join([reason, *rig.unsafe]))
            except OSError as disk_error:
                error.add_note(f"The record could not be closed: {disk_error.strerror}.")
            error.add_note(_next_step(record, error))
        raise


@contextmanager
def _disk_faults_in_words(record: Record) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DeviceError(
            f"{_why_unwritable(record, error)} Every finished row is kept.", code="disk"
        ) from error


def _why_unwritable(record: Record, error: OSError) -> str:
    if isinstance(error, PermissionError) and (path := error.filename2 or error.filename):
        return (
            f"cannot write {path}: {error.strerror}. It may be read-only, or open in a "
            "spreadsheet: close it there, and look only at copies while a run goes on."
        )
    return f"cannot write to the disk at {record.folder}: {error.strerror or error}."


def _next_step(record: Record, error: BaseException) -> str:
    """A wrong set-up may need another config, which a resumed run cannot have."""
    if isinstance(error, InputError | SetupError) or record.manifest.command == "read":
        return f"The record is in {record.folder}"
    quote = '"' if " " in str(record.folder) else ""
    return f"To go on where it stopped: mastage resume {quote}{record.folder}{quote}"


def _outcome(error: BaseException) -> tuple[Status, str]:
    if isinstance(error, KeyboardInterrupt):
        return "interrupted", f"interrupted by {error.args[0] if error.args else 'SIGINT'}."
    expected = isinstance(error, DeviceError | InputError)
    return "failed", str(error) if expected else f"{type(error).__name__}: {error}"


def _close(record: Record, status: Status, reason: str | None) -> None:
    """`run.json` comes last, so that a run killed before then does not read as complete."""
    with uninterrupted:
        manifest = record.manifest
        manifest.status, manifest.reason, manifest.finished = status, reason, timestamp()
        try:
            render_into_folder(record.as_run())
        except Exception as error:  # the report can be made again; the outcome cannot
            record.warn(f"The report could not be written: {error}. Try `mastage report`.")
        record.save_last()
