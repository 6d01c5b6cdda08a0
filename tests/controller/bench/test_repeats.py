"""A move's energy on slow supply meters, against what the simulated motor truly drew."""

import math

import pytest

from mastage.controller import load_config, open_bench
from mastage.controller.bench.repeats import PATIENCE_S, energy_by_repeats
from mastage.drivers.sim.instruments.free_running import BenchSupply
from mastage.physics.drive import Drive
from support.instruments import QUIET, edited_profile

SLOW = ["scpi", "keysight-e36300", "yokogawa-wt310", "rigol-dp832", "siglent-spd3303x"]
IDLE_W = 0.15
FROM_STEP = 10


def repeated(profile, to_step, settings=None):
    """What was read, as a share of one move's true energy; and the seconds that it took."""
    config = load_config("am2224", {"devices.motor_meter.profile": profile} | (settings or {}))
    with open_bench(config) as bench:
        bench.home()
        rig, world = bench.rig, bench.rig.world
        motor, load, limits = world.carriage.motor, world.carriage.load, rig.axis.stage.ramp_limits
        drive = Drive(motor, load, 50, 0.6, 0.01, limits)
        rig.axis.move(FROM_STEP, drive)
        move_s = rig.axis.move(to_step, drive)
        ended_s = rig.clock.now_s()
        true_j = move_s * (world.supply_w(ended_s - move_s, ended_s) - IDLE_W)
        read_j = energy_by_repeats(rig, drive, FROM_STEP, to_step, math.inf, IDLE_W)
        assert (rig.axis.step, world.carriage.lost_steps) == (to_step, 0)
        return read_j and read_j / true_j, rig.clock.now_s() - ended_s


@pytest.mark.parametrize("profile", SLOW)
def test_a_move_is_read_within_3_percent(profile):
    assert repeated(profile, 35)[0] == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("profile", SLOW[:4])
def test_without_noise_a_move_shorter_than_a_reading_is_read_truly(profile):
    assert repeated(profile, 5, QUIET)[0] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("driver", ["grbl", "tic"])
def test_other_controllers_serve_too(driver):
    share, _ = repeated("yokogawa-wt310", 50, {"devices.stage.driver": driver})
    assert share == pytest.approx(1, abs=0.03)


def test_a_meter_with_another_period_gives_nothing_until_its_profile_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(BenchSupply, "UPDATE_S", 0.137)
    assert repeated("rigol-dp832", 70)[0] is None
    stated = edited_profile(tmp_path, "rigol-dp832", "motor_meter", update_s=0.137)
    assert repeated(str(stated), 70)[0] == pytest.approx(1, abs=0.03)


def test_a_meter_too_noisy_to_tell_is_soon_given_up_on():
    share, spent_s = repeated("yokogawa-wt310", 11, {"sim.supply_noise": 0.1})
    assert share is None
    assert spent_s < PATIENCE_S / 10


def test_a_round_with_a_late_reading_is_left_out():
    late = {"kind": "meter_timeout", "device": "motor_meter", "duration_s": 0.5}
    _, plain_s = repeated("scpi", 70, QUIET)
    share, spent_s = repeated("scpi", 70, QUIET | {"sim.faults": [late | {"at_s": 15}]})
    assert share == pytest.approx(1, abs=0.005)
    assert plain_s + 2 < spent_s < 2 * plain_s
