"""What is integrated: the constants, the state and the events. SI units, as at the shaft."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Machine(NamedTuple):
    teeth: float
    torque_per_amp: float
    cold_ohm: float
    inductance_h: float
    voltage_v: float  # a sine's amplitude, or a chopper's supply
    chopper_a: float  # peak; 0 for a sine
    decay_share: float  # of the supply, what a chopper sets against too large a current
    microstep_rad: float
    detent_nm: float
    drag_nm_s: float
    hysteresis_loss_nm: float
    eddy_loss_nm_s: float
    copper_per_k: float
    heating_k_per_w: float
    cooling_s: float
    friction_nm: float
    rigid_kg_m2: float
    sprung_kg_m2: float
    spring_rad_s: float
    spring_damping: float
    backlash_rad: float
    low_stop_rad: float
    high_stop_rad: float
    home_closes_rad: float
    home_opens_rad: float

    @property
    def fastest_rad_s(self) -> float:
        """The quickest of its own motions, which sets the time step."""
        inertia, amps = (
            self.rigid_kg_m2,
            min(self.chopper_a or math.inf, self.voltage_v / self.cold_ohm),
        )
        stiffness = self.teeth * (self.torque_per_amp * amps + 4 * self.detent_nm)
        return max(
            self.cold_ohm / self.inductance_h,
            self.drag_nm_s / inertia,
            self.torque_per_amp / math.sqrt(self.inductance_h * inertia),
            math.sqrt(stiffness / inertia),
            self.spring_rad_s * math.sqrt(1 + self.sprung_kg_m2 / inertia),
        )


class Event(IntEnum):
    STEP_IN = -1
    STEP_OUT = 1
    OFF = 2
    ON = 3
    NEW_TRAIN = 4
    SNAG = 5  # the next pulse costs a slip


# Angles count from where the shaft stood at time 0, in line with winding a.
STATE = np.dtype(
    [
        ("time_s", float),
        ("a_amps", float),
        ("b_amps", float),
        ("shaft_rad", float),
        ("shaft_rad_s", float),
        ("shaft_rad_s2", float),
        ("carriage_rad", float),  # the shaft's angle, and up to the backlash more
        ("flex_rad", float),  # of the spring between carriage and antenna
        ("flex_rad_s", float),
        ("warm_k", float),
        ("net_j", float),  # taken from the driver's capacitor, less what came back to it
        ("drawn_j", float),  # from the supply, which takes nothing back
        ("still_s", float),  # since anything last moved or happened
        ("microsteps", np.int32),  # where the driver points the field
        ("slips", np.int32),  # whole electrical turns behind the field, as this train began
        ("lost_microsteps", np.int32),  # before this train
        ("stop_hits", np.int32),
        ("snags", np.int16),
        ("on", bool),
        ("at_home", bool),
        ("hit_stop", bool),  # in this train
    ],
    align=True,
)
