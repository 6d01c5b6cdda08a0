"""The drive to plan with: from a calibration, or else from the nameplate."""

from dataclasses import replace
from typing import TypeAlias

from ..configs.schema import Config
from ..drivers.stages import stage_driver
from ..physics.drive import Drive, RampLimits
from ..physics.motor import stall_speed
from .result import Calibration, load_calibration

MotorSource: TypeAlias = Calibration | Drive | None

CAUTION = 0.5  # of the nameplate's speed and acceleration, for a motor that nobody has measured


def resolve_drive(
    config: Config, motor: MotorSource = None, limits: RampLimits | None = None
) -> Drive:
    """Without `motor`, the config's saved calibration serves, or else its nameplate.

    `limits` are those of a controller at hand; without one, the calibration remembers them.
    """
    if isinstance(motor, Drive):
        return motor
    calibration = motor or saved_calibration(config)
    drive = _nameplate_drive(config, limits or _known_limits(config, calibration))
    if calibration is None:
        return drive
    calibration.require_suits(config)
    # Where ramps had to be cut the inertia is in doubt, and so is what shaping achieves.
    is_cut = calibration.inertia_kg_m2 > 1.001 * config.load.inertia_kg_m2
    longest_s = config.stage.settling_s(calibration.motor, calibration.load)
    return replace(
        drive,
        settle_s=longest_s if is_cut else drive.settle_s,
        motor=calibration.motor,
        load=calibration.load,
        max_speed_rad_s=min(calibration.max_speed_rad_s, config.stage.speed_ceiling_rad_s),
        rough_rad_s=calibration.rough_rad_s,
        measured_holding_w=calibration.holding_w,
        unexplained_j_per_rad_s=calibration.unexplained_j_per_rad_s,
        shaped_ramps=calibration.shaped_ramps,
        ramp_share=calibration.ramp_share,
    )


def cautious_drive(config: Config, limits: RampLimits) -> Drive:
    """Slow enough to keep its steps even if the nameplate is well off."""
    load = replace(config.load, inertia_kg_m2=config.load.inertia_kg_m2 / CAUTION)
    top = min(CAUTION * _nameplate_speed_rad_s(config), config.stage.speed_ceiling_rad_s)
    return replace(_nameplate_drive(config, limits), load=load, max_speed_rad_s=top)


def saved_calibration(config: Config) -> Calibration | None:
    if config.calibration.file is None:
        return None
    calibration = load_calibration(config.calibration.file)
    calibration.require_suits(config)
    return calibration


def backlash_m(config: Config, calibration: Calibration | None) -> float:
    """What a move away from home adds to the count."""
    if config.stage.backlash_mm != "auto":
        return config.stage.backlash_mm * 1e-3
    if calibration is None:
        return 0.0
    return min(calibration.backlash_mm or 0.0, config.stage.home_offset_mm / 2) * 1e-3


def speed_is_given(config: Config) -> bool:
    """The paper states its v_max, so under its model a number is more than a ceiling."""
    return config.motor.model == "paper" and config.stage.max_speed_rad_s != "auto"


def _nameplate_drive(config: Config, limits: RampLimits) -> Drive:
    stage = config.stage
    return Drive(
        config.motor.nameplate,
        config.load,
        min(_nameplate_speed_rad_s(config), stage.speed_ceiling_rad_s),
        stage.torque_share,
        stage.settle_s,
        limits,
        microstep_rad=config.geometry.microstep_rad,
    )


def _nameplate_speed_rad_s(config: Config) -> float:
    if speed_is_given(config):
        return config.stage.speed_ceiling_rad_s
    stall_rad_s = stall_speed(config.motor.nameplate, config.stage.friction_nm)
    return (1 - config.calibration.speed_margin) * stall_rad_s


def _known_limits(config: Config, calibration: Calibration | None) -> RampLimits:
    driver = config.devices.stage.driver
    if calibration and calibration.controller and calibration.controller.driver == driver:
        return calibration.controller.limits
    return stage_driver(config).assumed_ramp_limits(config)
