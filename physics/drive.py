"""A motor with its load and controller: which moves it can make, and what each one costs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from .motion import Profile, Ramps
from .motor import Motor, pull_out_torque, stall_speed, supply_power
from .ringing import Ringing
from .units import Array, Floats

SPEED_BANDS = 16
CRUISE_CHOICES = 48
LEAST_SPARE_TORQUE = 0.05  # of friction; with none to spare, the last band would take forever
SLOWED_SHARE = 0.8  # of the top speed and of the acceleration, after lost steps


@dataclass(frozen=True)
class Load:
    inertia_kg_m2: float  # rotor and carriage, as the shaft feels them
    friction_nm: float


@dataclass(frozen=True)
class RampLimits:
    """What a controller can do: follow any curve, or only one rate up and one rate down."""

    shape: Literal["curve", "trapezoid"] = "curve"
    max_speed_rad_s: float = math.inf
    fixed_acceleration_rad_s2: float | None = None  # where a move cannot choose its own
    latency_s: float = 0.0  # starting a move and hearing of its end
    release_after_s: float | None = None  # where it switches the motor off itself, after a move


class MoveCosts(NamedTuple):
    """One entry for each distance. Time and energy include settling."""

    time_s: Array
    energy_j: Array
    peak_rad_s: Array
    cruise_rad_s: Array  # the speed limit to hand to `Drive.profile`


@dataclass(frozen=True)
class Drive:
    """Without ramps, as in the paper, moves have no latency and no settling either."""

    motor: Motor
    load: Load
    max_speed_rad_s: float
    torque_share: float  # of the pull-out torque, the part that ramps may use
    settle_s: float | Literal["auto"]
    limits: RampLimits
    rough_rad_s: tuple[tuple[float, float], ...] = ()  # from, to: speeds only to pass through

    @property
    def has_ramps(self) -> bool:
        """The paper's motor jumps to its speed, unless its controller insists on ramps."""
        return self.motor.model != "paper" or self.limits.shape == "trapezoid"

    @cached_property
    def top_speed_rad_s(self) -> float:
        """v_max, lowered to what the controller and the usable torque allow; 0 if stuck."""
        allowed = min(self.max_speed_rad_s, self.limits.max_speed_rad_s)
        if not self.has_ramps:
            return min(allowed, stall_speed(self.motor, 0.0))
        spare_nm = max(
            self.load.inertia_kg_m2 * (self.limits.fixed_acceleration_rad_s2 or 1.0),
            self.load.friction_nm * LEAST_SPARE_TORQUE,
        )
        needed_nm = (self.load.friction_nm + spare_nm) / self.torque_share
        return min(allowed, stall_speed(self.motor, needed_nm))

    @cached_property
    def holding_w(self) -> float:
        return float(supply_power(self.motor, 0.0, 0.0))

    @cached_property
    def settling_s(self) -> float:
        """The wait after a move's last step."""
        if self.settle_s != "auto":
            return self.settle_s
        return Ringing.of(self.motor, self.load.inertia_kg_m2, self.load.friction_nm).dying_s()

    def cruise_rad_s(self, at_most_rad_s: float = math.inf) -> float:
        """The highest speed up to a limit that may be held, clear of resonances and dips."""
        speed_rad_s = min(at_most_rad_s, self.top_speed_rad_s)
        for low, high in sorted(self.rough_rad_s, reverse=True):
            if 0 < low < speed_rad_s < high:
                speed_rad_s = low
        return speed_rad_s

    def slowed(self) -> Self:
        """The drive to go on with after lost steps: slower, and on gentler ramps."""
        heavier = replace(self.load, inertia_kg_m2=self.load.inertia_kg_m2 / SLOWED_SHARE)
        return replace(self, load=heavier, max_speed_rad_s=SLOWED_SHARE * self.cruise_rad_s())

    def power_w(self, speed_rad_s: Floats, acceleration_rad_s2: Floats = 0.0) -> Array:
        load_nm = self.load.friction_nm + self.load.inertia_kg_m2 * acceleration_rad_s2
        return supply_power(self.motor, speed_rad_s, load_nm)

    def profile(self, distance_rad: float, cruise_rad_s: float = math.inf) -> Profile:
        """The quickest move over a distance that stays under a cruise speed."""
        cruise_rad_s = self.cruise_rad_s(cruise_rad_s)
        if not self.has_ramps:
            return Profile.constant(distance_rad, cruise_rad_s)
        return self._ramps(cruise_rad_s).profile(distance_rad)

    def costs(self, distance_rad: Array, cruise_rad_s: float = math.inf) -> MoveCosts:
        """What `profile` costs for each distance. Going nowhere is free."""
        cruise_rad_s = self.cruise_rad_s(cruise_rad_s)
        cruise = np.full_like(distance_rad, cruise_rad_s)
        if not self.has_ramps:
            time_s = distance_rad / cruise_rad_s
            peak, energy_j = cruise, time_s * self.power_w(cruise_rad_s)
        else:
            peak, time_s, energy_j = self._ramped_costs(distance_rad, cruise_rad_s)
        moves = distance_rad > 0
        return MoveCosts(time_s * moves, energy_j * moves, peak * moves, cruise)

    def cheapest_costs(self, distance_rad: Array, block_s: float) -> MoveCosts:
        """Costs at the cruise speed that burdens a block least, by E/(T − τ).

        That is the top speed unless the draw rises with speed, or one ramp rate must serve
        the whole move. The choice does not depend on the channel.
        """
        best = self.costs(distance_rad)
        if not self.has_ramps:
            return best  # the paper's Proposition 1
        for share in np.arange(CRUISE_CHOICES - 1, 0, -1) / CRUISE_CHOICES:
            slower = self.costs(distance_rad, share * self.top_speed_rad_s)
            wins = burden_w(slower, block_s) < burden_w(best, block_s) * (1 - 1e-4)
            best = MoveCosts(*np.where(wins, slower, best))
        return best

    def _ramps(self, cruise_rad_s: float) -> Ramps:
        edges = np.linspace(0.0, self.top_speed_rad_s, SPEED_BANDS + 1)
        if self.limits.shape == "trapezoid":
            edges = edges[[0, -1]]
        speeds = np.append(edges[edges < cruise_rad_s * (1 - 1e-9)], cruise_rad_s)
        if (fixed := self.limits.fixed_acceleration_rad_s2) is not None:
            return Ramps(speeds, np.array([fixed]), np.array([fixed]))
        # Torque falls with speed, so each band is as weak as its upper edge.
        weakest_at = speeds[1:] if self.limits.shape == "trapezoid" else edges[1 : len(speeds)]
        usable_nm = self.torque_share * pull_out_torque(self.motor, weakest_at)
        friction_nm, inertia = self.load.friction_nm, self.load.inertia_kg_m2
        return Ramps(
            speeds, (usable_nm - friction_nm) / inertia, (usable_nm + friction_nm) / inertia
        )

    def _ramped_costs(self, distance_rad: Array, cruise_rad_s: float) -> tuple[Array, Array, Array]:
        ramps = self._ramps(cruise_rad_s)
        peak, cruise_s = ramps.peak_and_cruise(distance_rad)
        fine = _split(ramps, SPEED_BANDS)
        up_j = fine.up_s * self.power_w(fine.mid_speeds_rad_s, fine.up_rad_s2)
        down_j = fine.down_s * self.power_w(fine.mid_speeds_rad_s, -fine.down_rad_s2)
        still_s = self.settling_s + self.limits.latency_s
        time_s = fine.total_below(peak, fine.up_s + fine.down_s) + cruise_s + still_s
        held_s = still_s if self.limits.release_after_s is None else self.limits.release_after_s
        steady_j = cruise_s * self.power_w(cruise_rad_s) + held_s * self.holding_w
        return peak, time_s, fine.total_below(peak, up_j + down_j) + steady_j


def start_stop_speed(motor: Motor, load: Load, step_rad: float) -> float:
    """A speed in rad/s that needs no ramp: half the spare torque reaches it within half a step."""
    half_rad_s = stall_speed(motor, load.friction_nm) / 2
    speeds = np.linspace(0.0, half_rad_s, 200)
    spare_nm = pull_out_torque(motor, speeds) - load.friction_nm
    return float(speeds[4 * load.inertia_kg_m2 * speeds**2 <= spare_nm * step_rad].max(initial=0.0))


def burden_w(costs: MoveCosts, block_s: float) -> Array:
    """A move's energy spread over the time left to transmit; infinite if none is left."""
    left_s = block_s - costs.time_s
    return np.divide(costs.energy_j, left_s, out=np.full_like(left_s, np.inf), where=left_s > 0)


def _split(ramps: Ramps, parts: int) -> Ramps:
    """The same ramps in narrower bands, over each of which the power is nearly constant."""
    bands = np.arange(len(ramps.speeds_rad_s))
    speeds = np.interp(np.arange(bands[-1] * parts + 1) / parts, bands, ramps.speeds_rad_s)
    return Ramps(speeds, ramps.up_rad_s2.repeat(parts), ramps.down_rad_s2.repeat(parts))
