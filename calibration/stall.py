"""The stall search: the real top speed and acceleration, with the load on."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..drivers.errors import SetupError
from ..physics.drive import Drive
from ..physics.motion import Profile
from ..physics.motor import pull_out_torque, stall_speed
from .strokes import Strokes, stroke_profile

GENTLE_TORQUE = 0.015  # of the holding torque, spent on ramps while the speed is under test
RAMP_SHARE = 0.7  # of a stroke under test, the most that its two ramps may take
SPEED_RESOLUTION = 0.03
ACCELERATION_RESOLUTION = 0.1
ACCELERATION_SCALES = (1 / 64, 3.0)  # times the model's ramps


class Bracket(NamedTuple):
    passed: float
    failed: float | None  # None: nothing failed, up to the highest value allowed


def search_speed(strokes: Strokes) -> Bracket:
    """The fastest stroke, in rad/s, that keeps its steps on gentle ramps."""
    stage, limits = strokes.config.stage, strokes.limits
    ceiling = min(stage.speed_ceiling_rad_s, limits.max_speed_rad_s)
    if fixed := limits.fixed_acceleration_rad_s2:
        ceiling = min(ceiling, math.sqrt(fixed * RAMP_SHARE * strokes.longest_rad))

    def survives(speed_rad_s: float) -> bool:
        acceleration = gentle_acceleration(strokes, speed_rad_s)
        ramps_rad = speed_rad_s**2 / acceleration if acceleration else strokes.longest_rad
        distance_rad = strokes.fitting(ramps_rad / RAMP_SHARE)
        return strokes.survives("speed", stroke_profile(distance_rad, speed_rad_s, acceleration))

    guess = 0.85 * stall_speed(strokes.config.motor.nameplate, stage.friction_nm)
    floor = min(guess, ceiling, stage.homing_speed_rad_s) / 4
    return _highest_passing(survives, guess, (floor, ceiling), SPEED_RESOLUTION, "speed")


def gentle_acceleration(strokes: Strokes, speed_rad_s: float) -> float:
    """A rate in rad/s² that takes little torque, yet reaches a speed within the stage."""
    config = strokes.config
    if fixed := strokes.limits.fixed_acceleration_rad_s2:
        return fixed
    if config.motor.model == "paper" and strokes.limits.shape == "curve":
        return 0.0
    gentle_nm = GENTLE_TORQUE * float(pull_out_torque(config.motor.nameplate, 0.0))
    needed = speed_rad_s**2 / (RAMP_SHARE * strokes.longest_rad)
    return max(gentle_nm / config.load.inertia_kg_m2, needed)


def search_acceleration(strokes: Strokes, drive: Drive) -> tuple[float, float]:
    """How many times steeper than a drive's own the ramps can be, and their rate from rest."""

    def profile(scale: float) -> Profile:
        lighter = replace(drive.load, inertia_kg_m2=drive.load.inertia_kg_m2 / scale)
        steeper = replace(drive, load=lighter, max_speed_rad_s=drive.top_speed_rad_s)
        # One rate must serve a whole trapezoid, and at the very top that rate is nearly 0.
        cruise_rad_s = drive.top_speed_rad_s * (1.0 if drive.limits.shape == "curve" else 0.7)
        full = steeper.profile(strokes.longest_rad, cruise_rad_s)
        ramps_rad = np.diff(full.angles_rad)[full.accelerations_rad_s2 != 0].sum()
        return steeper.profile(strokes.fitting(ramps_rad / RAMP_SHARE), cruise_rad_s)

    def survives(scale: float) -> bool:
        return strokes.survives("acceleration", profile(scale))

    scale = _highest_passing(
        survives, 1.3, ACCELERATION_SCALES, ACCELERATION_RESOLUTION, "acceleration"
    ).passed
    return scale, float(profile(scale).accelerations_rad_s2[0])


def _highest_passing(
    passes: Callable[[float], bool],
    guess: float,
    bounds: tuple[float, float],
    resolution: float,
    quantity: str,
) -> Bracket:
    """Stride out from a guess until the outcome changes, then bisect."""
    floor, ceiling = bounds
    passed, failed, value, stride = 0.0, math.inf, min(guess, ceiling), 1.2
    while True:
        passed, failed = (value, failed) if passes(value) else (passed, value)
        if passed >= ceiling:
            return Bracket(passed, None)
        if failed <= passed * (1 + resolution):
            return Bracket(passed, failed)
        if failed <= floor:
            raise SetupError(
                f"the stage lost steps at every {quantity} tried. Check the motor's supply and "
                "current, that nothing blocks the carriage, and `stage.switch_repeatability_mm`."
            )
        if passed and failed < math.inf:
            value = math.sqrt(passed * failed)
        else:
            value = min(passed * stride, ceiling) if passed else max(failed / stride, floor)
            stride *= 1.1
