from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

from mastage.physics.motor import (
    FASTEST_SHAFT_RAD_S,
    Motor,
    flux_from_datasheet,
    pull_out_torque,
    stall_speed,
    supply_power,
    switch_on_energy,
)
from support.motors import AM2224, CHOPPED, NEMA17, PAPER

choppers = st.builds(
    Motor,
    rotor_teeth=st.just(50),
    flux_wb=st.floats(0.001, 0.02),
    resistance_ohm=st.floats(0.5, 40),
    inductance_h=st.floats(0.001, 0.04),
    voltage_v=st.floats(5, 48),
    current_limit_a=st.floats(0.2, 6),
)


def test_the_papers_reference_numbers():
    assert pull_out_torque(PAPER, 0.0) == pytest.approx(21.9696e-3, rel=1e-6)
    assert pull_out_torque(PAPER, 552.0) == pytest.approx(0.839845e-3, rel=1e-6)
    assert supply_power(PAPER, 552.0, 0.0) == pytest.approx(0.463594, abs=1e-6)
    assert supply_power(PAPER, 276.0, 0.0) == pytest.approx(2.848048, abs=1e-6)
    assert stall_speed(PAPER, 0.0) == pytest.approx(582.659, abs=1e-3)


def test_the_real_benchs_reference_numbers():
    speeds = np.array([0.0, 10, 40, 70])
    torques_mnm = [21.9696, 19.4072, 11.7729, 4.9612]
    powers_w = [1.90085, 1.82808, 1.10124, 0.25008]
    assert 1e3 * pull_out_torque(AM2224, speeds) == pytest.approx(torques_mnm, abs=1e-4)
    assert supply_power(AM2224, speeds, 0.002) == pytest.approx(powers_w, abs=1e-5)
    assert stall_speed(AM2224, 0.002) == pytest.approx(85.35, abs=0.005)
    assert stall_speed(AM2224, 0.0) == pytest.approx(97.1, abs=0.05)


def test_only_the_papers_model_delivers_more_than_the_windings_can():
    speeds = np.linspace(0, 600, 20_001)
    assert (speeds * pull_out_torque(AM2224, speeds)).max() == pytest.approx(0.4752, abs=1e-4)
    assert supply_power(PAPER, speeds, 0.0).max() == pytest.approx(2.8513, abs=1e-4)


def run_windings(motor, shaft_rad_s, lead_rad):
    """Torque and supply power once the currents have settled, in the stator's frame."""
    omega = motor.rotor_teeth * shaft_rad_s

    def along_q(angle):
        return np.array([-np.sin(angle), np.cos(angle)])

    def change(time_s, amps):
        applied = motor.voltage_v * along_q(omega * time_s + lead_rad)
        induced = omega * motor.flux_wb * along_q(omega * time_s)
        return (applied - induced - motor.resistance_ohm * amps) / motor.inductance_h

    end_s = 18 * motor.inductance_h / motor.resistance_ohm
    amps = solve_ivp(change, (0, end_s), [0.0, 0.0], "DOP853", rtol=1e-8, atol=1e-11).y[:, -1]
    torque_nm = motor.rotor_teeth * motor.flux_wb * amps @ along_q(omega * end_s)
    return torque_nm, motor.voltage_v * amps @ along_q(omega * end_s + lead_rad)


@pytest.mark.parametrize(
    ("motor", "speed", "load_nm"),
    [
        (AM2224, 10.0, 0.002),
        (AM2224, 40.0, 0.008),
        (AM2224, 80.0, 0.002),
        (Motor(50, 0.009, 30.0, 0.037, 24.0), 25.0, 0.05),
    ],
)
def test_torque_and_power_agree_with_the_winding_equations(motor, speed, load_nm):
    def torque_at(lead_rad):
        return run_windings(motor, speed, lead_rad)[0]

    best = minimize_scalar(lambda lead: -torque_at(lead), bounds=(-1, 2), method="bounded")
    assert pull_out_torque(motor, speed) == pytest.approx(-best.fun, rel=1e-5)
    # The rotor is stable where falling behind the field raises the torque.
    lead_rad = brentq(lambda lead: torque_at(lead) - load_nm, best.x - np.pi, best.x)
    drawn_w = run_windings(motor, speed, lead_rad)[1]
    assert supply_power(motor, speed, load_nm) == pytest.approx(drawn_w, rel=1e-5)


