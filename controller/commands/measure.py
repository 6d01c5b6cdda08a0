"""The commands that keep a record: from checked input to a closed folder, however they end."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from ...calibration.result import Calibration
from ...configs.errors import InputError
from ...configs.loader import load_config
from ...configs.schema import Config
from ...configs.schema.devices import ROLES, Role
from ...drivers.interfaces import Receiver
from ...drivers.interrupts import interruptible
from ...drivers.rig import Rig
from ..bench.opening import opened
from ..bench.setup import Setup, whole_count
from ..experiment import run as experiment
from ..experiment.track import loop
from ..records.files import new_folder
from ..records.inputs import keep_inputs, resumed_config
from ..records.manifest import Command, Manifest, run_folder
from ..records.record import RECORD_FILES, Progress, Record, exclusively
from ..records.run import Run, load_run
from ..tracking.policies import named_policy, resumed_policy
from ..tracking.situation import Policy
from .outcome import concluding

Folder = str | Path | None
TRACK_BLOCKS = 100


class Job(NamedTuple):
    work: Callable[..., None]  # on a bench; `track`'s also takes the policy
    roles: tuple[Role, ...]
    calibrates: bool

    def checked(
        self, config: Config, receiver: Receiver | None, calibration: Calibration | None = None
    ) -> Setup:
        return Setup.checked(
            config,
            self.roles,
            calibrates=self.calibrates,
            calibration=calibration,
            receiver=receiver,
        )


JOBS: dict[Command, Job] = {
    "run": Job(experiment.run, ROLES, calibrates=True),
    "calibrate": Job(experiment.calibrate, ("stage", "motor_meter"), calibrates=True),
    "scan": Job(experiment.scan, ("stage", "rf_meter", "transmitter", "vna"), calibrates=False),
    "track": Job(loop.track, ROLES, calibrates=True),
}


def run(
    config: Config,
    out: Folder = None,
    *,
    blocks: int = 1,
    receiver: Receiver | None = None,
    progress: Progress | None = None,
    log_bytes: bool = False,
) -> Run:
    """Home, calibrate, and for each block scan, plan, move, transmit and measure."""
    return _start("run", config, receiver, out, whole_count("blocks", blocks), progress, log_bytes)


def track(
    config: Config,
    out: Folder = None,
    *,
    blocks: int = TRACK_BLOCKS,
    policy: str | Policy = "adaptive",
    receiver: Receiver | None = None,
    progress: Progress | None = None,
    log_bytes: bool = False,
) -> Run:
    """Serve blocks back to back, with every look, move and home check paid for out of them."""
    return _start(
        "track", config, receiver, out, whole_count("blocks", blocks), progress, log_bytes, policy
    )


def calibrate(
    config: Config, out: Folder = None, *, progress: Progress | None = None, log_bytes: bool = False
) -> Run:
    """Measure the motor afresh, whatever `calibration.file` says."""
    fresh = load_config(config, {"calibration.file": None})
    return _start("calibrate", fresh, None, out, 1, progress, log_bytes)


def scan(
    config: Config,
    out: Folder = None,
    *,
    receiver: Receiver | None = None,
    progress: Progress | None = None,
    log_bytes: bool = False,
) -> Run:
    """Measure the gain along the stage into `scan.csv`."""
    return _start("scan", config, receiver, out, 1, progress, log_bytes)


def resume(
    folder: str | Path,
    overrides: Mapping[str, Any] | None = None,
    *,
    policy: Policy | None = None,
    receiver: Receiver | None = None,
    progress: Progress | None = None,
    log_bytes: bool = False,
) -> Run:
    """Finish the run in a folder. Overrides may say where its devices are plugged in now.

    One that had the user's own policy or receiver needs that again.
    """
    with exclusively(folder := run_folder(folder)):
        earlier = load_run(folder)
        if earlier.status == "complete":
            return earlier
        if (job := JOBS.get(earlier.manifest.command)) is None:
            raise InputError(f"a `{earlier.manifest.command}` has nothing to resume. Run it again.")
        policy = resumed_policy(earlier.manifest.policy, policy)
        setup = job.checked(resumed_config(earlier, overrides or {}), receiver, earlier.calibration)
        rig = setup.rig()
        record = Record(folder, earlier.manifest, rig.ports.require_disk_space, progress)
        record.calibration = earlier.calibration
        changes = "".join(f", with {key}={value}" for key, value in (overrides or {}).items())
        record.note_recovery(
            f"resumed{changes}, after: {earlier.reason or 'the process was killed'}"
        )
        return _conduct(setup, rig, record, log_bytes, policy)


def _start(
    command: Command,
    config: Config,
    receiver: Receiver | None,
    out: Folder,
    blocks: int,
    progress: Progress | None,
    log_bytes: bool,
    policy: str | Policy | None = None,
) -> Run:
    setup = JOBS[command].checked(config, receiver)
    rig, manifest = setup.rig(), Manifest.new(command, config, blocks)
    manifest.policy, policy = named_policy(policy) if command == "track" else (None, None)
    with exclusively(folder := new_folder(out, command, RECORD_FILES)):
        record = Record(folder, manifest, rig.ports.require_disk_space, progress)
        return _conduct(setup, rig, record, log_bytes, policy)


def _conduct(setup: Setup, rig: Rig, record: Record, log_bytes: bool, policy: Policy | None) -> Run:
    with interruptible(), concluding(record, rig), ExitStack() as stack:
        record.begin()
        keep_inputs(record, setup.config, setup.calibration)
        log = stack.enter_context(record.wire_log()) if log_bytes else None
        bench = stack.enter_context(opened(setup, rig, record, log))
        JOBS[record.manifest.command].work(bench, *([] if policy is None else [policy]))
    return record.as_run()
