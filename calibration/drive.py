"""The drive to plan with."""

from ..configs.schema import Config
from ..physics.drive import Drive, RampLimits
from ..physics.motor import stall_speed


def resolve_drive(config: Config, motor: Drive | None = None) -> Drive:
    if motor is not None:
        return motor
    stage, nameplate = config.stage, config.motor.nameplate
    top = stage.speed_ceiling_rad_s
    if nameplate.model != "paper" or stage.max_speed_rad_s == "auto":
        safe_share = 1 - config.calibration.speed_margin
        top = min(top, safe_share * stall_speed(nameplate, stage.friction_nm))
    return Drive(nameplate, config.load, top, stage.torque_share, stage.settle_s, RampLimits())
