"""The rotor on its magnetic spring: how fast it rings after a move, and for how long."""

import math
from dataclasses import dataclass
from typing import Self

from .motor import Motor, pull_out_torque

LEAST_DAMPING_RATIO = 0.01  # assumed, from bearings and iron; nothing rings for ever
AT_REST_RAD = 0.02  # electrical; a swing that counts as none
WIDEST_SWING_RAD = math.pi / 2  # electrical; a full step, where the torque is greatest


@dataclass(frozen=True)
class Ringing:
    """A swing A, in electrical radians, shrinks as dA/dt = −(decay·A + rub)."""

    period_s: float
    decay_per_s: float  # by drag, and by the windings unless a chopper holds their current
    rub_rad_s: float  # by friction

    @classmethod
    def of(cls, motor: Motor, inertia_kg_m2: float, friction_nm: float) -> Self:
        holding_nm = float(pull_out_torque(motor, 0.0))
        rad_s = math.sqrt(motor.rotor_teeth * holding_nm / inertia_kg_m2)
        damping_nm_s = motor.drag_nm_s
        if motor.current_limit_a is None and motor.waveform == "sine":
            impedance_ohm = math.hypot(motor.resistance_ohm, rad_s * motor.inductance_h)
            damping_nm_s += motor.resistance_ohm * (motor.torque_per_amp / impedance_ohm) ** 2
        decay_per_s = max(damping_nm_s / (2 * inertia_kg_m2), LEAST_DAMPING_RATIO * rad_s)
        return cls(math.tau / rad_s, decay_per_s, 2 / math.pi * rad_s * friction_nm / holding_nm)

    def dying_s(self, swing_rad: float = WIDEST_SWING_RAD) -> float:
        """How long a swing takes to die away."""
        first, last = (self.decay_per_s * rad + self.rub_rad_s for rad in (swing_rad, AT_REST_RAD))
        return max(math.log(first / last), 0.0) / self.decay_per_s
