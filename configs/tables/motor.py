"""A motor's curve: pull-out torque, or supply power, against speed."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from ...physics.units import Array
from ..errors import InputError
from .columns import Role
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
        speed_rad_s = table.x * math.radians(step_angle_deg)
        table = table.noting(
            f"Took {x.label} to count full steps of {step_angle_deg:g}°, not half or microsteps."
        )
    quantity = "torque" if y.unit.quantity == "torque" else "power"
    return MotorTable(speed_rad_s, table.y, quantity, table.notes)
