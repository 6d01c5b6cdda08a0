"""Trial strokes: out along the stage, then home to see whether steps were lost.

No stroke ever returns by its count, so a stall cannot drive the carriage into a hard stop.
"""

import math
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple, Protocol, TypeVar

from ..drivers.rig import Rig
from ..physics.motion import Profile
from ..physics.motor import STEPS_PER_SLIP, pull_out_torque

Row = TypeVar("Row")
Purpose = Literal["speed", "sweep", "acceleration", "recheck"]

FEWEST_STEPS = 8  # on a shorter stage, one slip could reach a hard stop
GENTLE_TORQUE = 0.015  # of the holding torque, spent on ramps while the speed is under test
RAMP_SHARE = 0.7  # of a stroke under test, the most that its two ramps may take
USABLE_TRAVEL = 0.92  # the rest is for a carriage that coasts after a stall


class Log(Protocol[Row]):
    """Rows that outlast a fault. Whatever a log already holds is not measured again."""

    def __iter__(self) -> Iterator[Row]: ...

    def append(self, row: Row, /) -> None: ...


class StrokeRow(NamedTuple):
    purpose: str
    speed_rad_s: float
    acceleration_rad_s2: float
    distance_rad: float
    lost_steps: float
    switch_release_mm: float | None


class Strokes:
    def __init__(self, rig: Rig, log: Log[StrokeRow], on_stroke: Callable[[int], None]) -> None:
        self.config, self.limits = rig.config, rig.axis.stage.ramp_limits
        # If every stroke failed, the bench was at fault, and may have been mended since.
        self.rows = list(log) if any(row.lost_steps == 0 for row in log) else []
        self._rig, self._log, self._on_stroke = rig, log, on_stroke
        self._geometry = rig.config.geometry
        self._crawl_rad_s = min(self.config.homing_rad_s, self.limits.max_speed_rad_s)
        count = self._geometry.position_count
        self._first_step = min(STEPS_PER_SLIP, count // FEWEST_STEPS)  # kept free at each end
        last_step = min(int(USABLE_TRAVEL * count), count - 1 - self._first_step)
        self.longest_rad = (last_step - self._first_step) * self._geometry.step_rad

    def gentle_acceleration(self, speed_rad_s: float) -> float:
        """A rate in rad/s² that takes little torque, yet reaches a speed within the stage."""
        if fixed := self.limits.fixed_acceleration_rad_s2:
            return fixed
        if self.config.motor.model == "paper" and self.limits.shape == "curve":
            return 0.0
        gentle_nm = GENTLE_TORQUE * float(pull_out_torque(self.config.motor.nameplate, 0.0))
        needed = speed_rad_s**2 / (RAMP_SHARE * self.longest_rad)
        return max(gentle_nm / self.config.load.inertia_kg_m2, needed)

    def fitting(self, distance_rad: float) -> float:
        """The nearest longer distance in whole steps, or else the longest stroke."""
        steps = math.ceil(distance_rad / self._geometry.step_rad - 1e-9)
        return min(max(steps, 1) * self._geometry.step_rad, self.longest_rad)

    def failures(self, purpose: Purpose, speed_rad_s: float) -> int:
        alike = (purpose, rounded(speed_rad_s))
        return sum(row.lost_steps > 0 for row in self.rows if row[:2] == alike)

    def survives(self, purpose: Purpose, profile: Profile) -> bool:
        """Whether the motor follows a profile. It has two tries, as one slip may be chance."""
        alike = _describe(purpose, profile)
        outcomes = [row.lost_steps == 0 for row in self.rows if row[:3] == alike]
        while not any(outcomes) and len(outcomes) < 2:
            outcomes.append(self.run(purpose, profile))
        return any(outcomes)

    def run(
        self, purpose: Purpose, profile: Profile, meanwhile: Callable[[], None] = lambda: None
    ) -> bool:
        """Make one stroke, and return whether it kept every step."""
        self._on_stroke(len(self.rows))
        axis, distance_rad = self._rig.axis, float(profile.angles_rad[-1])
        self._go_to_start()
        axis.load(self._first_step + round(distance_rad / self._geometry.step_rad), profile)
        axis.start()
        meanwhile()
        axis.finish()
        lost_steps = axis.lost_steps()
        row = StrokeRow(*_describe(purpose, profile), distance_rad, lost_steps, self._release_mm())
        self._log.append(row)
        self.rows.append(row)
        return lost_steps == 0

    def _go_to_start(self) -> None:
        axis, speed_rad_s = self._rig.axis, self._crawl_rad_s
        distance_rad = axis.distance_rad(self._first_step)
        acceleration = self.gentle_acceleration(speed_rad_s)
        axis.load(self._first_step, stroke_profile(distance_rad, speed_rad_s, acceleration))
        axis.start()
        axis.finish()

    def _release_mm(self) -> float | None:
        homing = self._rig.axis.last_homing
        if homing is None or homing.release is None:
            return None
        # The switch is seen half a microstep late in each direction, on average.
        return (homing.release - 1) * self._geometry.microstep_m * 1e3


def stroke_profile(distance_rad: float, speed_rad_s: float, acceleration_rad_s2: float) -> Profile:
    """A trapezoid; an acceleration of 0 stands for no ramps, as in the paper."""
    if acceleration_rad_s2 == 0:
        return Profile.constant(distance_rad, speed_rad_s)
    return Profile.trapezoid(distance_rad, speed_rad_s, acceleration_rad_s2)


def rounded(value: float) -> float:
    """Five digits, so that a value read back from a log equals the one that was written."""
    return float(f"{value:.5g}")


def _describe(purpose: Purpose, profile: Profile) -> tuple[str, float, float]:
    return purpose, rounded(profile.peak_rad_s), rounded(profile.accelerations_rad_s2[0])
