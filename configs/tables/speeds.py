"""A motor table's speeds as the shaft's, from step rates or from the carriage's speed."""

import math
import re
from dataclasses import replace

from ..errors import InputError
from ..schema.stage import StageSection
from .columns import Column
from .roles import Role
from .table import Table

SPEED = Role(
    "x",
    "speed",
    ("speed", "step rate"),
    names=("speed velocity omega ω drehzahl vitesse", "n rate frequency freq"),
    impostors="electrical time duration elapsed pwm chopper",
    indirect=("linear speed", "frequency"),
    scatter=0.15,
)
_STEP_WORDS = "step steps stepping pulse pulses microstep microsteps ustep usteps"


def with_shaft_speeds(
    table: Table, step_angle_deg: float, stage: StageSection | None, *, is_unit_given: bool
) -> Table:
    column = table.header.x
    if column.unit.quantity == "speed":
        return table
    if column.unit.quantity == "linear speed":
        radius_m = _needed(stage, table).radius_m
        note = (
            f"Took {column.label} as the carriage's, at {math.tau * radius_m * 1e3:.4g} mm a turn."
        )
        return replace(table, x=table.x / radius_m).noting(note)
    if column.unit.quantity == "frequency" and not column.heading.says(_STEP_WORDS):
        raise InputError(
            f"{table.header.grid.source}: {column.label} names no unit of speed, as "
            f"{column.unit.symbol} may count steps or turns. Give `--x-unit` (pps, kpps, rev/s)."
        )
    parts = _parts_of_a_step(column, is_unit_given)
    origin = "" if parts else " (`stage.microsteps`)"
    parts = parts or _needed(stage, table).microsteps
    kind = {1: "full", 2: "half"}.get(2 if column.unit.size == 0.5 else parts, f"1/{parts}")
    note = (
        f"Took {column.label} to count {kind} steps{origin}, a full one being {step_angle_deg:g}°."
    )
    return replace(table, x=table.x / parts * math.radians(step_angle_deg)).noting(note)


def _parts_of_a_step(column: Column, is_unit_given: bool) -> int | None:
    """Makers often draw their curves in half steps. None for microsteps of no stated size."""
    words = "" if is_unit_given else " ".join(column.heading.name)
    if column.unit.size == 0.5:  # the unit has counted them already
        return 1
    if stated := re.search(r"\b1 (2|4|8|16|32|64|128|256)(?: th)?\b", words):
        return int(stated[1])
    if column.unit.symbol == "microsteps/s" or re.search(r"\b(micro|u) ?step", words):
        return None
    return 2 if re.search(r"\bhalf ?step", words) else 1


def _needed(stage: StageSection | None, table: Table) -> StageSection:
    if stage is None:
        raise InputError(
            f"{table.header.grid.source}: {table.header.x.label} is a linear speed or counts "
            "microsteps, so it needs a stage. Convert it to the shaft's speed."
        )
    return stage
