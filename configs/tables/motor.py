"""A motor's curve: pull-out torque, or supply power, against speed."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from ...physics.units import Array
from ..errors import InputError
from ..schema.stage import StageSection
from . import groups
from .options import NO_OPTIONS, TableOptions
from .reading import file_grids, read_table
from .roles import Role
from .speeds import SPEED, with_shaft_speeds
from .sweeps import Picks, is_swept, only_repeats, picked, require_one_outcome, with_scatter_note
from .table import Table

_LOAD_WORDS = "load brake braking dyno dynamometer weight"
_NOT_THE_SUPPLY = f"phase coil winding emf limit rated set setpoint peak idle shunt {_LOAD_WORDS}"

_VOLTAGE = Role(None, "supply's voltage", ("voltage",), ("voltage",), _NOT_THE_SUPPLY)
_CURRENT = Role(
    None, "supply's current", ("current",), ("current",), _NOT_THE_SUPPLY, partner=_VOLTAGE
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
    stand_ins=(_CURRENT,),
)


@dataclass(frozen=True)
class MotorTable:
    speed_rad_s: Array  # of the shaft; rising, each once
    value: Array  # in N·m or W
    quantity: Literal["torque", "power"]
    notes: tuple[str, ...] = ()


def read_motor_table(
    path: Path | str,
    step_angle_deg: float,
    options: TableOptions = NO_OPTIONS,
    stage: StageSection | None = None,
) -> MotorTable:
    """Torque goes before power. `stage` converts a carriage's speeds and rates of microsteps."""
    if options.block is not None or options.origin_mm is not None:
        raise InputError("`--block` and `--origin-mm` apply to scans only.")
    table = read_table(file_grids(Path(path), options), SPEED, _VALUE, options)
    x, y = table.header.x, table.header.y
    table = picked(table, options.where)
    table.refuse(table.x < 0, f"{x.label} is negative. Give speeds without their direction.")
    table = with_shaft_speeds(table, step_angle_deg, stage, is_unit_given=bool(options.x_unit))
    table = _times_voltage(table).without_negative_values()
    quantity = "torque" if y.unit.quantity == "torque" else "power"
    require_one_outcome(table, options.where)
    if quantity == "torque" and _has_load_ramps(table):
        table = _tops_of_load_ramps(table, options.where)
    else:
        table = with_scatter_note(only_repeats(table, options.where))
    speed_rad_s, value, notes = table.curve()
    if not value.any():
        raise InputError(f"{path}: {y.label} is zero at every speed.")
    return MotorTable(speed_rad_s, value, quantity, notes)


def _times_voltage(table: Table) -> Table:
    current, voltage = table.header.y, table.header.partner
    if voltage is None or table.partner is None:
        return table
    note = f"Took {voltage.label} × {current.label} as the power drawn from the supply."
    return replace(table, y=table.partner * table.y).noting(note)


def _has_load_ramps(table: Table) -> bool:
    """A dynamometer raises the load at each speed until the motor stalls."""
    if not table.x.size:
        return False
    is_ramp = [_is_ramp(table.y[rows]) for rows in groups.members(groups.sites_of(table.x))]
    return 2 * sum(is_ramp) >= len(is_ramp) or is_swept(table, _LOAD_WORDS)


def _tops_of_load_ramps(table: Table, where: Picks) -> Table:
    table = only_repeats(table, where, spared=_LOAD_WORDS, others="steps of a load ramp")
    sites = groups.members(groups.sites_of(table.x))
    table = table.only(np.array([rows[table.y[rows].argmax()] for rows in sites]))
    if table.x[0] == 0 and table.y[0] < 0.9 * table.y.max():
        table = table.where(table.x > 0, "Left out the rows at rest, where the motor had stalled.")
    return table.noting("The load is ramped at each speed, so took each speed's greatest torque.")


def _is_ramp(torques_nm: Array) -> bool:
    """They differ more than repeats do, or less but rise without a break."""
    is_rising = len(torques_nm) > 3 and (np.diff(torques_nm) > 0).all()
    return len(torques_nm) > 2 and torques_nm.min() < (0.9 if is_rising else 0.6) * torques_nm.max()
