"""Gentler ramps for a motor that would still be swinging when a given `stage.settle_s` is over."""

import math

from ..configs.schema import Config
from ..physics.drive import Drive
from .result import Calibration

RAMP_SHARES = (1.0, 0.9, 0.8, 0.7)  # any gentler, and a longer wait would cost less
HARMLESS_SWING_RAD = 0.075  # electrical; released with more, a warm rotor coasts for microsteps


def eased(config: Config, calibration: Calibration, drive: Drive) -> Calibration:
    """The wait is the user's to choose, so the ramps give way. `drive` is the calibration's."""
    has_own_ramps = drive.motor.model != "paper" and not drive.limits.fixed_acceleration_rad_s2
    is_quiet = config.stage.settle_s == "auto" or drive.settling.shaping_s
    if is_quiet or config.stage.hold or not has_own_ramps:
        return calibration
    ringing, braking_lead_rad = drive.load.ringing(drive.motor), math.asin(drive.torque_share)
    for share in RAMP_SHARES:
        if ringing.dying_s(share * braking_lead_rad, HARMLESS_SWING_RAD) <= drive.settling_s:
            return calibration.model_copy(update={"ramp_share": share})
    note = (
        f"This motor is calculated to ring for longer than the {drive.settling_s:g} s of "
        "`stage.settle_s`, and may coast once released. Set it to auto."
    )
    return calibration.model_copy(update={"notes": [*calibration.notes, note]})
