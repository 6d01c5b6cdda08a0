"""Homing, and one move."""

from typing import Any

from ...configs.schema import Config
from ...drivers.interrupts import interruptible
from ...drivers.links.logged import WireLog
from ..bench.bench import nearest_step
from ..bench.opening import opened, scratch_record
from ..bench.setup import Setup


def home(config: Config, *, log: WireLog | None = None) -> dict[str, Any]:
    """Find the home switch, and go to position 0."""
    return move(config, 0.0, log=log)


def move(config: Config, position_mm: float, *, log: WireLog | None = None) -> dict[str, Any]:
    """Home, and go to the step nearest a position; at half speed without a calibration.

    Someone is at the bench, so a fault is told at once, and nothing is tried again.
    """
    step, setup = (
        nearest_step(config, position_mm),
        Setup.checked(config, ["stage"], calibrates=False),
    )
    rig = setup.rig()
    with (
        interruptible(),
        scratch_record(config) as record,
        opened(setup, rig, record, log) as bench,
    ):
        rig.axis.home()
        if step:  # only a trial that the switch confirms shows that the motor can get there
            rig.axis.move(step, bench.drive)
            rig.axis.verify()
        move_s = rig.axis.move(step, bench.drive)
    return {
        "position_mm": bench.position_mm,
        "step": step,
        "move_s": move_s,
        "warnings": bench.warnings + rig.unsafe,
        "simulated": rig.simulated,
    }
