"""A two-phase stepper in its rotor's frame: the torque it can give and the power it draws."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from . import chopper
from .units import Array, ComplexArray, Floats

STEPS_PER_SLIP = 4  # a rotor can only slip by whole electrical turns
FASTEST_SHAFT_RAD_S = 5000.0  # beyond any stepper; bounds the search for a stall speed
UNREACHABLE_TARGET = 1e3  # times supply / resistance; stands for a chopper without a limit
PROBES_RAD = (1.1, 0.55, 0.25, 0.08)  # ever closer looks at torque against load angle
FIELD_ANGLES_RAD = (np.arange(32) + 0.5) * (np.pi / 64)  # evenly over a full step


@dataclass(frozen=True)
class Motor:
    """Under the `paper` model the windings see the shaft speed, and power is ω·M(ω)."""

    rotor_teeth: int
    flux_wb: float
    resistance_ohm: float
    inductance_h: float
    voltage_v: float  # the amplitude of a sine, or the DC supply of a clipped waveform
    current_limit_a: float | None = None  # peak, for a chopper drive
    drag_nm_s: float = 0.0  # torque lost inside the motor, per rad/s
    hysteresis_loss_nm: float = 0.0  # iron loss in W per rad/s
    eddy_loss_nm_s: float = 0.0  # iron loss in W per (rad/s)²
    model: Literal["physical", "paper"] = "physical"
    waveform: Literal["sine", "clipped"] = "sine"
    unexplained_w: tuple[tuple[float, float], ...] = ()  # (rad/s, W measured beyond the model)

    @property
    def torque_per_amp(self) -> float:
        return self.rotor_teeth * self.flux_wb


def flux_from_datasheet(holding_torque_nm: float, rated_current_a: float, teeth: int) -> float:
    """Flux in Wb. Datasheets rate holding torque with both phases on, hence the √2."""
    return holding_torque_nm / (2**0.5 * rated_current_a * teeth)


def pull_out_torque(motor: Motor, shaft_rad_s: Floats) -> Array:
    """Largest load, in N·m, that the motor carries at this speed without losing steps."""
    if motor.waveform == "clipped":
        i_q = _clipped_currents(motor, shaft_rad_s, np.inf)[0].imag
    else:
        i_q = _highest_sine_current(motor, shaft_rad_s)
    return np.maximum(motor.torque_per_amp * i_q - motor.drag_nm_s * shaft_rad_s, 0.0)


def supply_power(motor: Motor, shaft_rad_s: Floats, load_nm: Floats) -> Array:
    """Power in W that the motor draws under a load, without the driver's idle draw."""
    if motor.model == "paper":
        return shaft_rad_s * pull_out_torque(motor, shaft_rad_s)
    torque_nm = load_nm + motor.drag_nm_s * shaft_rad_s
    i_q = torque_nm / motor.torque_per_amp
    if motor.waveform == "clipped":
        current, harmonics = _clipped_currents(motor, shaft_rad_s, i_q)
        squares = current.real**2 + i_q**2 + harmonics
    else:
        squares = _sine_field_current(motor, shaft_rad_s, i_q) ** 2 + i_q**2
    iron_w = (motor.hysteresis_loss_nm + motor.eddy_loss_nm_s * shaft_rad_s) * shaft_rad_s
    power_w = motor.resistance_ohm * squares + iron_w + torque_nm * shaft_rad_s
    if motor.unexplained_w:
        power_w = power_w + np.interp(shaft_rad_s, *np.transpose(motor.unexplained_w))
    return np.maximum(power_w, 0.0)  # a bench supply cannot take back what a braking motor returns


def holding_power_range(motor: Motor) -> tuple[Array, Array]:
    """Least and most power in W that a chopper draws at rest: with all of its target on one
    winding, which may clip, and with equal shares on both."""
    most_a, ohms = motor.voltage_v / motor.resistance_ohm, motor.resistance_ohm
    target_a = _target_a(motor)
    return (
        ohms * np.minimum(target_a, most_a) ** 2,
        ohms * np.minimum(target_a, 2**0.5 * most_a) ** 2,
    )


