"""A motor's curve: pull-out torque, or supply power, against speed."""

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ...physics.units import Array
from ..errors import InputError
from .columns import Column, Role
from .options import NO_OPTIONS, TableOptions
from .table import read_table

_SPEED = Role(
    "x",
    "speed",
    ("speed", "step rate"),
    names=("speed velocity omega ω drehzahl vitesse", "n rate frequency freq"),
    impostors="electrical",
)
_VALUE = Role(
    "y",
    "torque or supply power",
    ("torque", "power"),
    names=("torque moment drehmoment couple", "power pwr"),
    impostors=(
        "holding detent friction pull_in pullin wavelength idle mechanical mech "
        "shaft_power output_power power_output power_out p_out pout"
    ),
)


@dataclass(frozen=True)
class MotorTable:
    speed_rad_s: Array  # of the shaft; rising, each once
    value: Array  # in N·m or W
    quantity: Literal["torque", "power"]
    notes: tuple[str, ...] = ()


def read_motor_table(
    path: Path | str, step_angle_deg: float, options: TableOptions = NO_OPTIONS
) -> MotorTable:
    """Of a table that has both torque and power, the torque is read."""
    if options.block is not None:
        raise InputError("`--block` applies to scans only.")
    table = read_table(path, _SPEED, _VALUE, options)
    x, y = table.header.x, table.header.y
    table.refuse(table.x < 0, f"{x.label} is negative. Give speeds without their direction.")
    table = table.without_negative_values().merged("speed")
    if not table.y.any():
        raise InputError(f"{path}: {y.label} is zero at every speed.")
    speed_rad_s = table.x
    if x.unit.quantity == "step rate":
        share = _share_of_a_step(x, options, path)
        speed_rad_s = table.x * share * math.radians(step_angle_deg)
        kind = "half" if share * x.unit.size == 0.5 else "full"
        table = table.noting(
            f"Took {x.label} to count {kind} steps, a full one being {step_angle_deg:g}°."
        )
    quantity = "torque" if y.unit.quantity == "torque" else "power"
    return MotorTable(speed_rad_s, table.y, quantity, table.notes)


def _share_of_a_step(column: Column, options: TableOptions, path: Path | str) -> float:
    """Makers often draw their curves in half steps, and some say so in the heading."""
    words = " ".join(column.heading.name)
    if options.x_unit is not None or column.unit.size == 0.5:
        return 1.0
    if re.search(r"\b(micro|u) ?step|\b1 (4|8|16|32|64|128|256)\b", words):
        raise InputError(f"{path}: {column.label} counts microsteps. Convert them to full steps.")
    return 0.5 if re.search(r"\b(half|1 2) ?step", words) else 1.0
