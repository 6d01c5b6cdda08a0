"""`run.json`: what a run was asked to do, on which bench, and how far it got."""

import json
import platform
from datetime import datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ...configs.errors import InputError
from ...configs.paths import user_path
from ...configs.schema import Config
from ...configs.text import read_text
from ...configs.validation import require_format_version, validate
from ...drivers.errors import FaultCode

FILE_NAME = "run.json"
FORMAT_VERSION = 2
MAX_BYTES = 10_000_000
PACKAGES = ("mastage", "numpy", "scipy", "pyserial", "pyvisa", "pyvisa-py")

Command = Literal["run", "calibrate", "scan", "read", "track"]
Status = Literal["running", "complete", "failed", "interrupted"]


class Manifest(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format_version: Literal[1, 2] = FORMAT_VERSION
    command: Command
    status: Status = "running"  # a killed run stays so
    reason: str | None = None
    fault_code: FaultCode | None = None
    phase: str = "open"
    started: str
    finished: str | None = None
    simulated: bool = False
    seed: int
    blocks: int = Field(ge=1)
    policy: str | None = None  # of a `track`
    result: dict[str, Any] = {}
    warnings: list[str] = []
    recoveries: list[str] = []
    rows_in_doubt: str | None = None  # why the unfinished scan must still be discarded
    instruments: dict[str, str] = {}
    versions: dict[str, str]
    config: dict[str, Any]

    @classmethod
    def new(cls, command: Command, config: Config, blocks: int) -> "Manifest":
        return cls(
            command=command,
            started=timestamp(),
            seed=config.sim.seed,
            blocks=blocks,
            versions={"python": platform.python_version()} | {p: _version(p) for p in PACKAGES},
            config=config.model_dump(mode="json"),
        )


def run_folder(name: str | Path) -> Path:
    """The folder that a user means, having named it or its `run.json`."""
    path = user_path(name)
    folder = path.parent if path.name == FILE_NAME else path
    if not (folder / FILE_NAME).is_file():
        raise InputError(f"{folder} is no run's folder: it has no {FILE_NAME}.")
    return folder


def read_manifest(folder: Path) -> Manifest:
    path = folder / FILE_NAME
    try:
        values = json.loads(read_text(path, MAX_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}.") from error
    require_format_version(values, FORMAT_VERSION, str(path), "run's record")
    return validate(Manifest, values, str(path))


def timestamp() -> str:
    return datetime.now().astimezone().isoformat(timespec="seconds")


def _version(package: str) -> str:
    try:
        return version(package)
    except PackageNotFoundError:
        return "unknown"
