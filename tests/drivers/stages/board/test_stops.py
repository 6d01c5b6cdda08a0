"""Moves that end early: by someone's hand, or by the watchdog."""

import pytest

from mastage.drivers.errors import LinkError, PositionLostError, StoppedError
from mastage.drivers.sim.stages.board.firmware import FirmwareBoard
from mastage.drivers.stages.board.protocol import Command, request
from support.boards import ReleasedBoard, StageBench, both_boards, faults, homed

NEAR = {"stage.start_mm": 0}


def stop_from_elsewhere(bench, after_s):
    bench.clock.after(after_s, lambda: bench.board.receive(request(Command.STOP, 5000)))


@both_boards
@pytest.mark.parametrize("speed_rad_s", [10.0, 50.0])
def test_a_move_that_stops_short_stays_stopped_until_a_fresh_open(board, speed_rad_s):
    bench = homed(board, NEAR)
    stop_from_elsewhere(bench, 0.15)
    with pytest.raises(StoppedError, match="short"):
        bench.move(900, speed_rad_s=speed_rad_s)
    stopped_m = bench.carriage_m
    bench.stage.stop()
    bench.stage.energize(False)
    for go_on in (bench.home, lambda: bench.move(100)):
        with pytest.raises(StoppedError):
            go_on()
    assert (bench.carriage_m, bench.motor_on) == (stopped_m, False)
    bench.plug_in()
    assert bench.home().drift is not None


@both_boards
def test_so_does_a_homing(board):
    bench = StageBench(board)
    stop_from_elsewhere(bench, 0.1)
    with pytest.raises(StoppedError):
        bench.home()
    assert bench.carriage_m > 0.04


@pytest.mark.parametrize(
    ("board", "words"), [(FirmwareBoard, "program hung"), (ReleasedBoard, "or its watchdog")]
)
def test_a_watchdog_restart_is_named_as_far_as_the_image_tells(board, words):
    bench = homed(board, NEAR)
    bench.clock.after(0.05, bench.board.chip.hang)
    with pytest.raises(PositionLostError, match=words) as raised:
        bench.move(900)
    assert raised.value.code == "rebooted"
    assert bench.move(bench.home().position + 20) == 32


def test_a_board_that_falls_silent_is_told_to_be_unplugged_and_not_flashed():
    bench = homed(overrides=faults("lost_bytes", rate=1, at_s=5))
    bench.clock.sleep(5)
    with pytest.raises(LinkError, match=r"stopped answering.*watchdog.*unplug") as raised:
        bench.move(100)
    assert "flash" not in str(raised.value)
    with pytest.raises(LinkError, match=r"watchdog.*unplug"):
        bench.plug_in()
