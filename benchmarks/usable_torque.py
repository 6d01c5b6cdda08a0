"""What a move may ask of a motor on a sine drive, and what its step times did ask.

The torque comes from trying every angle of the drive, so it shares no formula with the planner.
"""

from typing import NamedTuple, Self

import numpy as np

from mastage.configs.schema import Config
from mastage.physics.motor import Motor
from mastage.physics.units import Array

TOP_RAD_S = 400.0  # beyond the presets' stall
WINDOW_S = 0.003  # long enough that an edge's few µs of error do not read as acceleration


def pull_out_nm(motor: Motor, shaft_rad_s: Array) -> Array:
    """The best of all steady currents at which the voltage or the current is at its limit."""
    omega = motor.rotor_teeth * shaft_rad_s[:, None]
    impedance, emf = (
        motor.resistance_ohm + 1j * omega * motor.inductance_h,
        1j * omega * motor.flux_wb,
    )
    limit_a = motor.current_limit_a or 1e6
    turn = np.exp(1j * np.linspace(0, 2 * np.pi, 3601))
    at_voltage, at_current = (motor.voltage_v * turn - emf) / impedance, limit_a * turn
    best_a = np.maximum(
        np.where(abs(at_voltage) <= limit_a, at_voltage.imag, 0),
        np.where(abs(impedance * at_current + emf) <= motor.voltage_v, at_current.imag, 0),
    ).max(axis=1)
    return motor.rotor_teeth * motor.flux_wb * best_a - motor.drag_nm_s * shaft_rad_s


class Allowance(NamedTuple):
    speeds_rad_s: Array
    usable_nm: Array
    friction_nm: float
    inertia_kg_m2: float
    top_rad_s: float

    @classmethod
    def of(cls, config: Config) -> Self:
        speeds, friction_nm = np.linspace(0, TOP_RAD_S, 801), config.stage.friction_nm
        torque_nm = pull_out_nm(config.motor.nameplate, speeds)
        usable_nm = config.stage.torque_share * torque_nm
        stall, spent = (np.interp(-friction_nm, -nm, speeds) for nm in (torque_nm, usable_nm))
        top = min((1 - config.calibration.speed_margin) * stall, spent)
        return cls(speeds, usable_nm, friction_nm, config.load.inertia_kg_m2, float(top))

    def shortest_s(self, distance_rad: float) -> float:
        """Full usable torque up and down, integrated over 100,000 speeds and not the host's 16."""
        width = self.top_rad_s / 100_000
        speeds = np.arange(width / 2, self.top_rad_s, width)
        usable_nm = np.interp(speeds, self.speeds_rad_s, self.usable_nm)
        both_ways = 1 / (usable_nm - self.friction_nm) + 1 / (usable_nm + self.friction_nm)
        spent_s = width * self.inertia_kg_m2 * both_ways
        ramps_rad = np.cumsum(spent_s * speeds)
        cruise_s = max(distance_rad - ramps_rad[-1], 0.0) / self.top_rad_s
        return float(np.interp(distance_rad, ramps_rad, np.cumsum(spent_s))) + cruise_s

    def peak_use(self, step_s: Array, step_rad: float) -> float:
        """The most torque that these steps ask for, over the usable torque at that speed."""
        middle = np.flatnonzero(
            (step_s - WINDOW_S >= step_s[0]) & (step_s + WINDOW_S <= step_s[-1])
        )
        first, last = (step_s.searchsorted(step_s[middle] + way * WINDOW_S) for way in (-1, 1))
        first = np.minimum(first, middle - 1)
        early = step_rad * (middle - first) / (step_s[middle] - step_s[first])
        late = step_rad * (last - middle) / (step_s[last] - step_s[middle])
        acceleration = 2 * (late - early) / (step_s[last] - step_s[first])
        asked_nm = abs(self.inertia_kg_m2 * acceleration + self.friction_nm)
        return float(
            max(asked_nm / np.interp((early + late) / 2, self.speeds_rad_s, self.usable_nm))
        )
