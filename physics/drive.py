"""A motor with its load and controller: which moves it can make, and what each one costs."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np

from .motion import SHAPING, Profile, Ramps, shaped_speeds
from .motor import (
    STEPS_PER_SLIP,
    Motor,
    pull_out_torque,
    stall_speed,
    supply_power,
    switch_on_energy,
)
from .ringing import Ringing, is_chopped
from .units import Array, Floats

SPEED_BANDS = 16
CRUISE_CHOICES = 48
SUMMED_MOVES, SUMMED_SLICES = 16, 64
LEAST_SPARE_TORQUE = 0.05  # of friction; with none to spare, the last band would take forever
SLOWED_SHARE = 0.8  # of the top speed and of the acceleration, after lost steps


@dataclass(frozen=True)
class Load:
    inertia_kg_m2: float  # rotor and carriage, as the shaft feels them
    friction_nm: float

    def lag_rad(self, motor: Motor) -> float:
        """How far friction keeps a slowly turning shaft behind its steps."""
        if motor.model == "paper":
            return 0.0
        share = min(self.friction_nm / float(pull_out_torque(motor, 0.0)), 1.0)
        return math.asin(share) / motor.rotor_teeth

    def lost_motion_rad(self, motor: Motor) -> float:
        """What that lag adds to the backlash, as a switch sees it: once each way, or about
        half of that where the rotor is undamped, and overshoots each microstep."""
        return self.lag_rad(motor) * (1 if is_chopped(motor) else 2)

    def ringing(self, motor: Motor) -> Ringing:
        return Ringing.of(motor, self.inertia_kg_m2, self.friction_nm)


@dataclass(frozen=True)
class RampLimits:
    """What a controller can do: follow any curve, or only one rate up and one rate down."""

    shape: Literal["curve", "trapezoid"] = "curve"
    max_speed_rad_s: float = math.inf
    fixed_acceleration_rad_s2: float | None = None  # where a move cannot choose its own
    latency_s: float = 0.0  # starting a move and hearing of its end
    release_after_s: float | None = None  # where it switches the motor off itself, after a move


class Settling(NamedTuple):
    wait_s: float  # after a move's last step
    shaping_s: float = 0.0  # the period that ramps are shaped against, and that they get longer by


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
    ramp_share: float = 1.0  # of the acceleration that the usable torque gives
    microstep_rad: float = 0.0
    measured_holding_w: float | None = None
    shaped_ramps: bool = False  # even where `settle_s` is given
    unexplained_j_per_rad_s: float = 0.0  # what shaped ramps to a peak speed draw beyond the model

    @property
    def has_ramps(self) -> bool:
        """The paper's motor jumps to its speed, unless its controller insists on ramps."""
        return self.motor.model != "paper" or self.limits.shape == "trapezoid"

    @cached_property
    def top_speed_rad_s(self) -> float:
        """v_max, lowered to what the controller and the usable torque allow; 0 if stuck."""
        needed_nm = 0.0
        if self.has_ramps:
            spare_nm = max(
                self.load.inertia_kg_m2 * (self.limits.fixed_acceleration_rad_s2 or 1.0),
                self.load.friction_nm * LEAST_SPARE_TORQUE,
            )
            needed_nm = (self.load.friction_nm + spare_nm) / self.torque_share
        allowed_rad_s = min(self.max_speed_rad_s, self.limits.max_speed_rad_s)
        return self._smooth_rad_s(min(allowed_rad_s, stall_speed(self.motor, needed_nm)))

    @property
    def ramps_rad(self) -> float:
        """The shortest move whose ramps reach the top speed."""
        top_rad_s = self.top_speed_rad_s
        return self._ramps(top_rad_s).ramps_rad.item(-1) + top_rad_s * self.settling.shaping_s

    @cached_property
    def holding_w(self) -> float:
        return self.measured_holding_w or float(supply_power(self.motor, 0.0, 0.0))

    @cached_property
    def switch_on_j(self) -> float:
        """What a move from a motor that is off takes beyond its `costs`; mostly a saving."""
        return switch_on_energy(self.motor)

    @cached_property
    def settling(self) -> Settling:
        """As given; or else until the ringing ends, with shaped ramps if they get there sooner."""
        ringing = self.load.ringing(self.motor)
        can_shape = self.has_ramps and self.limits.shape == "curve"
        if self.settle_s != "auto":
            return Settling(
                self.settle_s, ringing.period_s if can_shape and self.shaped_ramps else 0
            )
        usable_nm = self.torque_share * float(pull_out_torque(self.motor, 0.0))
        rad_s2 = self.limits.fixed_acceleration_rad_s2 or usable_nm / self.load.inertia_kg_m2
        choices = [Settling(ringing.settling_s(rad_s2, self.microstep_rad))]
        if can_shape:
            wait_s = ringing.settling_s(rad_s2, self.microstep_rad, shaped=True)
            choices.append(Settling(wait_s, ringing.period_s))
        return min(choices, key=sum)

    @property
    def settling_s(self) -> float:
        return self.settling.wait_s

    def cruise_rad_s(self, at_most_rad_s: float = math.inf) -> float:
        """The highest speed up to a limit that may be held, clear of resonances and dips."""
        return self._smooth_rad_s(min(at_most_rad_s, self.top_speed_rad_s))

    def slowed(self) -> Self:
        """The drive to go on with after lost steps: slower, and on gentler ramps."""
        top_rad_s, ramp_share = SLOWED_SHARE * self.top_speed_rad_s, SLOWED_SHARE * self.ramp_share
        return replace(self, max_speed_rad_s=top_rad_s, ramp_share=ramp_share)

    def power_w(self, speed_rad_s: Floats, acceleration_rad_s2: Floats = 0.0) -> Array:
        load_nm = self.load.friction_nm + self.load.inertia_kg_m2 * acceleration_rad_s2
        return supply_power(self.motor, speed_rad_s, load_nm)

    def profile(self, distance_rad: float, cruise_rad_s: float = math.inf) -> Profile:
        """The quickest move over a distance that stays under a cruise speed."""
        cruise_rad_s = self.cruise_rad_s(cruise_rad_s)
        if not self.has_ramps:
            return Profile.constant(distance_rad, cruise_rad_s)
        plain, shaping_s = self._ramps(cruise_rad_s).profile(distance_rad), self.settling.shaping_s
        return plain.shaped(shaping_s) if shaping_s else plain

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
        friction_nm, per_nm = self.load.friction_nm, self.ramp_share / self.load.inertia_kg_m2
        return Ramps(speeds, (usable_nm - friction_nm) * per_nm, (usable_nm + friction_nm) * per_nm)

    def _ramped_costs(self, distance_rad: Array, cruise_rad_s: float) -> tuple[Array, Array, Array]:
        ramps, (wait_s, shaping_s) = self._ramps(cruise_rad_s), self.settling
        move = self._turning._shaped_move if shaping_s else self._turning._plain_move
        peak, moving_j = move(ramps, distance_rad)
        still_s = wait_s + self.limits.latency_s
        held_s = still_s if self.limits.release_after_s is None else self.limits.release_after_s
        time_s = ramps.duration_s(distance_rad) + shaping_s + still_s
        return peak, time_s, moving_j + self._lingering_j(ramps) + held_s * self.holding_w

    @cached_property
    def _turning(self) -> Self:
        """Without the sweep's reading at rest, where `_lingering_j` already allows for that."""
        if self.measured_holding_w is None:
            return self
        turning_w = tuple(point for point in self.motor.unexplained_w if point[0] > 0)
        return replace(self, motor=replace(self.motor, unexplained_w=turning_w))

    def _lingering_j(self, ramps: Ramps) -> float:
        """A chopper's draw ripples once a step, and the model has its mean. But a move lingers
        within a quarter step of each end, where the draw is the one measured at rest."""
        if self.measured_holding_w is None:
            return 0.0
        mean_w = float(supply_power(self._turning.motor, 0.0, 0.0))
        quarter_rad = math.tau / (4 * STEPS_PER_SLIP * self.motor.rotor_teeth)
        share = SHAPING[0][1] if self.settling.shaping_s else 1.0
        rates_rad_s2 = share * np.array([ramps.up_rad_s2[0], ramps.down_rad_s2[0]])
        return (self.holding_w - mean_w) * float(np.sqrt(2 * quarter_rad / rates_rad_s2).sum())

    def _plain_move(self, ramps: Ramps, distance_rad: Array) -> tuple[Array, Array]:
        """Peak speeds, and the energy until the last step."""
        peak, cruise_s = ramps.peak_and_cruise(distance_rad)
        fine = _split(ramps, SPEED_BANDS)
        up_j = fine.up_s * self.power_w(fine.mid_speeds_rad_s, fine.up_rad_s2)
        down_j = fine.down_s * self.power_w(fine.mid_speeds_rad_s, -fine.down_rad_s2)
        cruise_j = cruise_s * self.power_w(ramps.speeds_rad_s[-1])
        return peak, fine.total_below(peak, up_j + down_j) + cruise_j

    def _shaped_move(self, ramps: Ramps, distance_rad: Array) -> tuple[Array, Array]:
        """The same, between a few moves that are summed; any longer one only cruises more."""
        period_s, cruise_rad_s = self.settling.shaping_s, ramps.speeds_rad_s[-1]
        cruising_rad = ramps.ramps_rad[-1] + cruise_rad_s * period_s
        plain_s = ramps.duration_s(cruising_rad * np.linspace(0, 1, SUMMED_MOVES) ** 2)
        times_s = np.linspace(0, plain_s + period_s, SUMMED_SLICES + 1)
        speeds = shaped_speeds(lambda at_s: ramps.speed_at(at_s, plain_s), times_s, period_s)
        power_w = self.power_w((speeds[1:] + speeds[:-1]) / 2, np.diff(speeds, axis=0) / times_s[1])
        peaks = np.append(speeds.max(axis=0)[:-1], cruise_rad_s)
        wanted_s = ramps.duration_s(distance_rad)
        cruise_j = np.maximum(wanted_s - plain_s[-1], 0.0) * self.power_w(cruise_rad_s)
        energy_j = np.interp(wanted_s, plain_s, power_w.sum(axis=0) * times_s[1]) + cruise_j
        peak = np.interp(wanted_s, plain_s, peaks)
        return peak, energy_j + self.unexplained_j_per_rad_s * peak

    def _smooth_rad_s(self, speed_rad_s: float) -> float:
        for low, high in sorted(self.rough_rad_s, reverse=True):
            if 0 < low < speed_rad_s < high:
                speed_rad_s = low
        return speed_rad_s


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
