"""A two-phase stepper in its rotor's frame: the torque it can give and the power it draws."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .units import Array, Floats

STEPS_PER_SLIP = 4  # a rotor can only slip by whole electrical turns
FASTEST_SHAFT_RAD_S = 5000.0  # beyond any stepper; bounds the search for a stall speed


@dataclass(frozen=True)
class Motor:
    """Under the `paper` model the windings see the shaft speed, and power is ω·M(ω)."""

    rotor_teeth: int
    flux_wb: float
    resistance_ohm: float
    inductance_h: float
    voltage_v: float
    current_limit_a: float | None = None  # peak, for a chopper drive
    drag_nm_s: float = 0.0  # torque lost inside the motor, per rad/s
    hysteresis_loss_nm: float = 0.0  # iron loss in W per rad/s
    eddy_loss_nm_s: float = 0.0  # iron loss in W per (rad/s)²
    model: Literal["physical", "paper"] = "physical"

    @property
    def torque_per_amp(self) -> float:
        return self.rotor_teeth * self.flux_wb


def flux_from_datasheet(holding_torque_nm: float, rated_current_a: float, teeth: int) -> float:
    """Flux in Wb. Datasheets rate holding torque with both phases on, hence the √2."""
    return holding_torque_nm / (2**0.5 * rated_current_a * teeth)


def pull_out_torque(motor: Motor, shaft_rad_s: Floats) -> Array:
    """Largest load, in N·m, that the motor carries at this speed without losing steps."""
    centre_d, centre_q, radius = _voltage_disc(motor, shaft_rad_s)
    i_q = centre_q + radius
    if (limit := motor.current_limit_a) is not None:
        only_current_binds = np.hypot(centre_d, limit - centre_q) <= radius
        only_voltage_binds = np.hypot(centre_d, i_q) <= limit
        crossing = _highest_crossing(centre_d, centre_q, radius, limit)
        i_q = np.where(only_current_binds, limit, np.where(only_voltage_binds, i_q, crossing))
    return np.maximum(motor.torque_per_amp * i_q - motor.drag_nm_s * shaft_rad_s, 0.0)


def supply_power(motor: Motor, shaft_rad_s: Floats, load_nm: Floats) -> Array:
    """Power in W that the motor draws under a load, without the driver's idle draw."""
    if motor.model == "paper":
        return shaft_rad_s * pull_out_torque(motor, shaft_rad_s)
    centre_d, centre_q, radius = _voltage_disc(motor, shaft_rad_s)
    torque_nm = load_nm + motor.drag_nm_s * shaft_rad_s
    i_q = torque_nm / motor.torque_per_amp
    i_d = centre_d + _half_chord(radius, i_q - centre_q)
    if motor.current_limit_a is not None:
        i_d = np.minimum(i_d, _half_chord(motor.current_limit_a, i_q))
    copper_w = motor.resistance_ohm * (i_d**2 + i_q**2)
    iron_w = (motor.hysteresis_loss_nm + motor.eddy_loss_nm_s * shaft_rad_s) * shaft_rad_s
    # A bench supply cannot take back what a braking motor returns.
    return np.maximum(copper_w + iron_w + torque_nm * shaft_rad_s, 0.0)


def stall_speed(motor: Motor, load_nm: float) -> float:
    """Lowest shaft speed, in rad/s, at which the pull-out torque has fallen to the load."""
    low, high = 0.0, FASTEST_SHAFT_RAD_S
    for _ in range(4):
        speeds = np.linspace(low, high, 500)
        stalled = pull_out_torque(motor, speeds) <= load_nm
        if not stalled.any():
            return high
        first = int(stalled.argmax())
        low, high = float(speeds[max(first - 1, 0)]), float(speeds[first])
    return low


def _voltage_disc(motor: Motor, shaft_rad_s: Floats) -> tuple[Array, Array, Array]:
    """Centre (i_d, i_q) and radius, in A, of the currents that the voltage can drive."""
    poles = 1 if motor.model == "paper" else motor.rotor_teeth
    omega = poles * np.asarray(shaft_rad_s, dtype=np.float64)  # the electrical frequency
    reactance = omega * motor.inductance_h
    impedance = np.hypot(motor.resistance_ohm, reactance)
    scale = -omega * motor.flux_wb / impedance**2
    return scale * reactance, scale * motor.resistance_ohm, motor.voltage_v / impedance


def _highest_crossing(centre_d: Array, centre_q: Array, radius: Array, limit: float) -> Array:
    """The larger i_q where the voltage circle meets the chopper's; negative if they never do."""
    apart = np.maximum(np.hypot(centre_d, centre_q), 1e-12)
    along = (limit**2 - radius**2 + apart**2) / (2 * apart)
    return (along * centre_q - _half_chord(limit, along) * centre_d) / apart


def _half_chord(radius: Floats, offset: Floats) -> Array:
    return np.sqrt(np.maximum(radius**2 - offset**2, 0.0))
