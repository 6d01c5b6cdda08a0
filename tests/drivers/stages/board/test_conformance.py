"""The protocol, frame by frame. The firmware and its simulation must both pass."""

import numpy as np
import pytest

from mastage.drivers.sim.stages.board.device import SimulatedBoard
from mastage.drivers.sim.stages.board.firmware import FirmwareBoard
from mastage.drivers.stages.board.framing import frame
from mastage.drivers.stages.board.protocol import (
    COUNT,
    SEEK,
    SPACING,
    Command,
    Fault,
    Reply,
    Report,
    State,
    Verdict,
    request,
)
from support.boards import SETTINGS, WEIGHTLESS, RawBench, both_boards, segment

SLOW, FAST = 16_000, 12_000  # either side of the settings' gentle interval


@both_boards
def test_hello_gives_the_version_and_a_name(board):
    bench = RawBench(board)
    bench.link.write(request(Command.HELLO))
    (body,) = bench.listen()
    assert body.startswith(b"\x81\x01mastage controller")


@both_boards
def test_a_fresh_board_is_off_and_refuses_to_move(board):
    bench = RawBench(board)
    assert bench.status() == Report(Reply.ANSWER, 0, Verdict.ACCEPTED, Fault.NONE, State(0), 0, 0)
    assert bench.ask(Command.SEEK, SEEK.pack(-10, SLOW)).verdict is Verdict.UNCONFIGURED
    bench.ask(Command.CONFIGURE, SETTINGS.pack())
    assert bench.arm(10, segment(10, SLOW)) is Verdict.NOT_HOMED
    assert bench.ask(Command.START).verdict is Verdict.NOT_LOADED
    assert not bench.motor_on


@both_boards
def test_accepted_and_done_are_separate_replies(board):
    bench = RawBench(board).ready()
    bench.arm(680, segment(20, SLOW))
    assert not bench.motor_on
    accepted, done = bench.send(request(Command.START, 99), 0.03)
    assert (accepted.kind, State.MOVING in accepted.state) == (Reply.ANSWER, True)
    assert (done.kind, done.sequence, done.position) == (Reply.DONE, 99, 680)
    assert State.MOVING not in done.state


@both_boards
def test_steps_fall_where_their_segments_say(board):
    bench = RawBench(board, WEIGHTLESS).ready()
    bench.arm(706, segment(3, 1000, add=-100 << 16, fraction=0x8000), segment(3, 70_000, 1 << 30))
    bench.ask(Command.START)
    bench.listen(0.03)
    edges_s = bench.carriage.last_train.edges_s
    expected = np.cumsum([1000.5, 900.5, 800.5, 70_000, 86_384, 102_768])
    assert (edges_s[1:] - edges_s[0]) * 16e6 == pytest.approx(expected, abs=40)


@both_boards
def test_a_repeated_or_replayed_frame_never_moves_twice(board):
    bench = RawBench(board).ready()
    seek = request(Command.SEEK, bench.sequence + 1, SEEK.pack(-5, SLOW))
    bench.sequence += 1
    bench.send(seek, 0.02)
    assert bench.send(seek, 0.02)[-1].position == 695
    bench.ask(Command.STOP)
    assert bench.send(seek, 0.02)[-1].position == 695


@both_boards
def test_sequence_numbers_wrap(board):
    bench = RawBench(board).ready()
    for number in (0x7000, 0xE000, 0xFFFF, 1):
        assert bench.send(request(Command.STOP, number))[0].sequence == number
    assert bench.send(request(Command.STOP, 0xFFFF))[0].sequence == 1


@both_boards
def test_damaged_cut_and_random_bytes_neither_move_nor_hang_an_armed_board(board):
    bench = RawBench(board).ready()
    bench.arm(710, segment(10, SLOW))
    start = request(Command.START, bench.sequence + 1)
    for at in range(1, len(start) - 1):
        for spoiled in (start[:at] + start[at + 1 :], start[:at] + b"\xdb" + start[at + 1 :]):
            assert [report.kind for report in bench.send(spoiled)] == [Reply.GARBLED]
    bench.send(start[:4] + frame(b"\x15") + frame(start[1:4] + bytes(38)), 0.02)
    bench.send(np.random.default_rng(0).bytes(5000) + b"\xc0", 0.5)
    assert (bench.status().position, bench.motor_on) == (700, False)
    assert bench.send(start, 0.02)[-1].position == 710


