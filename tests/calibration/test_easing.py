import pytest

from mastage.controller import load_config, open_bench

EXACT = {"sim.motor_scatter": 0}


def calibrated_with(settings):
    with open_bench(load_config("am2224", EXACT | settings)) as bench:
        return bench.calibrate(), bench.drive


@pytest.mark.parametrize("settings", [{"stage.settle_s": 0.1}, {"stage.settle_s": "auto"}])
def test_a_motor_that_is_given_time_to_settle_keeps_its_ramps(settings):
    calibration, _ = calibrated_with(settings)
    assert calibration.ramp_share == 1


def test_ramps_give_way_to_a_wait_that_is_a_little_short():
    calibration, drive = calibrated_with({"stage.settle_s": 0.009})
    assert drive.ramp_share == calibration.ramp_share < 1
    assert drive.settling_s == pytest.approx(0.009)


@pytest.mark.parametrize(("hold", "notes"), [(False, 1), (True, 0)])
def test_a_wait_far_too_short_gets_a_note_if_the_motor_is_released(hold, notes):
    calibration, _ = calibrated_with({"stage.settle_s": 0.001, "stage.hold": hold})
    assert calibration.ramp_share == 1
    assert sum("Set it to auto" in note for note in calibration.notes) == notes