def is_allowed(motor, speed, i_d, i_q):
    omega, ohms = motor.rotor_teeth * speed, motor.resistance_ohm
    v_d = ohms * i_d - omega * motor.inductance_h * i_q
    v_q = ohms * i_q + omega * (motor.inductance_h * i_d + motor.flux_wb)
    return (np.hypot(v_d, v_q) <= motor.voltage_v) & (np.hypot(i_d, i_q) <= motor.current_limit_a)


@given(choppers, st.floats(0, 200))
def test_a_choppers_torque_is_the_best_in_both_discs(motor, speed):
    i_d, i_q = motor.current_limit_a * np.mgrid[-1:0:401j, 0:1:401j]
    best_a = np.max(i_q, where=is_allowed(motor, speed, i_d, i_q), initial=0.0)
    found_a = pull_out_torque(motor, speed) / (50 * motor.flux_wb)
    assert best_a - 1e-9 <= found_a <= best_a + 0.01 * motor.current_limit_a


@pytest.mark.parametrize("speed", [0.0, 20.0, 45.0, 80.0, 200.0])
def test_a_chopper_draws_the_largest_current_that_both_discs_allow(speed):
    motor, load_nm = replace(NEMA17, drag_nm_s=0, hysteresis_loss_nm=0, eddy_loss_nm_s=0), 0.04
    i_d, i_q = np.linspace(-1.5, 1.5, 300_001), load_nm / (50 * motor.flux_wb)
    largest_a = i_d[is_allowed(motor, speed, i_d, i_q)].max()
    expected_w = 1.3 * (largest_a**2 + i_q**2) + load_nm * speed
    assert supply_power(motor, speed, load_nm) == pytest.approx(expected_w, rel=1e-4)


def test_drag_costs_torque_and_iron_loss_costs_only_power():
    # At 20 rad/s the chopper holds 1.5 A.
    assert pull_out_torque(NEMA17, 20.0) == pytest.approx(50 * 0.00318 * 1.5 - 1e-4 * 20)
    copper_w, iron_w, shaft_w = 1.3 * 1.5**2, 0.004 * 20 + 5e-5 * 400, (0.04 + 1e-4 * 20) * 20
    assert supply_power(NEMA17, 20.0, 0.04) == pytest.approx(copper_w + iron_w + shaft_w)


def test_a_braking_motor_returns_nothing_to_the_supply():
    assert supply_power(NEMA17, 50.0, -0.2) == 0


@given(choppers)
def test_torque_never_rises_with_speed(motor):
    assert np.diff(pull_out_torque(motor, np.linspace(0, 500, 1000))).max() <= 1e-9


def test_stall_speed_at_its_extremes():
    assert stall_speed(AM2224, 0.03) == 0
    never_reaches_zero = Motor(50, 0.003, 1.3, 0.0026, 24.0)  # ψR < VL
    assert stall_speed(never_reaches_zero, 0.0) == FASTEST_SHAFT_RAD_S


def test_a_datasheets_holding_torque_is_that_of_both_phases_at_rated_current():
    motor = Motor(50, flux_from_datasheet(0.45, 2.0, 50), 1.3, 0.0026, 24.0, np.hypot(2.0, 2.0))
    assert pull_out_torque(motor, 0.0) == pytest.approx(0.45)


@pytest.mark.parametrize(
    ("limit_a", "stall_rad_s", "torques_mnm", "powers_w"),
    [
        (0.177, 115.9, [21.1, 17.7, 13.7, 9.6, 4.3], [2.147, 1.911, 1.397, 0.839, 0.321]),
        (0.125, 112.5, [15.3, 15.7, 12.5, 8.9, 3.8], [1.191, 1.174, 1.100, 0.695, 0.299]),
    ],
)
def test_a_clipped_drive_agrees_with_a_motor_integrated_in_time(
    limit_a, stall_rad_s, torques_mnm, powers_w
):
    motor = replace(CHOPPED, current_limit_a=limit_a, drag_nm_s=1e-6)
    speeds = np.array([10.0, 30, 50, 70, 100])
    assert stall_speed(motor, 0.002) == pytest.approx(stall_rad_s, rel=0.01)
    assert supply_power(motor, speeds, 0.002) == pytest.approx(powers_w, rel=0.055)
    found_mnm = 1e3 * pull_out_torque(motor, speeds)
    assert found_mnm[1:] == pytest.approx(torques_mnm[1:], rel=0.035)
    assert 0 < found_mnm[0] - torques_mnm[0] < 2  # that motor's detent tells at low speed