@both_boards
@pytest.mark.parametrize(
    ("packed", "verdict"),
    [
        (segment(10, 96), Verdict.ACCEPTED),
        (segment(10, 95, fraction=0xFFFF), Verdict.TOO_FAST),
        (segment(11, 106, add=-1 << 16), Verdict.ACCEPTED),
        (segment(11, 106, add=(-1 << 16) - 1), Verdict.TOO_FAST),
        (segment(65_535, 1000, add=-(2**31)), Verdict.TOO_FAST),
        (segment(65_535, 1000, add=2**31 - 1), Verdict.TOO_SLOW),
        (segment(1, 2**24 - 1), Verdict.TOO_SLOW),
        (segment(0, 1000), Verdict.MALFORMED),
        (segment(1, 1000)[:-1], Verdict.MALFORMED),
    ],
)
def test_a_segment_is_judged_by_its_first_and_last_step(board, packed, verdict):
    assert RawBench(board).ready().ask(Command.SEGMENTS, b"\0" + packed).verdict is verdict


@both_boards
def test_wide_pulses_lower_the_top_rate(board):
    bench = RawBench(board).ready(pulse_ticks=160)
    assert bench.ask(Command.SEGMENTS, b"\0" + segment(1, 343)).verdict is Verdict.TOO_FAST
    assert bench.ask(Command.SEGMENTS, b"\0" + segment(1, 344)).verdict is Verdict.ACCEPTED


@both_boards
@pytest.mark.parametrize(
    ("target", "steps", "verdict"),
    [
        (1501, 801, Verdict.OUT_OF_RANGE),
        (-1, 701, Verdict.OUT_OF_RANGE),
        (9, 9, Verdict.NOT_LOADED),
    ],
)
def test_a_bad_move_is_refused_before_its_first_step(board, target, steps, verdict):
    bench = RawBench(board).ready()
    assert bench.arm(target, segment(steps, SLOW)) is verdict
    assert bench.ask(Command.START).verdict is Verdict.NOT_LOADED
    assert (bench.status().position, bench.motor_on) == (700, False)


@both_boards
def test_the_segment_memory_holds_96(board):
    bench = RawBench(board, WEIGHTLESS).ready()
    assert bench.arm(796, *[segment(1, 500)] * 96) is Verdict.ACCEPTED
    bench.ask(Command.START)
    assert bench.status().position == 796
    bench.arm(700, *[segment(1, 500)] * 96)
    assert bench.ask(Command.SEGMENTS, b"\x60" + segment(1, 500)).verdict is Verdict.MALFORMED


@both_boards
@pytest.mark.parametrize(("ticks", "survives"), [(SLOW, True), (FAST, False)])
def test_a_stop_says_whether_the_position_survived(board, ticks, survives):
    bench = RawBench(board).ready()
    bench.arm(1200, segment(500, ticks))
    bench.ask(Command.START)
    assert bench.ask(Command.ZERO, COUNT.pack(0)).verdict is Verdict.BUSY
    report = bench.ask(Command.STOP)
    assert report.position - 700 == len(bench.carriage.last_train.edges_s) - 1 < 50
    assert (State.TRUSTED in report.state, bench.motor_on) == (survives, True)


@both_boards
@pytest.mark.parametrize(("ticks", "survives"), [(SLOW, True), (FAST, False)])
def test_without_a_heartbeat_the_board_stops_and_releases(board, ticks, survives):
    bench = RawBench(board).ready(heartbeat_ms=100)
    bench.arm(1400, segment(700, ticks))
    bench.ask(Command.START)
    assert [bench.send(request(Command.HEARTBEAT), 0.09) for _ in range(3)] == [[], [], []]
    assert bench.motor_on
    done = Report.unpack(*bench.listen(0.02))
    assert (done.fault, State.TRUSTED in done.state) == (Fault.HEARTBEAT, survives)
    assert not bench.motor_on
    assert bench.ask(Command.ENERGIZE, b"\1").verdict is Verdict.FAULTED
    assert bench.ask(Command.CONFIGURE, SETTINGS.pack()).fault is Fault.NONE


