import numpy as np
import pytest

from mastage.calibration.drive import cautious_drive
from mastage.configs.errors import InputError
from mastage.configs.loader import load_config
from mastage.drivers.errors import PositionLostError
from support.rigs import rig_of

STEP_MM, MICROSTEP_MM = 1.308997, 1.308997 / 16


def stage_only(settings=None):
    return rig_of(load_config("am2224", settings), ["stage"]).opened()


def true_mm_after(bench, step):
    bench.axis.move(step, cautious_drive(bench.config, bench.axis.stage.ramp_limits))
    return bench.ports.world.carriage.position_m(np.array([bench.clock.now_s()])).item() * 1e3


@pytest.mark.parametrize(("compensated_mm", "worst_mm"), [(0.6, 0.0), (0.0, 0.6)])
def test_backlash_is_compensated_from_both_sides(compensated_mm, worst_mm):
    with stage_only({"sim.backlash_mm": 0.6}) as bench:
        bench.axis.backlash_m = compensated_mm * 1e-3
        bench.axis.home()
        errors_mm = [true_mm_after(bench, s) - s * STEP_MM for s in (0, 40, 39, 39, 40, 90, 0)]
    assert max(map(abs, errors_mm)) == pytest.approx(worst_mm, abs=2 * MICROSTEP_MM)


@pytest.mark.parametrize(("grown", "shift"), [(0, 0), (1, 0), (-1, 0), (2, 1), (-2, -1), (40, 1)])
def test_half_of_what_the_switchs_release_has_grown_is_taken_for_lag(grown, shift):
    """In microsteps. The nameplate's whole lag is under one."""
    with stage_only() as bench:
        bench.axis.home()
        plain_mm = true_mm_after(bench, 10)
        bench.axis.usual_release_m = bench.axis.release_m - grown * MICROSTEP_MM * 1e-3
        shift_mm = true_mm_after(bench, 20) - plain_mm - 10 * STEP_MM
    assert shift_mm / MICROSTEP_MM == pytest.approx(shift, abs=0.01)


@pytest.mark.parametrize("step", [-1, 91])
def test_a_step_beyond_the_travel_is_refused_before_anything_moves(step):
    with stage_only() as bench:
        bench.axis.home()
        last_train = bench.ports.world.carriage.last_train
        with pytest.raises(InputError, match="0 to 90"):
            true_mm_after(bench, step)
        assert bench.ports.world.carriage.last_train is last_train


def test_an_unhomed_stage_does_not_move():
    with stage_only() as bench, pytest.raises(PositionLostError, match="not homed"):
        true_mm_after(bench, 3)


def test_the_home_switch_reveals_a_slip():
    with stage_only({"sim.faults": [{"kind": "stall", "at_s": 100}]}) as bench:
        bench.axis.home()
        true_mm_after(bench, 30)
        bench.axis.verify()
        bench.clock.sleep(100)
        true_mm_after(bench, 30)
        with pytest.raises(PositionLostError, match="lost 4 steps"):
            bench.axis.verify()
