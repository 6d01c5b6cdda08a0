"""One block of the experiment: scan, plan, move, transmit, measure, and check the position."""

import math
from typing import NamedTuple

from ...drivers.errors import DeviceError
from ...physics.units import from_db, to_db, w_to_dbm
from ..bench.bench import Bench
from ..bench.scan import Scan
from ..bench.steps import step
from ..planning.planner import Plan
from ..records.rows import BlockRow

FINAL_READINGS = 3
SURPRISE_DB = 3.0
JITTER_S = 0.02  # of a busy computer's timers
PARKING_TOLERANCE_DB = 0.12  # a false alarm costs only a homing


class Spent(NamedTuple):
    """Where a block's energy went."""

    move_j: float
    transmit_j: float
    static_j: float
    holding_j: float


@step
def play_block(bench: Bench, scan: Scan, start_step: int) -> BlockRow:
    gain = scan.complete(lambda guess: bench.plan(guess, start_step).step)
    plan, allowed = bench.plan(gain, start_step), bench.radio.limits.for_gain(gain)
    return_s, return_j = scan.travel(start_step)

    bench.record.enter("move")
    move_s = _move(bench, plan)
    truth = bench.referee.score(start_step, move_s, plan.power_w, allowed)
    bench.rig.axis.stage.energize(bench.config.stage.hold)
    bench.radio.require_safe_here(w_to_dbm(plan.power_w))
    with bench.radio.sending(w_to_dbm(plan.power_w)):
        measured = bench.radio.gain(FINAL_READINGS).linear

    bench.check_position()

    link, spent = bench.config.link, _spent(bench, plan, move_s)
    rate = math.log2(1 + measured * plan.power_w / link.noise_w)
    data_bit_hz = max(link.block_s - move_s, 0.0) * rate
    row = BlockRow(
        block=scan.block,
        start_step=start_step,
        step=plan.step,
        position_mm=plan.position_m * 1e3,
        power_dbm=w_to_dbm(plan.power_w),
        max_power_dbm=w_to_dbm(allowed["max_power_w"]),
        speed_m_s=plan.speed_m_s,
        cruise_rad_s=plan.cruise_rad_s,
        planned_gain_db=to_db(max(gain.item(plan.step), 1e-30)),
        planned_move_s=plan.move_s,
        planned_move_j=plan.move_j,
        planned_efficiency=plan.efficiency,
        stay_efficiency=plan.efficiency_stay,
        gain_db=to_db(measured),
        move_s=move_s,
        **spent._asdict(),
        data_bit_hz=data_bit_hz,
        efficiency=data_bit_hz / sum(spent),
        scan_readings=len(scan.rows),
        scan_s=sum(r.time_s for r in scan.rows) + return_s,
        scan_j=sum(r.energy_j for r in scan.rows) + return_j + return_s * link.static_power_w,
        true_position_mm=truth.position_mm,
        true_efficiency=truth.efficiency,
        best_efficiency=truth.best_efficiency,
        note=bench.planner.explain(plan) or "",
    )
    bench.record.warn(*_warnings(bench, row, scan))
    return row


@step
def park(bench: Bench, last: BlockRow) -> None:
    """Go back to the last block's spot. No switch can check this move, so the gain does."""
    axis, drive = bench.rig.axis, bench.drive
    bench.record.enter("park")
    axis.move(last.start_step, drive)  # to arrive from the same side
    axis.move(last.step, drive)
    ratio = bench.radio.probe(FINAL_READINGS).linear / from_db(last.gain_db)
    if abs(to_db(ratio)) > PARKING_TOLERANCE_DB:
        axis.verify()
        axis.move(last.step, drive)


def _move(bench: Bench, plan: Plan) -> float:
    """The timed move. RF is off, as every reading leaves it so."""
    move_s = bench.rig.axis.move(plan.step, bench.drive, plan.cruise_rad_s)
    if move_s > 1.1 * plan.move_s + max(JITTER_S, 0.005 * bench.config.link.block_s):
        raise DeviceError(
            f"a move planned for {plan.move_s:.3g} s took {move_s:.3g} s, which would spoil "
            "the block. The controller answers late: check its cable, and the computer's load.",
            code="bad_line",
        )
    return move_s


def _spent(bench: Bench, plan: Plan, move_s: float) -> Spent:
    """The move's energy is the calibrated power over the measured time."""
    link = bench.config.link
    transmit_s = max(link.block_s - move_s, 0.0)
    holding_w = bench.config.stage.hold * bench.drive.holding_w
    return Spent(
        move_j=plan.move_j * move_s / plan.move_s if plan.move_s else 0.0,
        transmit_j=plan.power_w * transmit_s,
        static_j=link.static_power_w * transmit_s,
        holding_j=holding_w * transmit_s,
    )


def _warnings(bench: Bench, row: BlockRow, scan: Scan) -> list[str]:
    link = bench.config.link
    warnings = {
        "A move took the whole block, which left no time to transmit.": (
            row.move_s >= link.block_s
        ),
        f"The gain at a chosen spot was over {SURPRISE_DB:g} dB off the scan's. "
        "The channel may be changing faster than it is scanned.": (
            abs(row.gain_db - row.planned_gain_db) > SURPRISE_DB and not scan.is_all_noise
        ),
        "The generator's range or the RF sensor's limit held the transmit power down.": (
            row.max_power_dbm - 1e-6 <= row.power_dbm < link.max_power_dbm - 1e-6
        ),
    }
    return [text for text, applies in warnings.items() if applies]
