"""A move's energy on slow supply meters, against what the simulated motor truly drew."""

import pytest
from repeats import SLOW_METERS, trial

from mastage.controller import load_config
from mastage.controller.bench.repeats import PATIENCE_S
from mastage.drivers.sim.instruments.free_running import BenchSupply
from support.instruments import QUIET, edited_profile


def repeated(meter, to_step, settings=None):
    settings = {"devices.motor_meter.profile": str(meter)} | (settings or {})
    return trial(load_config("am2224", settings), to_step)


@pytest.mark.parametrize("meter", SLOW_METERS)
def test_a_move_is_read_within_3_percent(meter):
    assert abs(repeated(meter, 35).error) < 0.03


@pytest.mark.parametrize("meter", SLOW_METERS[:4])
def test_without_noise_a_move_shorter_than_a_reading_is_read_truly(meter):
    assert abs(repeated(meter, 5, QUIET).error) < 0.01


@pytest.mark.parametrize("driver", ["grbl", "tic"])
def test_other_controllers_serve_too(driver):
    assert abs(repeated("yokogawa-wt310", 50, {"devices.stage.driver": driver}).error) < 0.03


def test_a_meter_with_another_period_gives_nothing_until_its_profile_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr(BenchSupply, "UPDATE_S", 0.137)
    assert repeated("rigol-dp832", 70).error is None
    stated = edited_profile(tmp_path, "rigol-dp832", "motor_meter", update_s=0.137)
    assert abs(repeated(stated, 70).error) < 0.03


def test_a_meter_too_noisy_to_tell_is_soon_given_up_on():
    error, spent_s = repeated("yokogawa-wt310", 11, {"sim.supply_noise": 0.1})
    assert error is None
    assert spent_s < PATIENCE_S / 10


def test_a_round_with_a_late_reading_is_left_out():
    late = {"kind": "meter_timeout", "device": "motor_meter", "at_s": 15, "duration_s": 0.5}
    plain_s = repeated("scpi", 70, QUIET).spent_s
    error, spent_s = repeated("scpi", 70, QUIET | {"sim.faults": [late]})
    assert abs(error) < 0.005
    assert plain_s + 2 < spent_s < 2 * plain_s