@both_boards
@pytest.mark.parametrize(
    ("start_mm", "way", "fault"), [(0, -1, Fault.HOME_SWITCH), (120, 1, Fault.LIMIT_SWITCH)]
)
def test_a_switch_ends_a_move_and_latches(board, start_mm, way, fault):
    bench = RawBench(board, {"stage.start_mm": start_mm}).ready()
    bench.arm(700 + way * 200, segment(200, SLOW))
    bench.ask(Command.START)
    bench.listen(0.2)
    report = bench.status()
    assert (report.fault, State.TRUSTED in report.state) == (fault, False)
    assert abs(report.position - report.mark) <= 2
    assert bench.carriage.hard_stop_hits == 0
    assert bench.ask(Command.SEEK, SEEK.pack(-5, SLOW)).verdict is Verdict.FAULTED


@both_boards
@pytest.mark.parametrize("seeking", [False, True])
def test_a_limit_switch_that_closes_on_the_way_home_ends_that_too(board, seeking):
    bench = RawBench(board, {"stage.start_mm": 120, "sim.board.invert_direction": True}).ready()
    bench.arm(500, segment(200, SLOW))
    bench.ask(*(Command.SEEK, SEEK.pack(-200, SLOW)) if seeking else (Command.START,))
    assert Report.unpack(*bench.listen(0.2)).fault is Fault.LIMIT_SWITCH
    assert bench.carriage.hard_stop_hits == 0


@both_boards
def test_a_switch_glitch_shorter_than_the_debounce_time_is_ignored(board):
    glitch = {"kind": "stuck_switch", "at_s": 0.1, "duration_s": 0.003}
    bench = RawBench(board, {"sim.faults": [glitch]}).ready(debounce=1250)
    bench.arm(500, segment(200, SLOW))
    bench.ask(Command.START)
    assert Report.unpack(*bench.listen(0.3)).position == 500


@both_boards
def test_a_reboot_ends_the_move_and_announces_itself(board):
    bench = RawBench(board).ready()
    bench.arm(1200, segment(500, SLOW))
    bench.ask(Command.START)
    bench.board.reboot()
    booted = Report.unpack(*bench.listen(0.1))
    assert booted == Report(Reply.BOOTED, 0, Verdict.ACCEPTED, Fault.NONE, State(0), 0, 0)
    assert len(bench.carriage.last_train.edges_s) < 12
    assert not bench.motor_on


def random_commands(rng):
    """Mostly in a working order, with values on both sides of each limit."""
    steps = int(rng.integers(0, 4))
    ticks = int(rng.choice([0, 95, 96, 183, 184, 400, 400, 400, 400, 2**24 - 1]))
    add = int(rng.choice([0, 0, 1, -1, 1 << 20, -1 << 20]))
    changed = {rng.choice(SETTINGS._fields[:5]): int(rng.choice([0, 80, 321, 20_000]))}
    script = [
        (Command.CONFIGURE, SETTINGS._replace(**changed if rng.random() < 0.3 else {}).pack()),
        (Command.ZERO, COUNT.pack(int(rng.choice([0, 0, 0, 1, -1, 6_000_009])))),
        (Command.SEGMENTS, bytes([rng.random() < 0.1]) + segment(steps, ticks, add)),
        (Command.ARM, COUNT.pack(int(rng.integers(-1, 4)))),
        (Command.TRIGGER, SPACING.pack(int(rng.choice([0, 1, 2, 256, 257])))),
        (Command.START, b""),
        (Command.SENSE, b""),
        (Command.ENERGIZE, bytes([rng.integers(3)])),
        (Command.SEEK, SEEK.pack(-steps, int(rng.choice([80, 2**24])))),
        (int(rng.integers(0x10, 0x1C)), rng.bytes(rng.choice([0, 1, 3, 5, 14]))),
    ]
    return [command for command in script if rng.random() < 0.8]


def test_both_boards_answer_random_commands_alike():
    benches = [RawBench(board, WEIGHTLESS) for board in (SimulatedBoard, FirmwareBoard)]
    rng, verdicts, positions = np.random.default_rng(3), set(), set()
    for command, payload in (pair for _ in range(100) for pair in random_commands(rng)):
        simulated, real = ((bench.ask(command, payload), bench.status())[1] for bench in benches)
        assert simulated == real, (command, payload)
        verdicts.add(real.verdict)
        positions.add(real.position)
    assert verdicts >= set(Verdict) - {Verdict.BUSY, Verdict.FAULTED, Verdict.UNCONFIGURED}
    assert len(positions) > 3
    assert len(benches[0].world.triggers_s) == len(benches[1].world.triggers_s) > 0
