"""A block's data and energy, worked out from what was read in it."""

import math
from typing import NamedTuple

import numpy as np

from ...configs.schema import Config
from ...drivers.recording import MoveEnergy
from ...physics.units import Array, to_db, w_to_dbm
from ..bench.bench import Bench
from ..bench.scan import Scan
from ..records.rows import BlockRow
from .timed_move import TimedMove

SURPRISE_DB = 3.0
DRIFT = 0.07  # of a move's energy: more than the model's error and the meter's noise together


class Gains(NamedTuple):
    """Linear: the scan's for every step, and those read afterwards."""

    scanned: Array
    at_start: float
    at_spot: float
    at_fixed: float  # where the first block started


class Yield(NamedTuple):
    """What a block brought, and where its energy went."""

    data_bit_hz: float
    move_j: float
    transmit_j: float
    static_j: float
    holding_j: float

    @property
    def energy_j(self) -> float:
        return self.move_j + self.transmit_j + self.static_j + self.holding_j

    @property
    def efficiency(self) -> float:
        return self.data_bit_hz / self.energy_j


def block_row(
    bench: Bench,
    scan: Scan,
    way_back: tuple[float, float],
    move: TimedMove,
    energy: MoveEnergy,
    gains: Gains,
) -> BlockRow:
    plan, (back_s, back_j) = move.plan, way_back
    got = _yield(bench, gains.at_spot, plan.power_w, move.time_s, energy.joules)
    staying, fixed = (_unmoved(bench, gains, at) for at in (gains.at_start, gains.at_fixed))
    return BlockRow(
        block=scan.block,
        start_step=move.start_step,
        step=plan.step,
        position_mm=plan.position_m * 1e3,
        power_dbm=w_to_dbm(plan.power_w),
        max_power_dbm=w_to_dbm(bench.radio.limits.for_gain(gains.scanned)["max_power_w"]),
        speed_m_s=plan.speed_m_s,
        cruise_rad_s=plan.cruise_rad_s,
        planned_gain_db=to_db(max(gains.scanned.item(plan.step), 1e-30)),
        planned_move_s=plan.move_s,
        planned_move_j=plan.move_j,
        planned_efficiency=plan.efficiency,
        stay_efficiency=plan.efficiency_stay,
        gain_db=to_db(gains.at_spot),
        move_s=move.time_s,
        **got._asdict(),
        efficiency=got.efficiency,
        scan_readings=len(scan.rows),
        scan_s=sum(row.time_s for row in scan.rows) + back_s,
        scan_j=sum(row.energy_j for row in scan.rows)
        + back_j
        + back_s * bench.config.link.static_power_w,
        true_position_mm=move.truth.position_mm,
        true_efficiency=move.truth.efficiency,
        best_efficiency=move.truth.best_efficiency,
        note=bench.planner.explain(plan) or "",
        move_j_source=energy.source,
        power_sent=bench.radio.can_send,
        start_gain_db=to_db(gains.at_start),
        measured_stay_efficiency=staying.efficiency,
        fixed_data_bit_hz=fixed.data_bit_hz,
        fixed_energy_j=fixed.energy_j,
    )


def block_warnings(config: Config, row: BlockRow, scan: Scan) -> list[str]:
    drift = row.move_j / row.planned_move_j - 1 if row.planned_move_j else 0.0
    warnings = {
        "A move took the whole block, which left no time to transmit.": (
            row.move_s >= config.link.block_s
        ),
        f"The gain at a chosen spot was over {SURPRISE_DB:g} dB off the scan's. "
        "The channel may be changing faster than it is scanned.": (
            abs(row.gain_db - row.planned_gain_db) > SURPRISE_DB and not scan.is_all_noise
        ),
        "The generator's range or the RF sensor's limit held the transmit power down.": (
            row.max_power_dbm - 1e-6 <= row.power_dbm < config.link.max_power_dbm - 1e-6
        ),
        f"The motor's draw has drifted: a move took over {DRIFT:.0%} "
        f"{'more' if drift > 0 else 'less'} energy than the calibration gives. The motor may be "
        "warmer or colder than it was. Calibrate it as warm as it runs.": (
            abs(drift) > DRIFT and row.move_j_source != "calculated"
        ),
    }
    return [text for text, applies in warnings.items() if applies]


def _unmoved(bench: Bench, gains: Gains, gain: float) -> Yield:
    """With the best power for that gain."""
    allowed = bench.radio.limits.for_gain(gains.scanned)
    return _yield(
        bench, gain, bench.planner.solve(np.full_like(gains.scanned, gain), **allowed).power_w
    )


def _yield(
    bench: Bench, gain: float, power_w: float, move_s: float = 0.0, move_j: float = 0.0
) -> Yield:
    link, holding_w = bench.config.link, bench.drive.holding_w if bench.config.stage.hold else 0.0
    transmit_s = max(link.block_s - move_s, 0.0)
    return Yield(
        data_bit_hz=transmit_s * math.log2(1 + gain * power_w / link.noise_w),
        move_j=move_j,
        transmit_j=power_w * transmit_s,
        static_j=link.static_power_w * transmit_s,
        holding_j=holding_w * transmit_s,
    )
