"""Where output goes, and which exit status each outcome earns."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import typer

from ...configs.errors import InputError
from ...drivers.errors import DeviceError

BAD_INPUT, DEVICE_FAULT, INTERRUPTED = 2, 3, 130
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
        print(json.dumps(result) if self._as_json else _printable(text), flush=True)

    def fail(self, status: int, message: str, error: BaseException) -> NoReturn:
        aside("\n".join([message, *getattr(error, "__notes__", [])]))
        if self._as_json:
            failure = {"error": message.removeprefix("error: "), "exit_status": status}
            code = {"fault_code": error.code} if isinstance(error, DeviceError) else {}
            with suppress(OSError):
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
    with suppress(OSError):  # a closed terminal must not end a measurement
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
    with Progress(*columns, console=Console(stderr=True), transient=True) as bars:
        of_blocks, of_phase = bars.add_task("", visible=False), bars.add_task("open")

        def show(phase: str, done: int, total: int) -> None:
            task = of_blocks if phase == "blocks" else of_phase
            bars.update(task, description=phase, completed=done, total=total + 1e-9, visible=True)

        yield show


class _LoggedProgress:
    def __init__(self) -> None:
        self._seen: set[str] = set()

    def __call__(self, phase: str, done: int, total: int) -> None:
        if phase == "blocks":
            aside(f"{done} of {total} blocks done")
        elif phase not in self._seen:
            self._seen.add(phase)
            aside(f"{phase}...")


def _printable(text: str) -> str:
    return _CONTROL_CHARACTERS.sub("?", text)
