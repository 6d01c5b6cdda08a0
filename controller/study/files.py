"""A study's files. Its JSON lists their checksums, so a later study knows what it may replace."""

import csv
import hashlib
import io
import json
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...configs.errors import InputError
from ...configs.schema import Config
from .plots import render
from .studies import Result

FORMAT = "mastage-study/1"
SUFFIXES = (".csv", ".png", ".pdf")


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Refuse, before any work, a folder that cannot be written or holds others' files."""
    with _writing(folder):
        for name in names:
            _check_replaceable(folder, name)
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()


def save(
    folder: Path, name: str, result: Result, head: dict[str, Any], config: Config
) -> list[Path]:
    by_suffix = {".csv": _csv(result)} | render(result.draw)
    contents = {name + suffix: content for suffix, content in by_suffix.items()}
    record = {"format": FORMAT, "mastage": version("mastage")} | head | result.summary
    record["config"] = config.model_dump(mode="json")
    record["sha256"] = {file: _checksum(content) for file, content in contents.items()}
    contents[f"{name}.json"] = json.dumps(record, indent=2).encode() + b"\n"
    with _writing(folder):
        _check_replaceable(folder, name)  # a long study leaves time for an edit
        for file, content in contents.items():
            (folder / file).write_bytes(content)
    return [folder / file for file in contents]


def _check_replaceable(folder: Path, name: str) -> None:
    checksums = _recorded_checksums(folder / f"{name}.json")
    for path in (folder / (name + suffix) for suffix in SUFFIXES):
        if path.exists() and checksums.get(path.name) != _checksum(path.read_bytes()):
            raise _not_ours(path)


def _recorded_checksums(path: Path) -> dict[str, str]:
    if not path.exists():
        return {}
    try:
        record = json.loads(path.read_bytes())
        if record["format"] == FORMAT:
            return dict(record["sha256"])
    except (ValueError, KeyError, TypeError) as error:
        raise _not_ours(path) from error
    raise _not_ours(path)


def _not_ours(path: Path) -> InputError:
    return InputError(
        f"{path} was not written by a study, or has been changed since, so it is not replaced. "
        "Move it, or choose another folder with `--out`."
    )


def _csv(result: Result) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(result.columns)
    for row in zip(*result.columns.values(), strict=True):
        writer.writerow(cell if isinstance(cell, str) else f"{cell:.10g}" for cell in row)
    return text.getvalue().encode()


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot write the study to {folder}: {error.strerror} ({error.filename or folder}). "
            "Choose another folder with `--out`."
        ) from error
