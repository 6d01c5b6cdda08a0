"""The stall search: the real top speed and acceleration, with the load on."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..drivers.errors import SetupError
from ..physics.drive import Drive
from ..physics.motion import Profile
from ..physics.motor import stall_speed
from .strokes import RAMP_SHARE, Strokes, stroke_profile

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
        return strokes.survives("speed", _trial(strokes, speed_rad_s))

    guess = 0.85 * stall_speed(strokes.config.motor.nameplate, stage.friction_nm)
    floor = min(guess, ceiling, strokes.config.homing_rad_s) / 4
    return _highest_passing(survives, guess, (floor, ceiling), SPEED_RESOLUTION, "speed")


def require_same_motor(strokes: Strokes) -> None:
    """After a pause or a fault, the strokes already logged hold only if the motor is as strong."""
    passed = [row.speed_rad_s for row in strokes.rows if row.lost_steps == 0]
    speed_rad_s = (1 - 2 * SPEED_RESOLUTION) * max(passed, default=0.0)
    if passed and not any(strokes.run("recheck", _trial(strokes, speed_rad_s)) for _ in range(2)):
        raise SetupError(
            f"the motor now loses steps at {speed_rad_s:.3g} rad/s, which it managed earlier in "
            "this calibration. Restore its supply and load, or calibrate afresh."
        )


def _trial(strokes: Strokes, speed_rad_s: float) -> Profile:
    acceleration = strokes.gentle_acceleration(speed_rad_s)
    ramps_rad = speed_rad_s**2 / acceleration if acceleration else strokes.longest_rad
    return stroke_profile(strokes.fitting(ramps_rad / RAMP_SHARE), speed_rad_s, acceleration)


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
                "current, that nothing blocks the carriage, `stage.carriage_mass_g`, and "
                "`stage.switch_repeatability_mm`."
            )
        if passed and failed < math.inf:
            value = math.sqrt(passed * failed)
        else:
            value = min(passed * stride, ceiling) if passed else max(failed / stride, floor)
            stride *= 1.1
