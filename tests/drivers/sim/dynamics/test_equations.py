"""The dynamic motor on a brake. Figures come from another integration, or from closed forms."""

import numpy as np
import pytest
from dynamometer import holds, machine_of, pull_out_nm, spun_up, stall_rad_s, steady_power_w
from motor import DRIVES, NAMEPLATE, coasting_mm, ringing_ms, step_error, unaccounted_share

from mastage.configs.loader import load_config
from mastage.drivers.sim.dynamics.machine import Event


@pytest.mark.parametrize(
    ("drive", "stall", "torques_mnm", "powers_w"),
    [
        ("sine", 84.8, [19.0, 4.9], [1.825, 0.251]),
        ("12 V, 177 mA", 115.9, [21.1, 9.6], [2.147, 0.839]),
        ("12 V, 125 mA", 112.5, [15.3, 8.9], [1.191, 0.695]),
    ],
)
def test_torque_and_power_match_an_independent_integration(drive, stall, torques_mnm, powers_w):
    config, speeds = DRIVES[drive], np.array([10.0, 70.0])
    assert stall_rad_s(config, 160) == pytest.approx(stall, rel=0.01)
    assert 1e3 * pull_out_nm(config, speeds) == pytest.approx(torques_mnm, rel=0.03)
    assert steady_power_w(config, speeds) == pytest.approx(powers_w, rel=0.01)


@pytest.mark.parametrize(("decay", "unstable_rad_s"), [("fast", 90), ("mixed", 66)])
def test_nema17_cannot_hold_its_middle_speeds(decay, unstable_rad_s):
    machine = machine_of(load_config("nema17", NAMEPLATE | {"sim.motor.decay": decay}))
    assert holds(machine, 0.92 * unstable_rad_s, machine.friction_nm)
    assert not holds(machine, 1.03 * unstable_rad_s, machine.friction_nm)


def test_a_sine_damps_the_ringing_and_a_chopper_does_not():
    assert 4 <= ringing_ms(DRIVES["sine"], 10) <= 7
    assert 23 <= ringing_ms(DRIVES["12 V, 177 mA"], 10) <= 38


def test_a_rotor_that_is_released_while_it_rings_coasts():
    assert coasting_mm(DRIVES["sine"], 10) < 0.1
    assert coasting_mm(DRIVES["12 V, 125 mA"], 10) > 1


def test_a_belt_pulls_back_on_a_free_rotor():
    belt = {"sim.spring": {"ring_hz": 20, "damping_ratio": 0}, "sim.friction_nm": 0}
    trajectory = spun_up(machine_of(load_config("am2224", NAMEPLATE | belt)), 10, 0.25)
    trajectory.add(0.25, Event.OFF)
    flex_rad = trajectory.around(np.array([0.3, 2.3]))["flex_rad"]
    ring_hz = np.count_nonzero(np.diff(flex_rad > 0)) / 2 / 2.0
    assert ring_hz == pytest.approx(20 * np.sqrt(1 + 5 / 2.53), rel=0.01)  # g·cm² on each end


@pytest.mark.parametrize("drive", ["sine", "12 V, 177 mA"])
def test_all_energy_is_found_again(drive):
    assert abs(unaccounted_share(DRIVES[drive])) < 1e-3


def test_a_finer_time_step_changes_little():
    error = step_error(DRIVES["12 V, 177 mA"], 0.1)
    assert error["position_um"] < 10
    assert error["energy_percent"] < 0.3
