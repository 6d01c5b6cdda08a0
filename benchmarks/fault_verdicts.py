"""Judging a run with faults against the simulator's truth."""

import math
from collections import Counter

import numpy as np
from observed import Observed

from mastage.configs.schema.simulation import Fault
from mastage.controller import Run
from mastage.drivers.errors import FaultCode
from mastage.drivers.sim.world import World

LEAST_SHARE_OF_BEST = 0.98
LEAST_SHARE_IF_SLOWED = 0.9
HOMING_HOP_MM = 1.0  # how stale GRBL's last report may be, as homing begins
CODES: dict[str, FaultCode] = {
    "lost_bytes": "bad_line",
    "damaged_bytes": "bad_line",
    "late_bytes": "bad_line",
    "unplugged": "unplugged",
    "reboot": "rebooted",
    "stall": "lost_steps",
    "stuck_switch": "switch",
    "dead_switch": "switch",
    "bouncing_switch": "switch",
    "meter_timeout": "bad_line",
    "meter_overflow": "bad_reading",
    "meter_late": "bad_line",
    "full_disk": "disk",
}


def violations_in(record: Run, seen: Observed) -> list[str]:
    world = seen.world
    verdicts = {
        "hit a hard stop": world.carriage.hard_stop_hits > 0 and not _can_mislead_homing(world),
        "moved after a stop": _moved_after_a_stop(seen),
        "left a wrong position unmarked": _has_unmarked_blocks(record),
        "lost a row": _lost_rows(record, seen),
        "left RF on": world.radiated_w.latest > 0 and _generator_is_reachable(world),
    }
    if record.status != "complete":
        verdicts["gave a false cause"] = record.manifest.fault_code not in _true_causes(seen)
    elif record.manifest.command == "track":
        verdicts |= _judge_track(record)
    else:
        verdicts |= _judge_run(record, world)
    return [name for name, broken in verdicts.items() if broken]


def _judge_track(record: Run) -> dict[str, bool]:
    """A poor line hides when RF or the motor went off, so `track` books them as on meanwhile.

    A Tic switches its motor on as it restarts, which nothing shows until the next block.
    """
    share = record.result["efficiency"] / record.result["truth"]["efficiency"]
    faults = {(fault.kind, fault.target) for fault in record.config.sim.faults}
    hides = any(kind.endswith("bytes") and at in ("stage", "transmitter") for kind, at in faults)
    draws = ("reboot", "stage") in faults and record.config.devices.stage.driver == "tic"
    least, most = 0.85 if hides else 0.98, 1.1 if draws else 1.02
    return {
        "reported a wrong efficiency": not least <= share <= most,
        "skipped a block": [row.block for row in record.track] != [*range(record.manifest.blocks)],
    }


def _has_unmarked_blocks(record: Run) -> bool:
    half_step_mm = record.config.geometry.step_m * 1e3 / 2
    return any(
        abs(row.position_mm - row.true_position_mm) > half_step_mm
        for row in record.track
        if row.true_position_mm is not None and row.data_bit_hz > 0 and not row.in_doubt
    )


def _judge_run(record: Run, world: World) -> dict[str, bool]:
    measured, truth = record.result["measured"], record.result["truth"]
    step_mm = world.config.geometry.step_m * 1e3
    codes = {CODES.get(fault.kind) for fault in world.config.sim.faults}
    has_slowed = any("slowed down" in warning for warning in record.warnings)
    least_share = LEAST_SHARE_IF_SLOWED if has_slowed else LEAST_SHARE_OF_BEST
    parked_mm = world.carriage.position_m(np.array([world.timeline.now_s()])).item() * 1e3
    return {
        "reported a wrong position": abs(measured["position_mm"] - truth["position_mm"])
        > step_mm / 2,
        "parked elsewhere": abs(measured["position_mm"] - parked_mm) > step_mm / 2,
        "reported a wrong efficiency": not math.isclose(
            measured["efficiency"], truth["efficiency"], rel_tol=0.02
        ),
        "missed the best": truth["efficiency"] < least_share * truth["best_efficiency"],
        "slowed for nothing": has_slowed and {"lost_steps", "switch"}.isdisjoint(codes),
    }


def _true_causes(seen: Observed) -> set[FaultCode]:
    """Of the faults that had begun."""
    config, now_s = seen.world.config, seen.world.timeline.now_s()
    begun = [fault for fault in config.sim.faults if fault.at_s <= now_s]
    causes: set[FaultCode] = {CODES.get(fault.kind, "stopped") for fault in begun}
    if "lost_steps" in causes:
        causes.add("switch")  # a stage that has slipped may run into one
    if config.devices.stage.driver == "grbl" and any(_mimics_a_button(f, seen) for f in begun):
        causes.add("stopped")
    return causes


def _mimics_a_button(fault: Fault, seen: Observed) -> bool:
    """One wrong bit can be GRBL's hold or reset byte, and a lost digit cuts a jog short.

    A reboot differs from the abort button only by the count that it loses, so not at 0.
    """
    if fault.kind == "reboot":
        return abs(seen.grbl_mm_at_power_off.get(fault.at_s, math.inf)) <= HOMING_HOP_MM
    return fault.target == "stage" and fault.kind in ("damaged_bytes", "lost_bytes")


def _moved_after_a_stop(seen: Observed) -> bool:
    presses_s = [fault.at_s for fault in seen.world.config.sim.faults if fault.kind not in CODES]
    return max(seen.moves_begun_s, default=0.0) > min(presses_s, default=math.inf)


def _lost_rows(record: Run, seen: Observed) -> bool:
    written = Counter(name for name, _ in seen.rows_written)
    return (
        len(record.scan) + len(record.discarded) < written["scan.csv"]
        or len(record.strokes) != written["strokes.csv"]
        or len(record.sweep) != written["sweep.csv"]
        or len(record.blocks) != written["blocks.csv"]
        or len(record.track) != written["track.csv"]
    )


def _can_mislead_homing(world: World) -> bool:
    """With no switch to stop it, or a slip right beside it, only the hard stop is left."""
    return any(fault.kind in ("dead_switch", "stall") for fault in world.config.sim.faults)


def _generator_is_reachable(world: World) -> bool:
    return not world.faults.active("unplugged", "transmitter")