def switch_on_energy(motor: Motor) -> float:
    """Joules drawn while the currents build up, beyond holding for that time.

    A winding gets the whole voltage until it reaches its target, a share x of V/R. That comes to
    −L·(V/R)²·(x + (1 − x²)·ln(1 − x)): ½·L·I² more for a small x, and L·I² less for x = 1.
    """
    if motor.model == "paper":
        return 0.0
    most_a = motor.voltage_v / motor.resistance_ohm
    # A chopper has two windings at a microstep that nobody knows. A sine's act as one.
    windings, shares = (2, np.sin(FIELD_ANGLES_RAD)) if motor.waveform == "clipped" else (1, 1.0)
    x = np.minimum(shares * _target_a(motor) / most_a, 1 - 1e-12)
    saved = float(np.mean(x + (1 - x**2) * np.log1p(-x)))
    return -windings * motor.inductance_h * most_a**2 * saved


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


def _electrical_rad_s(motor: Motor, shaft_rad_s: Floats) -> Array:
    poles = 1 if motor.model == "paper" else motor.rotor_teeth
    return poles * np.asarray(shaft_rad_s, dtype=np.float64)


def _highest_sine_current(motor: Motor, shaft_rad_s: Floats) -> Array:
    """The largest i_q within both the voltage's disc and the current limit's."""
    centre_d, centre_q, radius = _voltage_disc(motor, shaft_rad_s)
    i_q = centre_q + radius
    if (limit := motor.current_limit_a) is None:
        return i_q
    only_current_binds = np.hypot(centre_d, limit - centre_q) <= radius
    only_voltage_binds = np.hypot(centre_d, i_q) <= limit
    crossing = _highest_crossing(centre_d, centre_q, radius, limit)
    return np.where(only_current_binds, limit, np.where(only_voltage_binds, i_q, crossing))


def _sine_field_current(motor: Motor, shaft_rad_s: Floats, i_q: Floats) -> Array:
    """The largest i_d that both discs allow beside this i_q."""
    centre_d, centre_q, radius = _voltage_disc(motor, shaft_rad_s)
    i_d = centre_d + _half_chord(radius, i_q - centre_q)
    limit = motor.current_limit_a
    return i_d if limit is None else np.minimum(i_d, _half_chord(limit, i_q))


def _voltage_disc(motor: Motor, shaft_rad_s: Floats) -> tuple[Array, Array, Array]:
    """Centre (i_d, i_q) and radius, in A, of the currents that the voltage can drive."""
    omega = _electrical_rad_s(motor, shaft_rad_s)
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


def _target_a(motor: Motor) -> float:
    unreachable_a = UNREACHABLE_TARGET * motor.voltage_v / motor.resistance_ohm
    return unreachable_a if motor.current_limit_a is None else motor.current_limit_a


def _clipped_currents(motor: Motor, shaft_rad_s: Floats, i_q: Floats) -> tuple[ComplexArray, Array]:
    """The fundamental i_d + j·i_q in A, and its harmonics in A², at the load angle that gives
    this i_q or comes nearest to it."""
    omega, supply_v = _electrical_rad_s(motor, shaft_rad_s), motor.voltage_v
    impedance = motor.resistance_ohm + 1j * omega * motor.inductance_h
    lag_rad, induced_v = np.arctan2(impedance.imag, impedance.real), 1j * omega * motor.flux_wb
    target_a = _target_a(motor)

    def currents(load_phasor: ComplexArray) -> tuple[ComplexArray, Array]:
        demand_v = impedance * target_a * load_phasor + induced_v
        share = supply_v / np.maximum(np.abs(demand_v), supply_v)
        applied_v = demand_v * share * chopper.fundamental(share, lag_rad)
        return (applied_v - induced_v) * (1 / impedance), share

    phasor = np.full(np.broadcast(impedance, induced_v, target_a, i_q).shape, 1j)
    for probe in PROBES_RAD:
        nearby = currents(np.multiply.outer(np.exp([-1j * probe, 0, 1j * probe]), phasor))[0]
        phasor = phasor * np.exp(1j * _turn_toward(i_q, nearby.imag, probe))
    current, share = currents(phasor)
    return current, chopper.harmonics(share, lag_rad) * (supply_v / np.abs(impedance)) ** 2


def _turn_toward(wanted: Floats, nearby: Array, probe: float) -> Array:
    """From the middle of three samples to where the sinusoid through them rises to a value."""
    behind, here, ahead = nearby
    slope = (ahead - behind) / (2 * np.sin(probe))
    above_mean = (2 * here - ahead - behind) / (2 - 2 * np.cos(probe))
    height = (wanted - here + above_mean) / np.maximum(np.hypot(slope, above_mean), 1e-30)
    turn = np.arctan2(slope, above_mean) - np.arccos(np.clip(height, -1.0, 1.0))
    return np.clip(turn, -1.5 * probe, 1.5 * probe)  # farther off, the sinusoid is no guide
