"""Benches as people wire them, on the twin, today's image and the first release's."""

import numpy as np
import pytest

from mastage.controller import load_config, open_bench
from mastage.drivers.errors import SetupError
from mastage.drivers.sim.stages.board import firmware
from mastage.drivers.sim.stages.board.device import SimulatedBoard
from mastage.drivers.sim.stages.board.firmware import FirmwareBoard
from mastage.firmware.chip import Pin
from mastage.physics.motion import Profile
from support.boards import ReleasedBoard, StageBench, both_boards, every_board, faults, homed
from support.toolchain import require_toolchain

SHORT = {"stage.travel_mm": 12, "stage.start_mm": 5}
REVERSED = SHORT | {"sim.board.invert_direction": True}
LIMIT_M = 14e-3  # the travel, and a home offset


def settings(**chosen):
    return {f"devices.stage.mastage.{key}": value for key, value in chosen.items()}


def push_to(bench, position_m):
    count = round((position_m - bench.carriage_m) / bench.geometry.microstep_m)
    now_s = bench.clock.now_s()
    bench.stage.energize(True)
    bench.carriage.play(now_s + 0.1, now_s + 0.1 + 0.002 * np.arange(1, count + 1), 1)
    bench.clock.sleep(0.2 + 0.002 * count)


@every_board
def test_a_reversed_motor_stops_at_the_limit_switch_and_is_told_the_remedy(board):
    bench = StageBench(board, REVERSED)
    with pytest.raises(SetupError, match=r"limit switch closed.*invert_direction") as raised:
        bench.home()
    assert raised.value.code == "switch"
    assert bench.carriage_m == pytest.approx(LIMIT_M, abs=0.3e-3)
    with pytest.raises(SetupError, match=r"limit switch stayed closed.*invert_direction"):
        bench.home()
    assert bench.carriage.hard_stop_hits == 0


@every_board
def test_the_remedy_works_from_on_the_limit_switch(board):
    bench = StageBench(
        board, REVERSED | settings(invert_direction=True) | {"stage.homing_speed_rad_s": 4}
    )
    push_to(bench, LIMIT_M + 1e-3)
    assert bench.home().drift is None
    assert bench.home().drift == 0


def test_a_limit_switch_that_is_pressed_on_the_way_home_is_not_retried(monkeypatch):
    bench = homed()
    bench.move(900)
    pressed_s = bench.clock.now_s() + 0.1
    monkeypatch.setattr(bench.carriage, "limit_closed", lambda times_s: times_s > pressed_s)
    with pytest.raises(SetupError, match="limit switch closed"):
        bench.move(100)
    assert bench.carriage_m > 0.04


@both_boards
def test_a_v4_shield_is_named_and_then_works(board):
    with pytest.raises(SetupError, match="shield V4 needs `v4`"):
        homed(board, SHORT | {"sim.board.shield": "v4"})
    bench = homed(board, SHORT | settings(shield="v4"))
    bench.move(100)
    assert bench.carriage_m == pytest.approx(100 * bench.geometry.microstep_m - 2.1e-3, abs=1e-4)


@pytest.mark.parametrize("chosen", [{"shield": "v4"}, {"trigger": True}])
def test_the_released_image_is_refused_only_a_setting_that_it_lacks(chosen):
    with pytest.raises(SetupError, match=rf"lacks `.*{next(iter(chosen))}: .*`mastage flash`"):
        StageBench(ReleasedBoard, settings(**chosen))


def test_the_released_image_serves_a_script_without_reflashing(monkeypatch):
    require_toolchain()
    monkeypatch.setattr(firmware, "FirmwareBoard", ReleasedBoard)
    with open_bench(load_config("am2224", SHORT | {"sim.firmware": True})) as bench:
        assert bench.rig.axis.stage.survey().home_closed is None  # so it is that image
        bench.home()
        bench.move(9)
        world = bench.rig.world
        true_m = world.carriage.position_m(np.array([world.timeline.now_s()]))
        assert true_m * 1e3 == pytest.approx(bench.position_mm, abs=0.25)
        assert bench.rig.axis.lost_steps() == 0


def test_the_released_image_keeps_the_identity_that_its_runs_recorded():
    assert StageBench(ReleasedBoard).stage.identity == StageBench(FirmwareBoard).stage.identity


@pytest.mark.parametrize("board", [FirmwareBoard, ReleasedBoard])
def test_a_driver_gets_its_time_at_rest_after_each_enabling_and_only_then(board):
    bench = homed(board, SHORT | settings(enable_delay_ms=130))
    bench.stage.energize(False)
    bench.move(40)
    started_s = bench.clock.now_s()
    bench.move(20)
    assert bench.clock.now_s() - started_s < 0.1
    enabled, steps = bench.probe.rises(Pin.ENABLED), bench.probe.rises(Pin.STEP)
    assert (steps[steps.searchsorted(enabled)] - enabled) / 16e6 == pytest.approx([0.14] * 2, 0.07)


@both_boards
def test_a_survey_shows_each_switch_and_moves_nothing(board):
    bench = StageBench(board, SHORT | faults("stuck_switch", at_s=1))
    assert bench.stage.survey()[:2] == (False, False)
    bench.clock.sleep(1)
    assert bench.stage.survey()[:2] == (True, False)
    assert (bench.carriage_m, bench.motor_on) == (pytest.approx(5e-3, abs=1e-3), False)
    push_to(bench, LIMIT_M + 1e-3)
    found = bench.stage.survey()
    assert found[:2] == (True, True)
    assert "both read closed" in found.problems[0]
    assert "DIR low" in found.homing_direction


def test_the_released_image_cannot_show_its_switches_and_that_is_no_problem():
    found = StageBench(ReleasedBoard).stage.survey()
    assert (found.home_closed, found.limit_closed, found.problems) == (None, None, ())
    assert "mastage flash" in found.advice[0]


def triggered(bench, target, spacing):
    bench.stage.load(target, Profile.trapezoid(bench.distance_rad(target), 15.0, 3000.0))
    bench.stage.trigger_every(spacing)
    bench.stage.start()


@both_boards
def test_triggers_mark_every_nth_step_of_one_move(board):
    bench = homed(board, SHORT | settings(trigger=True))
    triggered(bench, bench.position + 100, spacing=16)
    bench.position = bench.stage.wait()
    steps_s = bench.carriage.last_train.edges_s[1:]
    bench.move(20)
    assert bench.world.triggers_s == pytest.approx(steps_s[15::16], abs=4e-6)


@both_boards
def test_a_stopped_move_triggers_no_further(board):
    bench = homed(board, SHORT | settings(trigger=True))
    triggered(bench, bench.position + 100, spacing=1)
    bench.clock.sleep(0.05)
    bench.stage.stop()
    assert len(bench.world.triggers_s) == bench.stage.wait() - bench.position < 60


@pytest.mark.parametrize(("wired", "spacing"), [(False, 16), (True, 0), (True, 257)])
def test_a_trigger_that_the_bench_cannot_give_is_refused(wired, spacing):
    bench = homed(SimulatedBoard, settings(trigger=wired))
    assert bench.stage.trigger_spacing_limit == (256 if wired else 0)
    with pytest.raises(SetupError, match="cannot trigger"):
        triggered(bench, 100, spacing)
