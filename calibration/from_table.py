"""A calibration from a table of torque or supply power, with no bench."""

from pathlib import Path

from ..configs.errors import InputError
from ..configs.schema import Config
from ..configs.tables import TableOptions, read_motor_table
from .conclusion import conclude
from .fit.fitting import Points, fit_motor
from .result import Calibration


def calibrate_from_table(config: Config, path: Path, options: TableOptions) -> Calibration:
    table = read_motor_table(path, config.motor.step_angle_deg, options, config.stage)
    points = Points(table.speed_rad_s, table.value)
    power, torque = (points, None) if table.quantity == "power" else (None, points)
    fit = fit_motor(config.motor.nameplate, config.stage.friction_nm, power=power, torque=torque)
    calibration = conclude(config, fit, None)
    return calibration.model_copy(update={"notes": [*table.notes, *calibration.notes]})


def torque_table(config: Config) -> Points | None:
    """The points of `calibration.torque_table`, to be fitted along with a sweep."""
    if (name := config.calibration.torque_table) is None:
        return None
    table = read_motor_table(Path(name), config.motor.step_angle_deg, stage=config.stage)
    if table.quantity != "torque":
        raise InputError(f"`calibration.torque_table` should hold torque, but {name} holds power.")
    return Points(table.speed_rad_s, table.value)
