"""One block of a run: scan, plan, move, transmit, measure, and check the position."""

from ...physics.units import to_db, w_to_dbm
from ..bench.bench import Bench
from ..bench.scan import Scan
from ..bench.steps import step
from ..records.rows import BlockRow
from .accounts import Gains, block_row, block_warnings
from .timed_move import keep_trace, move_energy, timed_move

FINAL_READINGS = 3
PARKING_TOLERANCE_DB = 0.12  # a false alarm costs only a homing


@step
def play_block(bench: Bench, scan: Scan, start_step: int) -> BlockRow:
    gain = scan.complete(lambda guess: bench.plan(guess, start_step).step)
    plan = bench.plan(gain, start_step)
    way_back = scan.travel(start_step)
    at_start = bench.radio.probe(FINAL_READINGS).linear

    move = timed_move(bench, plan, gain)
    at_spot = _gain_while_sending(bench, w_to_dbm(plan.power_w))
    fixed_step = bench.config.start_step
    at_fixed = at_start if start_step == fixed_step else _gain_at(bench, fixed_step)
    is_last = scan.block == bench.record.manifest.blocks - 1
    energy = move_energy(bench, move, may_repeat=is_last)  # repeats can take two minutes
    bench.check_position()

    row = block_row(bench, scan, way_back, move, energy, Gains(gain, at_start, at_spot, at_fixed))
    bench.record.warn(*block_warnings(bench.config, row, scan))
    keep_trace(bench, scan.block, energy)
    return row


@step
def park(bench: Bench, last: BlockRow) -> None:
    """Go back to the last block's spot. No switch can check these moves, so the gains do."""
    axis = bench.rig.axis
    bench.record.enter("park")
    way = [(last.start_step, last.start_gain_db), (last.step, last.gain_db)]  # as in the block
    if not all(_finds_gain(bench, spot, gain_db) for spot, gain_db in way):
        axis.verify()
        axis.move(last.step, bench.drive)


def _finds_gain(bench: Bench, spot: int, gain_db: float | None) -> bool:
    found_db = to_db(_gain_at(bench, spot))
    return gain_db is None or abs(found_db - gain_db) <= PARKING_TOLERANCE_DB


def _gain_while_sending(bench: Bench, power_dbm: float) -> float:
    bench.radio.require_safe_here(power_dbm)
    with bench.radio.sending(power_dbm):
        return bench.radio.gain(FINAL_READINGS).linear


def _gain_at(bench: Bench, spot: int) -> float:
    bench.rig.axis.move(spot, bench.drive)
    return bench.radio.probe(FINAL_READINGS).linear
