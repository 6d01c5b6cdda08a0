"""Where output goes, and which exit status each outcome earns."""

import errno
import json
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn, TextIO

import typer

from ...configs.errors import InputError
from ...drivers.clock import WallClock
from ...drivers.errors import DeviceError

BAD_INPUT, DEVICE_FAULT, INTERRUPTED = 2, 3, 130
REDRAW_S = 0.1
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # from files and instruments


class Terminal:
    def __init__(self, as_json: bool) -> None:
        self._as_json = as_json

    def show(self, result: Mapping[str, Any], lines: Iterable[str]) -> None:
        """The result as one JSON object, or else as text for people."""
        for warning in result.get("warnings", []):
            aside(f"warning: {warning}")
        text = "\n".join(lines)
        if self._as_json:
            aside(text)
        with _unless_closed(sys.stdout):
            print(json.dumps(result) if self._as_json else _printable(text), flush=True)

    def fail(self, status: int, message: str, error: BaseException) -> NoReturn:
        aside("\n".join([message, *getattr(error, "__notes__", [])]))
        if self._as_json:
            failure = {"error": message.removeprefix("error: "), "exit_status": status}
            code = {"fault_code": error.code} if isinstance(error, DeviceError) else {}
            with _unless_closed(sys.stdout):
                print(json.dumps(failure | code), flush=True)
        raise typer.Exit(status)


@contextmanager
def terminal(as_json: bool) -> Iterator[Terminal]:
    """Turn every foreseen failure into one message and its exit status."""
    output = Terminal(as_json)
    try:
        yield output
    except InputError as error:
        output.fail(BAD_INPUT, f"error: {error}", error)
    except DeviceError as error:
        output.fail(DEVICE_FAULT, f"error: {error}", error)
    except KeyboardInterrupt as error:
        output.fail(INTERRUPTED, "interrupted.", error)


def aside(text: str) -> None:
    with _unless_closed(sys.stderr):
        print(_printable(text), file=sys.stderr, flush=True)


@contextmanager
def progress_display() -> Iterator[Callable[[str, int, int], None]]:
    """Bars on a terminal; in a log, one line for each phase and for each block."""
    if not sys.stderr.isatty():
        yield _LoggedProgress()
        return
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    bars = Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False)
    of_blocks, of_phase = bars.add_task("", visible=False), bars.add_task("open")

    def show(phase: str, done: int, total: int) -> None:
        task = of_blocks if phase == "blocks" else of_phase
        bars.update(task, description=phase, completed=done, total=total + 1e-9, visible=True)

    def draw(action: Callable[[], None]) -> None:
        with _unless_closed(sys.__stderr__ or sys.stderr):
            action()

    draw(bars.start)
    stop_drawing = WallClock().every(REDRAW_S, lambda: draw(bars.refresh))
    try:
        yield show
    finally:
        stop_drawing()
        draw(bars.stop)


class _LoggedProgress:
    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, phase: str, done: int, total: int) -> None:
        if phase == "blocks":
            aside(f"{done} of {total} blocks done")
        elif phase not in self._seen:
            self._seen.add(phase)
            aside(f"{phase}...")


@contextmanager
def _unless_closed(stream: TextIO) -> Iterator[None]:
    """A closed terminal or pipe must neither end a measurement nor change the exit status."""
    try:
        yield
    except OSError as error:
        if stream is sys.stdout and error.errno not in (errno.EIO, errno.EPIPE, errno.EINVAL):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # for what it still buffers


def _printable(text: str) -> str:
    return _CONTROL_CHARACTERS.sub("?", text)
