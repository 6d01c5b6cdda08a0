"""The carriage on a motor that is judged by the steady-state formulas."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ....configs.schema import Config
from ....physics.motor import STEPS_PER_SLIP, supply_power
from ....physics.units import Array, BoolArray, IntArray
from ..carriage import Carriage
from ..faults import Faults
from ..history import History
from ..truth import NO_LIMIT_A
from .rotor import DETAIL_S, SMOOTHING_S, Motion

REMEMBERED_TRAINS = 256


@dataclass(eq=False)
class Train:
    """One run of pulses in one direction. Arrays hold the start, then one entry a pulse."""

    edges_s: Array
    direction: int
    shaft_m: Array  # where the shaft would put a carriage that had no backlash
    carriage_m: Array
    motion: Motion | None = None
    finished: bool = True
    stalled_s: float = math.inf
    lost_microsteps: int = 0
    hit_stop: bool = False
    earlier_surplus_j: float = 0.0
    surplus: tuple[Array, Array] | None = None  # worked out when first asked for

    def index_at(self, times_s: Array) -> IntArray:
        return self.edges_s[1:].searchsorted(times_s, side="right")


class QuickCarriage(Carriage):
    def __init__(self, config: Config, faults: Faults, rng: np.random.Generator) -> None:
        super().__init__(config, faults, rng)
        self._mean_holding_w = float(supply_power(self.motor, 0.0, 0.0))
        if not config.sim.ideal:  # to the switch, a rotor's lag each way is so much hysteresis
            self._hysteresis_m += self.load.lost_motion_rad(self.motor) * self._geometry.radius_m
        self._held_w = History(0.0)  # the draw, were it always at rest where its train ends
        self._slips_s = [fault.at_s for fault in faults.of_kind("stall")]
        start_m = np.array([self._start_m])
        resting = Train(np.array([-math.inf]), 1, start_m, start_m)
        self._trains = deque([resting], maxlen=REMEMBERED_TRAINS)
        self._earlier_lost_microsteps = 0
        self._earlier_stop_hits = 0

    @property
    def last_train(self) -> Train:
        return self._trains[-1]

    @property
    def lost_steps(self) -> float:
        lost = self._earlier_lost_microsteps + self.last_train.lost_microsteps
        return lost / self._geometry.microsteps

    @property
    def hard_stop_hits(self) -> int:
        return self._earlier_stop_hits + self.last_train.hit_stop

    def energize(self, on: bool, at_s: float) -> None:
        self.energized.set(at_s, float(on))
        self._held_w.set(at_s, on * self._holding_w(self.last_train))
        if at_s < self.last_train.edges_s[-1]:
            self.last_train.surplus = None

    def play(self, start_s: float, pulses_s: Array, direction: int, finished: bool = True) -> None:
        if start_s == self.last_train.edges_s[0]:
            self._trains.pop()
        else:
            self.halt(start_s)
            self._retire(self.last_train)
        train = self._follow(np.append(start_s, pulses_s), direction, finished)
        train.earlier_surplus_j = float(self._surplus(self.last_train)[1][-1])
        self._trains.append(train)
        self._held_w.set(start_s, self.energized.latest * self._holding_w(train))

    def halt(self, at_s: float) -> None:
        train = self.last_train
        if train.edges_s[-1] > at_s:
            pulses_s = train.edges_s[1:]
            self.play(float(train.edges_s[0]), pulses_s[pulses_s <= at_s], train.direction)

    def position_m(self, times_s: Array) -> Array:
        return self._track(times_s)[0]

    def drawn_j(self, times_s: Array) -> Array:
        surplus_j = np.zeros(len(times_s))
        for train, share in self._trains_over(times_s):
            surplus_j[share] = np.interp(times_s[share], *self._surplus(train))
        return self._held_w.integral(times_s) + surplus_j

    def _holding_w(self, train: Train) -> float:
        return self._mean_holding_w + self._ripple_w(train.shaft_m[-1:]).item()

    def _ripple_w(self, shaft_m: Array) -> Array:
        """A chopper's two windings clip one by one, so its draw depends on the microstep."""
        motor = self.motor
        if motor.waveform == "sine" or motor.model == "paper":
            return np.zeros_like(shaft_m)
        field_rad = motor.rotor_teeth * (shaft_m - self._start_m) / self._geometry.radius_m
        shares = np.abs([np.cos(field_rad), np.sin(field_rad)])
        target_a = motor.current_limit_a or NO_LIMIT_A
        amps = np.minimum(target_a * shares, motor.voltage_v / motor.resistance_ohm)
        return motor.resistance_ohm * (amps**2).sum(axis=0) - self._mean_holding_w

    def _surplus(self, train: Train) -> tuple[Array, Array]:
        """Times, and by then the energy beyond holding still of this train and all earlier."""
        if train.motion is None:
            return np.zeros(1), np.array([train.earlier_surplus_j])
        if train.surplus is None:
            motion = self._motion(train.edges_s, 1, DETAIL_S, train.finished)
            edges_s = motion.slices_s()
            middles_s = (edges_s[:-1] + edges_s[1:]) / 2
            surplus_w = self._moving_power_w(train, motion, middles_s) - self._holding_w(train)
            slices_j = surplus_w * np.diff(self.energized.integral(edges_s))
            train.surplus = edges_s, np.append(train.earlier_surplus_j, slices_j).cumsum()
        return train.surplus

    def _moving_power_w(self, train: Train, motion: Motion, times_s: Array) -> Array:
        speed = np.interp(times_s, motion.times_s, motion.speeds_rad_s)
        stretch = np.searchsorted(motion.times_s, times_s, side="right") - 1
        inertial_nm = self.load.inertia_kg_m2 * motion.accelerations_rad_s2[stretch]
        turning_w = supply_power(self.motor, speed, self.load.friction_nm + inertial_nm)
        ripple_w = self._ripple_w(train.shaft_m[train.index_at(times_s)])
        turning_w = turning_w + np.clip(ripple_w, -turning_w, turning_w)
        if train.stalled_s == math.inf:
            return turning_w
        without_back_emf = replace(self.motor, flux_wb=1e-12, drag_nm_s=0.0)
        return np.where(
            times_s < train.stalled_s, turning_w, supply_power(without_back_emf, speed, 0.0)
        )

    def _trains_over(self, times_s: Array) -> list[tuple[Train, slice]]:
        """The trains that decide the state at these times, each with its share of them."""
        shares: list[tuple[Train, slice]] = []
        end = len(times_s)
        for train in reversed(self._trains):
            first = 0 if train is self._trains[0] else int(times_s.searchsorted(train.edges_s[0]))
            if first < end:
                shares.append((train, slice(first, end)))
            if (end := first) == 0:
                break
        return shares

    def _track(self, times_s: Array) -> tuple[Array, BoolArray]:
        position_m, outward = np.empty(len(times_s)), np.empty(len(times_s), np.bool_)
        for train, share in self._trains_over(times_s):
            position_m[share] = train.carriage_m[train.index_at(times_s[share])]
            outward[share] = train.direction > 0
        return position_m, outward

    def _retire(self, train: Train) -> None:
        self._earlier_lost_microsteps += train.lost_microsteps
        self._earlier_stop_hits += train.hit_stop
        if train.motion is not None:
            self._slips_s = [at_s for at_s in self._slips_s if at_s > train.edges_s[-1]]

    def _follow(self, edges_s: Array, direction: int, finished: bool) -> Train:
        geometry, before = self._geometry, self.last_train
        if len(edges_s) == 1:
            return Train(edges_s, before.direction, before.shaft_m[-1:], before.carriage_m[-1:])
        motion = self._motion(edges_s, geometry.microsteps, SMOOTHING_S, finished)
        turned, stalled_s = self._microsteps_turned(edges_s, motion)
        free_m = before.shaft_m[-1] + direction * geometry.microstep_m * turned
        shaft_m = np.clip(free_m, *self._shaft_stops_m)
        carriage_m = np.clip(before.carriage_m[-1], shaft_m, shaft_m + self._backlash_m)
        moved = direction * (shaft_m[-1] - shaft_m[0]) / geometry.microstep_m
        lost = abs(round(len(edges_s) - 1 - moved))
        hit_stop = bool((shaft_m != free_m).any())
        return Train(
            edges_s, direction, shaft_m, carriage_m, motion, finished, stalled_s, lost, hit_stop
        )

    def _motion(self, edges_s: Array, microsteps: int, window_s: float, finished: bool) -> Motion:
        microstep_rad = self._geometry.microstep_rad
        motion = Motion.of_train(edges_s, microstep_rad, microsteps, window_s, finished)
        has_no_inertia = self.motor.model == "paper" or self._config.sim.ideal
        return motion.without_ramps() if has_no_inertia else motion

    def _microsteps_turned(self, edges_s: Array, motion: Motion) -> tuple[Array, float]:
        """How far the shaft has really turned at each edge, and when it stalled."""
        turned = np.append(0.0, np.cumsum(self.energized.at(edges_s[1:])))
        slip = STEPS_PER_SLIP * self._geometry.microsteps
        for at_s in self._slips_s:
            turned[1:] -= slip * (edges_s[1:] >= at_s)
        is_nudge = len(edges_s) <= self._geometry.microsteps  # the magnetic spring takes it up
        if is_nudge or (overload := motion.first_overload(self.motor, self.load)) is None:
            return turned, math.inf
        at_s, braking = overload
        first = min(int(np.searchsorted(edges_s, at_s, side="right")), len(edges_s) - 1)
        if braking:
            turned[first:] += slip
            return turned, math.inf
        turned[first:] -= slip * np.maximum((turned[first:] - turned[first - 1]) // slip, 1)
        return turned, at_s
