"""Speed against time during one move."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .units import Array, Floats

# Three copies of a move, half a period apart, whose ringing cancels even if the period is
# somewhat off (Singer and Seering, 1990): each one's delay in periods, and its share.
SHAPING = ((0.0, 0.25), (0.5, 0.5), (1.0, 0.25))
SAME_INSTANT_S = 1e-9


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

    @property
    def steepest_rad_s2(self) -> float:
        """Infinite if it stops dead."""
        stops_dead = self.speeds_rad_s[-1] > 1e-6 * self.peak_rad_s
        return np.inf if stops_dead else float(np.abs(self.accelerations_rad_s2).max(initial=0.0))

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

    def shaped(self, period_s: float) -> "Profile":
        """The same distance, one period longer, and exciting no ringing of that period."""
        times_s = np.sort(np.concatenate([self.times_s + delay * period_s for delay, _ in SHAPING]))
        times_s = times_s[np.diff(times_s, prepend=-1.0) > SAME_INSTANT_S]
        return Profile(times_s, shaped_speeds(self.speed_at, times_s, period_s))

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

    @property
    def ramps_rad(self) -> Array:
        """The distance that it takes to reach each band's edge and stop again."""
        return _running_total((self.up_s + self.down_s) * self.mid_speeds_rad_s)

    def total_below(self, speed_rad_s: Floats, per_band: Array) -> Array:
        """Add up a quantity that accrues evenly in time, over the bands below a speed."""
        return np.asarray(np.interp(speed_rad_s, self.speeds_rad_s, _running_total(per_band)))

    def peak_and_cruise(self, distance_rad: Floats) -> tuple[Array, Array]:
        """The highest speed in rad/s that a move reaches, and the seconds it spends there."""
        ramp_rad = self.ramps_rad
        peak = np.sqrt(np.interp(distance_rad, ramp_rad, self.speeds_rad_s**2))
        return peak, np.maximum(distance_rad - ramp_rad[-1], 0.0) / self.speeds_rad_s[-1]

    def speed_at(self, time_s: Array, duration_s: Array) -> Array:
        """As `profile` has it, for many moves at once, each known by its duration."""
        rising = np.interp(time_s, _running_total(self.up_s), self.speeds_rad_s)
        falling = np.interp(duration_s - time_s, _running_total(self.down_s), self.speeds_rad_s)
        return np.minimum(rising, falling)

    def duration_s(self, distance_rad: Array) -> Array:
        peak, cruise_s = self.peak_and_cruise(distance_rad)
        return self.total_below(peak, self.up_s + self.down_s) + cruise_s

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


def shaped_speeds(speed_at: Callable[[Array], Array], times_s: Array, period_s: float) -> Array:
    return np.sum([share * speed_at(times_s - delay * period_s) for delay, share in SHAPING], 0)


def _running_total(parts: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(parts)])
