"""How shaft angle, steps and distance along the stage relate."""

import math
from dataclasses import dataclass

import numpy as np

from .units import Array


@dataclass(frozen=True)
class Geometry:
    """A stage whose position 0 lies `home_offset_m` beyond the home switch's trip point."""

    step_rad: float
    radius_m: float  # the paper's l_0: a pulley's radius, or a screw's lead over 2π
    travel_m: float
    microsteps: int
    home_offset_m: float

    @property
    def step_m(self) -> float:
        return self.step_rad * self.radius_m

    @property
    def microstep_rad(self) -> float:
        return self.step_rad / self.microsteps

    @property
    def microstep_m(self) -> float:
        return self.step_m / self.microsteps

    @property
    def position_count(self) -> int:
        """The paper's J. The nudge keeps a travel of exactly J steps from rounding down."""
        return math.floor(self.travel_m / self.step_m + 1e-9)

    @property
    def positions_m(self) -> Array:
        return np.arange(self.position_count, dtype=np.float64) * self.step_m

    @property
    def reach_microsteps(self) -> int:
        """The soft limit, counted from the switch; half an offset is spare for backlash."""
        return math.ceil((self.travel_m + 1.5 * self.home_offset_m) / self.microstep_m)

    def nearest_step(self, position_m: float) -> int:
        return min(max(round(position_m / self.step_m), 0), self.position_count - 1)
