"""The stall search: the real top speed, with the load on."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..drivers.errors import SetupError
from ..physics.motion import Profile
from ..physics.motor import stall_speed
from .losses import Losses
from .strokes import RAMP_SHARE, Strokes, stroke_profile

SPEED_RESOLUTION = 0.03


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
    return highest_passing(survives, guess, (floor, ceiling), SPEED_RESOLUTION, "speed")


def require_same_motor(strokes: Strokes) -> None:
    """After a pause or a fault, the strokes already logged hold only if the motor is as strong."""
    speed_rad_s = (1 - 2 * SPEED_RESOLUTION) * Losses(strokes.rows).fastest_kept_rad_s
    if speed_rad_s and not any(
        strokes.run("recheck", _trial(strokes, speed_rad_s)) for _ in range(2)
    ):
        raise SetupError(
            f"the motor now loses steps at {speed_rad_s:.3g} rad/s, which it managed earlier in "
            "this calibration. Restore its supply and load, or calibrate afresh."
        )


def _trial(strokes: Strokes, speed_rad_s: float) -> Profile:
    acceleration = strokes.gentle_acceleration(speed_rad_s)
    ramps_rad = speed_rad_s**2 / acceleration if acceleration else strokes.longest_rad
    return stroke_profile(strokes.fitting(ramps_rad / RAMP_SHARE), speed_rad_s, acceleration)


def highest_passing(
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
