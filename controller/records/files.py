"""Making output folders, and writing files so that a crash leaves the old one or the new one."""

import os
import time
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ...configs.errors import InputError
from ...configs.paths import user_path
from ...drivers.interrupts import uninterrupted

RUNS = Path("runs")
RENAME_TRIES = 20


def new_folder(out: str | Path | None, command: str, our_files: Iterable[str]) -> Path:
    """The folder that the user named, if none of our files is in it, or else a dated one."""
    try:
        if out is None:
            return _dated_folder(command)
        folder = user_path(out)
        folder.mkdir(parents=True, exist_ok=True)
        taken = [name for name in our_files if (folder / name).exists()]
    except OSError as error:
        raise InputError(
            f"cannot make the folder {out or RUNS}: {error.strerror}. Name another with `--out`."
        ) from error
    if taken:
        raise InputError(
            f"{folder} already holds {taken[0]}, and a run is never overwritten. Name another "
            "folder with `--out`, or go on with an unfinished run by `mastage resume`."
        )
    return folder


def replace_file(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.part")
    with uninterrupted:
        try:
            with draft.open("w", encoding="utf-8", errors="replace", newline="\n") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            _rename(draft, path)
        finally:
            draft.unlink(missing_ok=True)


def _rename(draft: Path, path: Path) -> None:
    """Windows refuses for as long as a reader or a virus scanner holds the old file."""
    for _ in range(RENAME_TRIES - 1):
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(0.1)
    draft.replace(path)


def _dated_folder(command: str) -> Path:
    RUNS.mkdir(exist_ok=True)
    name, number = f"{datetime.now():%Y-%m-%d_%H%M%S}_{command}", 1
    while True:
        folder = RUNS / (name if number == 1 else f"{name}_{number}")
        try:
            folder.mkdir()
        except FileExistsError:
            number += 1
        else:
            return folder
