"""The commands that keep a record: from checked input to a closed folder, however they end."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from ...configs.errors import InputError
from ...configs.instrument_profile import Profiles
from ...configs.loader import load_config
from ...configs.schema import Config
from ...configs.schema.devices import ROLES, Role
from ...drivers.errors import SetupError
from ...drivers.interrupts import catching_signals
from ...drivers.rig import Rig
from ..bench.recovery import Progress, Session
from ..bench.setup import (
    require_block_count,
    require_room_to_calibrate,
    require_safe_probe,
    require_suitable_controller,
    require_usable_motor,
)
from ..experiment import steps as experiment
from ..records.files import new_folder
from ..records.inputs import keep_inputs, resumed_config
from ..records.manifest import Command, Manifest, run_folder
from ..records.record import RECORD_FILES, Record, exclusively
from ..records.run import Run, load_run
from .outcome import concluding

Folder = str | Path | None


class Job(NamedTuple):
    work: Callable[[Session], None]
    roles: tuple[Role, ...]


JOBS: dict[Command, Job] = {
    "run": Job(experiment.run_blocks, ROLES),
    "calibrate": Job(experiment.calibrate_motor, ("stage", "motor_meter")),
    "scan": Job(experiment.scan_channel, ("stage", "rf_meter", "transmitter")),
}


def run(
    config: Config,
    out: Folder = None,
    *,
    blocks: int = 1,
    progress: Progress | None = None,
    log_bytes: bool = False,
) -> Run:
    """Home, calibrate, and for each block scan, plan, move, transmit and measure."""
    require_block_count(blocks)
    return _start("run", config, out, int(blocks), progress, log_bytes)


def calibrate(
    config: Config, out: Folder = None, *, progress: Progress | None = None, log_bytes: bool = False
) -> Run:
    """Measure the motor afresh, whatever `calibration.file` says."""
    fresh = load_config(config, {"calibration.file": None})
    return _start("calibrate", fresh, out, 1, progress, log_bytes)


def scan(
    config: Config, out: Folder = None, *, progress: Progress | None = None, log_bytes: bool = False
) -> Run:
    """Measure the gain along the stage into `scan.csv`."""
    return _start("scan", config, out, 1, progress, log_bytes)


def resume(
    folder: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    progress: Progress | None = None,
    log_bytes: bool = False,
) -> Run:
    """Finish the run in a folder. Overrides may say where its devices are plugged in now."""
    with exclusively(folder := run_folder(folder)):
        earlier = load_run(folder)
        if earlier.status == "complete":
            return earlier
        manifest = earlier.manifest
        if manifest.command not in JOBS:
            raise InputError(f"a `{manifest.command}` has nothing to resume. Run it again.")
        bench = _checked_bench(manifest.command, resumed_config(earlier, overrides or {}))
        record = Record(folder, manifest, bench.ports.require_disk_space)
        changes = "".join(f", with {key}={value}" for key, value in (overrides or {}).items())
        record.note_recovery(
            f"resumed{changes}, after: {earlier.reason or 'the process was killed'}"
        )
        return _conduct(bench, record, progress, log_bytes)


def _start(
    command: Command,
    config: Config,
    out: Folder,
    blocks: int,
    progress: Progress | None,
    log_bytes: bool,
) -> Run:
    bench = _checked_bench(command, config)
    with exclusively(folder := new_folder(out, command, RECORD_FILES)):
        record = Record(
            folder, Manifest.new(command, config, blocks), bench.ports.require_disk_space
        )
        return _conduct(bench, record, progress, log_bytes)


def _checked_bench(command: Command, config: Config) -> Rig:
    roles: set[Role] = set(JOBS[command].roles)
    require_usable_motor(config)
    if "rf_meter" in roles:
        require_safe_probe(config)
    if config.calibration.file is not None:
        roles.discard("motor_meter")
    elif "motor_meter" in roles:
        require_room_to_calibrate(config)
    return Rig(config, Profiles(config), roles)


def _conduct(bench: Rig, record: Record, progress: Progress | None, log_bytes: bool) -> Run:
    with catching_signals(), concluding(record, bench), ExitStack() as stack:
        record.begin()
        keep_inputs(record, bench.config)
        log = stack.enter_context(record.wire_log()) if log_bytes else None
        stack.enter_context(bench.opened(log))
        _require_same_instruments(record.manifest, bench)
        require_suitable_controller(bench, sweeps=bench.motor_meter is not None)
        JOBS[record.manifest.command].work(Session(bench, record, progress))
    return Run(record.folder, record.manifest)


def _require_same_instruments(manifest: Manifest, bench: Rig) -> None:
    for role, identity in bench.identities.items():
        if (recorded := manifest.instruments.setdefault(role, identity)) != identity:
            raise SetupError(
                f"the {role} was `{recorded}` when the run began, and is now `{identity}`. "
                "Plug the first one in again, or start a new run."
            )
    manifest.simulated = bench.simulated
