"""Speed against time during one move."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .units import Array, Floats


@dataclass(frozen=True, eq=False)
class Profile:
    """Shaft speed at a few instants from t = 0, with constant acceleration between them."""

    times_s: Array
    speeds_rad_s: Array

    @classmethod
    def constant(cls, distance_rad: float, speed_rad_s: float) -> "Profile":
        return cls(np.array([0.0, distance_rad / speed_rad_s]), np.full(2, speed_rad_s))

    @classmethod
    def trapezoid(cls, distance_rad: float, speed_rad_s: float, rad_s2: float) -> "Profile":
        rate = np.array([rad_s2])
        return Ramps(np.array([0.0, speed_rad_s]), rate, rate).profile(distance_rad)

    @property
    def duration_s(self) -> float:
        return float(self.times_s[-1])

    @property
    def peak_rad_s(self) -> float:
        return float(self.speeds_rad_s.max())

    @cached_property
    def accelerations_rad_s2(self) -> Array:
        """One value for each stretch between two instants; negative while braking."""
        return np.diff(self.speeds_rad_s) / np.diff(self.times_s)

    @cached_property
    def angles_rad(self) -> Array:
        mean_speeds = (self.speeds_rad_s[:-1] + self.speeds_rad_s[1:]) / 2
        return _running_total(mean_speeds * np.diff(self.times_s))

    def speed_at(self, time_s: Array) -> Array:
        return np.interp(time_s, self.times_s, self.speeds_rad_s, left=0.0, right=0.0)

    def acceleration_at(self, time_s: Array) -> Array:
        at_rest_outside = np.pad(self.accelerations_rad_s2, 1)
        return at_rest_outside[np.searchsorted(self.times_s, time_s, side="right")]

    def pulse_times_s(self, count: int) -> Array:
        """When each of `count` equal steps is complete; the last falls at the move's end."""
        angle = np.arange(1, count + 1) * (self.angles_rad[-1] / count)
        stretch = np.searchsorted(self.angles_rad[1:-1], angle)
        entry_speed, into = self.speeds_rad_s[stretch], angle - self.angles_rad[stretch]
        speed = np.sqrt(np.interp(angle, self.angles_rad, self.speeds_rad_s**2))
        return self.times_s[stretch] + 2 * into / (entry_speed + speed)


@dataclass(frozen=True, eq=False)
class Ramps:
    """Bands of speed from rest to a cruise speed, each with its rate up and its rate down."""

    speeds_rad_s: Array
    up_rad_s2: Array
    down_rad_s2: Array

    @property
    def up_s(self) -> Array:
        return np.diff(self.speeds_rad_s) / self.up_rad_s2

    @property
    def down_s(self) -> Array:
        return np.diff(self.speeds_rad_s) / self.down_rad_s2

    @property
    def mid_speeds_rad_s(self) -> Array:
        return (self.speeds_rad_s[:-1] + self.speeds_rad_s[1:]) / 2

    def total_below(self, speed_rad_s: Floats, per_band: Array) -> Array:
        """Add up a quantity that accrues evenly in time, over the bands below a speed."""
        return np.asarray(np.interp(speed_rad_s, self.speeds_rad_s, _running_total(per_band)))

    def peak_and_cruise(self, distance_rad: Floats) -> tuple[Array, Array]:
        """The highest speed in rad/s that a move reaches, and the seconds it spends there."""
        ramp_rad = _running_total((self.up_s + self.down_s) * self.mid_speeds_rad_s)
        peak = np.sqrt(np.interp(distance_rad, ramp_rad, self.speeds_rad_s**2))
        return peak, np.maximum(distance_rad - ramp_rad[-1], 0.0) / self.speeds_rad_s[-1]

    def profile(self, distance_rad: float) -> Profile:
        peak, cruise_s = self.peak_and_cruise(distance_rad)
        speeds = np.append(self.speeds_rad_s[self.speeds_rad_s < peak * (1 - 1e-9)], peak)
        rise_s, fall_s = self.total_below(speeds, self.up_s), self.total_below(speeds, self.down_s)
        end_s = rise_s[-1] + cruise_s + fall_s[-1]
        falling = slice(None if cruise_s > 1e-9 else -2, None, -1)  # a triangle has one peak
        return Profile(
            np.concatenate([rise_s, end_s - fall_s[falling]]),
            np.concatenate([speeds, speeds[falling]]),
        )


def _running_total(parts: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(parts)])
