"""The carriage on a motor that is integrated in time."""

import math
from collections.abc import Callable

import numpy as np

from ....configs.errors import InputError
from ....configs.schema import Config
from ....physics.units import Array, BoolArray
from ..carriage import Carriage
from ..faults import Faults
from ..truth import COPPER_PER_K, NO_LIMIT_A
from .equations import lost_microsteps
from .machine import Event, Machine
from .trajectory import Trajectory

MIXED_DECAY_SHARE = 0.3125  # assumed, of the off time in fast decay; a DRV8452 has 0.3 or 0.6
FASTEST_RAD_S = 1e6  # quicker motions would take hours to integrate
OUTCOME_S = 0.2  # by so long after the last pulse, a rotor has slipped or not
REVISABLE_S = 0.05  # before a train's start, events can still be added


class DynamicCarriage(Carriage):
    def __init__(
        self, config: Config, faults: Faults, rng: np.random.Generator, now_s: Callable[[], float]
    ) -> None:
        super().__init__(config, faults, rng)
        self.machine = self._machine()
        if self.motor.model == "paper" or self.machine.fastest_rad_s > FASTEST_RAD_S:
            raise InputError(
                "`sim.dynamics` needs `motor.model: physical`, and windings, a rotor and a spring "
                "that take over a microsecond to respond. Check their values, or set it to false."
            )
        self._trajectory = Trajectory(self.machine, now_s, config.sim.warm_k)
        self._now_s, self._train_s = now_s, -math.inf
        for fault in faults.of_kind("stall"):
            self._trajectory.add(fault.at_s, Event.SNAG)

    @property
    def lost_steps(self) -> float:
        return lost_microsteps(self.machine, self._outcome()) / self._geometry.microsteps

    @property
    def hard_stop_hits(self) -> int:
        return int(self._outcome()["stop_hits"])

    def energize(self, on: bool, at_s: float) -> None:
        if on != self.energized.latest:
            self.energized.set(at_s, float(on))
            self._trajectory.add(self.energized.changed_s, Event.ON if on else Event.OFF)

    def play(self, start_s: float, pulses_s: Array, direction: int, finished: bool = True) -> None:
        if start_s != self._train_s:
            self._train_s = start_s
            self._trajectory.forget_events(start_s - REVISABLE_S)
            self._trajectory.add(start_s, Event.NEW_TRAIN)
        self._trajectory.replace_steps(start_s, pulses_s, Event(direction))

    def halt(self, at_s: float) -> None:
        self._trajectory.replace_steps(at_s, np.empty(0), Event.STEP_OUT)

    def position_m(self, times_s: Array) -> Array:
        rows = self._trajectory.around(times_s)
        return self._to_m(
            np.interp(times_s, rows["time_s"], rows["carriage_rad"] + rows["flex_rad"])
        )

    def drawn_j(self, times_s: Array) -> Array:
        rows = self._trajectory.around(times_s)
        return np.interp(times_s, rows["time_s"], rows["drawn_j"])

    def _track(self, times_s: Array) -> tuple[Array, BoolArray]:
        rows = self._trajectory.around(times_s)
        at_home = rows["at_home"][rows["time_s"][1:].searchsorted(times_s, side="right")]
        return self._to_m(np.interp(times_s, rows["time_s"], rows["carriage_rad"])), at_home

    def _outcome(self) -> np.void:
        end_s = max(self._trajectory.last_step_s + OUTCOME_S, self._now_s())
        return self._trajectory.state_at(end_s)

    def _to_m(self, angle_rad: Array) -> Array:
        return self._start_m + self._geometry.radius_m * angle_rad

    def _to_rad(self, position_m: float) -> float:
        return (position_m - self._start_m) / self._geometry.radius_m

    def _machine(self) -> Machine:
        motor, sim, spring = self.motor, self._config.sim, self._config.sim.spring
        carried_kg_m2 = self.load.inertia_kg_m2 - self._config.motor.rotor_inertia_g_cm2 * 1e-7
        sprung_kg_m2 = spring.mass_share * carried_kg_m2 if spring.ring_hz else 0.0
        return Machine(
            teeth=float(motor.rotor_teeth),
            torque_per_amp=motor.rotor_teeth * motor.flux_wb,
            cold_ohm=motor.resistance_ohm / (1 + COPPER_PER_K * sim.warm_k),
            inductance_h=motor.inductance_h,
            voltage_v=motor.voltage_v,
            chopper_a=0.0 if motor.waveform == "sine" else motor.current_limit_a or NO_LIMIT_A,
            decay_share=MIXED_DECAY_SHARE if sim.motor.decay == "mixed" else 1.0,
            microstep_rad=self._geometry.microstep_rad,
            detent_nm=sim.motor.detent_nm,
            drag_nm_s=motor.drag_nm_s,
            hysteresis_loss_nm=motor.hysteresis_loss_nm,
            eddy_loss_nm_s=motor.eddy_loss_nm_s,
            copper_per_k=COPPER_PER_K,
            heating_k_per_w=sim.motor.heating_k_per_w,
            cooling_s=sim.motor.cooling_s,
            friction_nm=self.load.friction_nm,
            rigid_kg_m2=self.load.inertia_kg_m2 - sprung_kg_m2,
            sprung_kg_m2=sprung_kg_m2,
            spring_rad_s=math.tau * (spring.ring_hz or 0.0),
            spring_damping=spring.damping_ratio,
            backlash_rad=self._backlash_m / self._geometry.radius_m,
            low_stop_rad=self._to_rad(self._shaft_stops_m[0]),
            high_stop_rad=self._to_rad(self._shaft_stops_m[1]),
            home_closes_rad=self._to_rad(self._switch_m),
            home_opens_rad=self._to_rad(self._switch_m + self._hysteresis_m),
        )
