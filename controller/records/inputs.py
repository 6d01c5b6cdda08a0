"""Copies of the files that a config names, so that a run can go on from its folder alone."""

import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...calibration.result import FILE_NAME as CALIBRATION_FILE
from ...calibration.result import Calibration
from ...configs.errors import InputError
from ...configs.loader import load_config
from ...configs.schema import Config
from ...configs.schema.devices import INSTRUMENT_ROLES
from .record import Record
from .run import Run

INPUTS = "inputs"
_PLUMBING = ("port", "resource", "baud", "timeout_s")


def keep_inputs(record: Record, config: Config, calibration: Calibration | None) -> None:
    if calibration is not None and record.calibration is None:
        record.save_calibration(calibration)
    for key, path in _named_files(config):
        if not (copy := _copy_of(record.folder, key, path)).exists() and path.is_file():
            copy.parent.mkdir(exist_ok=True)
            shutil.copyfile(path, draft := copy.with_suffix(".part"))
            draft.replace(copy)


def resumed_config(run: Run, overrides: Mapping[str, Any]) -> Config:
    """The stored config, without the faults that it has already rehearsed."""
    for key in overrides:
        if not key.startswith(("sim.", "recovery.")) and not key.endswith(_PLUMBING):
            raise InputError(
                f"`{key}` cannot change in the middle of a run. Only the devices' addresses, "
                "`recovery` and `sim` can."
            )
    kept: dict[str, Any] = {"sim.faults": []}
    for key, path in _named_files(run.config):
        # A replayed table stands for the channel, which is whatever it is now.
        is_live = key.startswith("sim.") and path.exists()
        if not is_live and (copy := _copy_of(run.folder, key, path)).exists():
            kept[key] = copy
    if run.config.calibration.file is not None and run.calibration is not None:
        kept["calibration.file"] = run.folder / CALIBRATION_FILE
    return load_config(run.config, kept | dict(overrides))


def _named_files(config: Config) -> Iterator[tuple[str, Path]]:
    names = {
        "calibration.torque_table": config.calibration.torque_table,
        "sim.scan_file": config.sim.scan_file,
        "sim.recording": config.sim.recording,
    }
    for role in INSTRUMENT_ROLES:
        if (device := getattr(config.devices, role)) and Path(device.profile).suffix:
            names[f"devices.{role}.profile"] = device.profile
    return ((key, Path(name)) for key, name in names.items() if name is not None)


def _copy_of(folder: Path, key: str, path: Path) -> Path:
    return folder / INPUTS / f"{key}{path.suffix}"
