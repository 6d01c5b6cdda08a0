"""One motor seen both ways: as the paper models it, and as it physically behaves."""

from dataclasses import replace

from ...calibration.drive import resolve_drive
from ...configs.errors import InputError
from ...configs.loader import load_config
from ...configs.schema import Config
from ...physics.drive import Drive, RampLimits
from ...physics.motor import FASTEST_SHAFT_RAD_S, stall_speed


def moving_drive(config: Config) -> Drive:
    drive = resolve_drive(config)
    if drive.top_speed_rad_s <= 0:
        raise InputError(
            f"the motor cannot move against {drive.load.friction_nm:g} N·m of friction, so there "
            "is nothing to compare. Check `stage.friction_nm`, `stage.torque_share` and `motor`."
        )
    return drive


def real_and_idealised(config: Config) -> tuple[Drive, Drive]:
    drive = moving_drive(config)
    if drive.motor.model == "paper":
        return _real(config), drive
    return drive, _idealised(drive)


def _real(config: Config) -> Drive:
    """Where the paper has no friction and no settling, the default preset's stand in."""
    stage, assumed = config.stage, load_config().stage
    physical = {
        "motor.model": "physical",
        "stage.friction_nm": stage.friction_nm or assumed.friction_nm,
        "stage.settle_s": stage.settle_s or assumed.settle_s,
        "calibration.file": None,
    }
    return resolve_drive(load_config(config, physical))


def _idealised(real: Drive) -> Drive:
    """As near to its no-load speed as the paper runs its own motor, if its formula gives one."""
    motor, paper = replace(real.motor, model="paper"), resolve_drive(load_config("paper"))
    no_load_rad_s = stall_speed(motor, 0.0)
    top_rad_s = no_load_rad_s * paper.top_speed_rad_s / stall_speed(paper.motor, 0.0)
    if motor.current_limit_a or motor.waveform == "clipped" or no_load_rad_s >= FASTEST_SHAFT_RAD_S:
        top_rad_s = real.top_speed_rad_s
    return replace(real, motor=motor, max_speed_rad_s=top_rad_s, limits=RampLimits())