def chop_winding(motor, shaft_rad_s):
    """Torque and supply power at each load angle, from a winding that is switched in time."""
    omega, steps, ohms = motor.rotor_teeth * shaft_rad_s, 1500, motor.resistance_ohm
    leads, step_s = np.radians(np.arange(0, 180, 0.5)), 2 * np.pi / omega / steps
    amps, torque_nm, power_w = np.zeros((3, len(leads)))
    for step in range(4 * steps):
        angle = 2 * np.pi * step / steps
        opposing = ohms * amps - omega * motor.flux_wb * np.sin(angle)
        target = motor.current_limit_a * np.cos(angle + leads)
        volts = opposing + motor.inductance_h * (target - amps) / step_s
        amps = amps + (np.clip(volts, -12, 12) - opposing) * step_s / motor.inductance_h
        if step >= 3 * steps:  # the other winding does the same, a quarter of a turn later
            torque_nm -= 2 * motor.torque_per_amp * amps * np.sin(angle) / steps
            power_w += 2 * ohms * amps**2 / steps
    return torque_nm, power_w + torque_nm * shaft_rad_s


@pytest.mark.parametrize("speed", [45.0, 70.0, 120.0])
def test_a_clipped_drive_agrees_with_an_inductive_winding_switched_in_time(speed):
    motor = Motor(50, 0.00318, 1.3, 0.0026, 12.0, 1.5, waveform="clipped")
    torque_nm, power_w = chop_winding(motor, speed)
    assert pull_out_torque(motor, speed) == pytest.approx(torque_nm.max(), rel=0.01)
    half = np.argmax(torque_nm >= torque_nm.max() / 2)
    assert supply_power(motor, speed, torque_nm[half]) == pytest.approx(power_w[half], rel=0.01)


def test_a_chopper_without_a_limit_gives_a_square_wave():
    square = replace(CHOPPED, current_limit_a=None)
    sine, speeds = replace(AM2224, voltage_v=12 * 4 / np.pi), np.array([0.0, 50, 100])
    assert pull_out_torque(square, speeds) == pytest.approx(pull_out_torque(sine, speeds), rel=5e-3)
    assert supply_power(square, 0.0, 0.0) == pytest.approx(2 * 12**2 / 75, rel=0.03)


def test_power_that_the_model_left_unexplained_is_added_at_any_load():
    motor = replace(AM2224, unexplained_w=((10.0, 0.1), (50.0, -0.1)))
    speeds = np.array([0.0, 20, 70])
    for load_nm in (0.002, 0.004):
        added_w = supply_power(motor, speeds, load_nm) - supply_power(AM2224, speeds, load_nm)
        assert added_w == pytest.approx([0.1, 0.05, -0.1])


@pytest.mark.parametrize(
    ("waveform", "limit_a"), [("sine", None), ("clipped", 0.177), ("clipped", 0.05)]
)
def test_switching_on_costs_what_the_windings_draw_as_their_currents_rise(waveform, limit_a):
    motor = Motor(6, 0.023, 75.0, 0.0656, 12.0, limit_a, waveform=waveform)
    angles = np.linspace(0, np.pi / 2, 200)
    shares = np.array([np.cos(angles), np.sin(angles)])
    amps, drawn_j, step_s, steps = np.zeros_like(shares), 0.0, 4e-6, 3000
    for _ in range(steps):
        volts = 12 * shares
        if limit_a:
            volts = np.minimum(12, 75 * amps + 0.0656 * (limit_a * shares - amps) / step_s)
        change = (volts - 75 * amps) * step_s / 0.0656
        power_w = (volts * (amps + change / 2)).sum(axis=0).mean()
        amps, drawn_j = amps + change, drawn_j + power_w * step_s
    assert switch_on_energy(motor) == pytest.approx(drawn_j - power_w * steps * step_s, rel=0.03)
