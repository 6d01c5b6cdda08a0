"""A block's own move, with the clock and the supply meter on it."""

from typing import NamedTuple

from ...drivers.errors import DeviceError
from ...physics.units import Array
from ..bench.bench import Bench
from ..bench.move_energy import MoveEnergy, Recording
from ..bench.repeats import energy_by_repeats
from ..bench.scoring import Truth
from ..planning.planner import Plan
from ..records.rows import TraceRow

JITTER_S = 0.02  # of a busy computer's timers


class TimedMove(NamedTuple):
    plan: Plan
    start_step: int
    time_s: float
    recorded: MoveEnergy | None  # by a digitiser
    truth: Truth


def timed_move(bench: Bench, plan: Plan, gain: Array) -> TimedMove:
    """Make the planned move, and release the motor unless it is to hold. RF must be off."""
    rig, start_step = bench.rig, bench.rig.axis.step or 0
    plan = bench.planner.with_backlash(plan, rig.axis.distance_rad(plan.step))
    bench.record.enter("move")
    idle_w = bench.idle_power_w if plan.move_s else None
    digitiser = rig.motor_meter.digitiser if rig.motor_meter and idle_w is not None else None
    recording = Recording(digitiser, plan.move_s) if digitiser else None
    time_s = rig.axis.move(plan.step, bench.drive, plan.cruise_rad_s)
    end_s = rig.clock.now_s()
    _require_prompt(bench, plan, time_s)
    truth = bench.referee.score(start_step, time_s, plan.power_w, bench.radio.limits.for_gain(gain))
    rig.axis.stage.energize(bench.config.stage.hold)
    recorded = recording.energy(end_s - time_s, end_s, idle_w or 0.0) if recording else None
    return TimedMove(plan, start_step, time_s, recorded, truth)


def move_energy(bench: Bench, move: TimedMove, may_repeat: bool) -> MoveEnergy:
    """As recorded; or read over repeats; or else the calibrated draw over the measured time."""
    plan = move.plan
    if not plan.move_s:
        return MoveEnergy(0.0, "no move")
    if move.recorded:
        return move.recorded
    if may_repeat and (idle_w := bench.idle_power_w) is not None:
        bench.record.enter("repeat")
        way = (move.start_step, plan.step, plan.cruise_rad_s)
        if (joules := energy_by_repeats(bench.rig, bench.drive, *way, idle_w)) is not None:
            return MoveEnergy(joules, "repeats")
    return MoveEnergy(plan.move_j * move.time_s / plan.move_s, "calculated")


def keep_trace(bench: Bench, block: int, energy: MoveEnergy) -> None:
    table = bench.record.tables.trace
    if energy.trace is None:
        table.clear()
    else:
        table.replace(TraceRow(block, *sample) for sample in zip(*energy.trace, strict=True))


def _require_prompt(bench: Bench, plan: Plan, time_s: float) -> None:
    if time_s > 1.1 * plan.move_s + max(JITTER_S, 0.005 * bench.config.link.block_s):
        raise DeviceError(
            f"a move planned for {plan.move_s:.3g} s took {time_s:.3g} s, which would spoil "
            "the block. The controller answers late: check its cable, and the computer's load.",
            code="bad_line",
        )
