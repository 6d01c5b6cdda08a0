"""The rotor on its magnetic spring: how fast it rings after a move, and for how long."""

import math
from dataclasses import dataclass
from typing import Self

from .motor import STEPS_PER_SLIP, Motor, pull_out_torque

# Angles are electrical: a full step is π/2.
AT_REST_RAD = 0.02  # a swing that counts as none
WIDEST_SWING_RAD = math.pi  # beyond this the rotor slips, and rings about another step
JOLTS = 4  # a move's acceleration jumps by a, 2a and a, which at worst add up
SHAPED_SHARE = 0.12  # of the swing, what shaping leaves if the period is off by a fifth
LEAST_DAMPING_RATIO = 0.01  # assumed, from bearings and iron; nothing rings for ever
RESONANT_DAMPING_RATIO = 0.1  # with more, steady stepping builds up no swing to speak of
RESONANCE_SHARES = (0.8, 1.2)  # of the resonant speed; beyond, the swing is a third of the peak


@dataclass(frozen=True)
class Ringing:
    """A swing A shrinks as dA/dt = −(decay·A + rub)."""

    teeth: int
    rad_s: float
    damping_ratio: float  # by drag, and by the windings unless a chopper holds their current
    friction_share: float  # of the holding torque

    @classmethod
    def of(cls, motor: Motor, inertia_kg_m2: float, friction_nm: float) -> Self:
        holding_nm = float(pull_out_torque(motor, 0.0))
        rad_s = math.sqrt(motor.rotor_teeth * holding_nm / inertia_kg_m2)
        damping_nm_s = motor.drag_nm_s
        if not is_chopped(motor):
            impedance_ohm = math.hypot(motor.resistance_ohm, rad_s * motor.inductance_h)
            damping_nm_s += motor.resistance_ohm * (motor.torque_per_amp / impedance_ohm) ** 2
        ratio = max(damping_nm_s / (2 * inertia_kg_m2 * rad_s), LEAST_DAMPING_RATIO)
        return cls(motor.rotor_teeth, rad_s, ratio, friction_nm / holding_nm)

    @property
    def period_s(self) -> float:
        return math.tau / self.rad_s

    @property
    def is_undamped(self) -> bool:
        return self.damping_ratio < RESONANT_DAMPING_RATIO

    @property
    def resonances_rad_s(self) -> list[tuple[float, float]]:
        """The shaft speeds at which full steps, and so the detents, pass in time with it."""
        low, high = (s * self.rad_s / (STEPS_PER_SLIP * self.teeth) for s in RESONANCE_SHARES)
        return [(low, high)] if self.is_undamped else []

    def settling_s(self, shaft_rad_s2: float, microstep_rad: float, shaped: bool = False) -> float:
        """How long it may ring after a move that accelerates so steeply."""
        lag_rad = self.teeth * shaft_rad_s2 / self.rad_s**2
        swing_rad = min(JOLTS * lag_rad, WIDEST_SWING_RAD) * (SHAPED_SHARE if shaped else 1.0)
        return self.dying_s(min(swing_rad + self.teeth * microstep_rad, WIDEST_SWING_RAD))

    def dying_s(self, swing_rad: float, left_rad: float = AT_REST_RAD) -> float:
        """How long a swing takes to die away. An overdamped rotor creeps instead."""
        ratio = self.damping_ratio
        decay_per_s = self.rad_s * (ratio - math.sqrt(max(ratio**2 - 1, 0.0)))
        rub_rad_s = 2 / math.pi * self.rad_s * self.friction_share
        first, last = (decay_per_s * rad + rub_rad_s for rad in (swing_rad, left_rad))
        return math.log(max(first / last, 1.0)) / decay_per_s


def is_chopped(motor: Motor) -> bool:
    """Whether its driver sets the current, and not the voltage."""
    return motor.waveform == "clipped" or motor.current_limit_a is not None
