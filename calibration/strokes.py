"""Trial strokes: out along the stage, then home to see whether steps were lost.

A stroke returns by its count only once its way out has passed, so that a stall does not drive the
carriage into a hard stop.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple, Protocol, TypeVar

import numpy as np

from ..drivers.rig import Rig
from ..physics.motion import Profile
from ..physics.motor import STEPS_PER_SLIP, pull_out_torque

Row = TypeVar("Row")
Purpose = Literal["speed", "sweep", "acceleration", "confirm", "return", "recheck"]
CONFIRMING: tuple[Purpose, ...] = ("confirm", "return")  # the whole way out; then out and back

FEWEST_STEPS = 8  # on a shorter stage, one slip could reach a hard stop
GENTLE_TORQUE = 0.015  # of the holding torque, spent on ramps while the speed is under test
RAMP_SHARE = 0.7  # of a stroke under test, the most that its two ramps may take
CHANCE_STEPS = 1.5 * STEPS_PER_SLIP  # a knock costs one slip, and a stall many
COASTING_S = 0.04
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
        self.first_step = min(STEPS_PER_SLIP, count // FEWEST_STEPS)  # kept free at each end
        last_step = min(int(USABLE_TRAVEL * count), count - 1 - self.first_step)
        self.longest_rad = (last_step - self.first_step) * self._geometry.step_rad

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

    def lost_steps_at(self, purpose: Purpose, speed_rad_s: float) -> list[float]:
        return [row.lost_steps for row in self.rows if row[:2] == (purpose, rounded(speed_rad_s))]

    def survives(self, purpose: Purpose, *moves: Profile, wait_s: float | None = None) -> bool:
        """Whether the motor follows some moves. One slip may be chance, and gets a second try."""
        alike = _describe(purpose, moves)
        lost = [row.lost_steps for row in self.rows if row[:3] == alike]
        while not lost or (len(lost) == 1 and 0 < lost[0] <= CHANCE_STEPS):
            self.run(purpose, *moves, wait_s=wait_s)
            lost.append(self.rows[-1].lost_steps)
        return 0 in lost

    def run(
        self,
        purpose: Purpose,
        *moves: Profile,
        wait_s: float | None = None,
        meanwhile: Callable[[], None] = lambda: None,
    ) -> bool:
        """Make one stroke, of one move or several, and return whether it kept every step."""
        self._on_stroke(len(self.rows))
        axis, ends_rad = self._rig.axis, np.cumsum([move.angles_rad[-1] for move in moves]).tolist()
        steps = [self.first_step + round(end_rad / self._geometry.step_rad) for end_rad in ends_rad]
        legs = list(zip(steps, moves, strict=True))
        if purpose == "return":
            legs.append((self.first_step, moves[-1]))
        self.crawl_to(self.first_step)
        for step, move in legs:
            axis.load(step, move)
            axis.start()
            meanwhile()
            axis.finish(wait_s)
            if purpose == "acceleration" and not self.config.stage.hold:
                axis.stage.energize(False)  # as after a planned move; if it still rings, it coasts
                self._rig.clock.sleep(COASTING_S)
        lost_steps = axis.lost_steps()
        release_mm = axis.release_m and 1e3 * axis.release_m
        row = StrokeRow(*_describe(purpose, moves), ends_rad[-1], lost_steps, release_mm)
        self._log.append(row)
        self.rows.append(row)
        return lost_steps == 0

    def crawl_to(self, step: int) -> None:
        axis, speed_rad_s = self._rig.axis, self._crawl_rad_s
        acceleration = self.gentle_acceleration(speed_rad_s)
        axis.load(step, stroke_profile(axis.distance_rad(step), speed_rad_s, acceleration))
        axis.start()
        axis.finish()


def stroke_profile(distance_rad: float, speed_rad_s: float, acceleration_rad_s2: float) -> Profile:
    """A trapezoid; an acceleration of 0 stands for no ramps, as in the paper."""
    if acceleration_rad_s2 == 0:
        return Profile.constant(distance_rad, speed_rad_s)
    return Profile.trapezoid(distance_rad, speed_rad_s, acceleration_rad_s2)


def rounded(value: float) -> float:
    """Five digits, so that a value read back from a log equals the one that was written."""
    return float(f"{value:.5g}")


def _describe(purpose: Purpose, moves: Sequence[Profile]) -> tuple[str, float, float]:
    """By the last move, which is the longest."""
    return purpose, rounded(moves[-1].peak_rad_s), rounded(moves[-1].accelerations_rad_s2.max())
