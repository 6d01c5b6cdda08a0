"""A block's own move, with the clock and the supply meter on it."""

from statistics import fmean
from typing import NamedTuple

from ...drivers.errors import DeviceError
from ...drivers.recording import MoveEnergy, Recording
from ...physics.units import Array
from ..bench.bench import Bench
from ..bench.move_energy import SUPPLY_SETTLING_S
from ..bench.repeats import TOLERANCE, energy_by_repeats
from ..bench.scoring import Truth
from ..planning.planner import Plan
from ..records.rows import TraceRow

JITTER_S = 0.02  # of a busy computer's timers
NOISE_SHARE = TOLERANCE / 5  # of a move's energy, the standard error to aim for
MOST_RECORDINGS = 5  # of one move


class TimedMove(NamedTuple):
    plan: Plan
    start_step: int
    distance_rad: float  # with any backlash
    time_s: float
    recorded: MoveEnergy | None  # by a digitiser
    truth: Truth


def timed_move(bench: Bench, plan: Plan, gain: Array) -> TimedMove:
    """Make the planned move, and release the motor unless it is to hold. RF must be off."""
    rig, start_step = bench.rig, bench.rig.axis.step or 0
    distance_rad = rig.axis.distance_rad(plan.step)
    plan = bench.planner.with_backlash(plan, distance_rad)
    bench.record.enter("move")
    recording = _recording(bench, plan)
    time_s = rig.axis.move(plan.step, bench.drive, plan.cruise_rad_s)
    end_s = rig.clock.now_s()
    _require_prompt(bench, plan, time_s)
    truth = bench.referee.score(start_step, time_s, plan.power_w, bench.radio.limits.for_gain(gain))
    recorded = _release_and_fetch(bench, recording, end_s - time_s, end_s)
    return TimedMove(plan, start_step, distance_rad, time_s, recorded, truth)


def move_energy(bench: Bench, move: TimedMove, may_repeat: bool) -> MoveEnergy:
    """As recorded; or read over repeats; or else the calibrated draw over the measured time."""
    plan = move.plan
    if not plan.move_s:
        return MoveEnergy(0.0, "no move")
    if move.recorded:
        return _averaged(bench, move, move.recorded)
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


def _recording(bench: Bench, plan: Plan) -> Recording | None:
    meter = bench.rig.motor_meter
    if not plan.move_s or bench.idle_power_w is None or meter is None or meter.digitiser is None:
        return None
    return Recording(meter.digitiser, plan.move_s)


def _release_and_fetch(
    bench: Bench, recording: Recording | None, start_s: float, end_s: float
) -> MoveEnergy | None:
    bench.rig.axis.stage.energize(bench.config.stage.hold)
    return recording.energy(start_s, end_s, bench.idle_power_w or 0.0) if recording else None


def _averaged(bench: Bench, move: TimedMove, first: MoveEnergy) -> MoveEnergy:
    """A short move gives the meter little time to average its noise, so it is recorded again."""
    rig, plan, found_j = bench.rig, move.plan, [first.joules]
    for count in range(1, MOST_RECORDINGS):
        if first.noise_j <= NOISE_SHARE * first.joules * count**0.5:
            break
        bench.record.enter("repeat")
        _return_to_start(bench, move, was_on=first.before_w > bench.drive.holding_w / 2)
        recording = _recording(bench, plan)
        time_s = rig.axis.move(plan.step, bench.drive, plan.cruise_rad_s)
        end_s = rig.clock.now_s()
        again = _release_and_fetch(bench, recording, end_s - time_s, end_s)
        if again and abs(time_s / move.time_s - 1) < TOLERANCE:  # or else it was held up
            found_j.append(again.joules)
    return first._replace(joules=fmean(found_j), noise_j=first.noise_j / len(found_j) ** 0.5)


def _return_to_start(bench: Bench, move: TimedMove, was_on: bool) -> None:
    """From the same side as before the move, which decides whether it takes up backlash."""
    axis, start, target = bench.rig.axis, move.start_step, move.plan.step
    axis.move(start, bench.drive)
    if axis.distance_rad(target) != move.distance_rad:
        behind = start - 1 if target > start else start + 1
        if behind < 0:
            axis.verify()
        else:
            axis.move(behind, bench.drive)
        axis.move(start, bench.drive)
    if not was_on:
        axis.stage.energize(False)
        bench.rig.clock.sleep(SUPPLY_SETTLING_S)


def _require_prompt(bench: Bench, plan: Plan, time_s: float) -> None:
    if time_s > 1.1 * plan.move_s + max(JITTER_S, 0.005 * bench.config.link.block_s):
        raise DeviceError(
            f"a move planned for {plan.move_s:.3g} s took {time_s:.3g} s, which would spoil "
            "the block. The controller answers late: check its cable, and the computer's load.",
            code="bad_line",
        )
