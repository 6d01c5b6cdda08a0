"""What only the real firmware can show: its pins, to the clock cycle."""

import numpy as np
import pytest

from mastage.drivers.sim.stages.board.firmware import FirmwareBoard
from mastage.drivers.stages.board.protocol import (
    SEEK,
    SPACING,
    Command,
    Reply,
    Report,
    State,
    request,
)
from mastage.firmware.chip import Pin
from support.boards import WEIGHTLESS, RawBench, segment

LATEST_TICKS = 40  # from its planned time to a step, the interrupt's own entry included


def bench_at(count, **settings):
    return RawBench(FirmwareBoard, WEIGHTLESS).ready(count, reach=200_000, **settings)


def lateness(bench, intervals):
    planned = np.floor(np.cumsum(intervals))
    return bench.probe.rises(Pin.STEP) - bench.probe.rises(Pin.MOVING)[0] - planned


@pytest.mark.parametrize(
    ("pulse_ticks", "interval"), [(1, 96), (32, 96), (36, 96), (41, 106), (80, 184), (320, 664)]
)
def test_pulses_and_gaps_keep_their_width_at_the_top_rate_under_a_flood(pulse_ticks, interval):
    bench = bench_at(0, pulse_ticks=pulse_ticks)
    bench.arm(9000, *[segment(100, interval)] * 90)
    flood = request(Command.STATUS) * (interval * 9000 // 4500)
    reports = bench.send(request(Command.START, 999) + flood, interval * 9000 / 16e6 * 2.5)
    rises, falls = bench.probe.rises(Pin.STEP), bench.probe.falls(Pin.STEP)
    assert (falls - rises).min() >= pulse_ticks
    assert (rises[1:] - falls[:-1]).min() >= pulse_ticks
    late = lateness(bench, [interval] * 9000)
    assert 0 < late.min() <= late.max() <= LATEST_TICKS
    assert sum(State.MOVING in report.state for report in reports) > 20
    assert bench.status().position == 9000


@pytest.mark.parametrize("ticks", [65_535, 65_536, 65_537, 98_303, 98_304, 131_072, 2**24 - 2])
def test_intervals_beyond_the_timers_16_bits_keep_time(ticks):
    bench = bench_at(0, heartbeat_ms=60_000)
    bench.arm(4, segment(3, ticks, fraction=0xC000), segment(1, 96))
    bench.send(request(Command.START, 99), 3 * ticks / 16e6 + 0.01)
    late = lateness(bench, [ticks + 0.75] * 3 + [96])
    assert 0 < late.min() <= late.max() <= LATEST_TICKS


def test_the_count_outlasts_the_players_16_bits():
    bench = bench_at(140_000, gentle_ticks=96)
    done = bench.send(request(Command.SEEK, 99, SEEK.pack(-70_000, 96)), 0.45)[-1]
    assert (done.position, bench.probe.net_steps()) == (70_000, -70_000)


@pytest.mark.parametrize("setup_ticks", [80, 3000, 16_000])
def test_direction_is_set_up_before_the_first_step(setup_ticks):
    bench = bench_at(0, setup_ticks=setup_ticks)
    bench.arm(1, segment(1, 96))
    bench.ask(Command.START)
    (setup,) = bench.probe.rises(Pin.STEP) - bench.probe.rises(Pin.DIRECTION)
    assert setup_ticks <= setup < setup_ticks + 500


def test_the_motor_is_never_on_for_a_cycle_while_booting():
    bench = bench_at(0)
    bench.board.reboot()
    bench.listen(0.1)
    assert len(bench.probe.rises(Pin.ENABLED)) == len(bench.probe.rises(Pin.STEP)) == 0


def test_the_inputs_of_a_shields_other_sockets_never_float_while_the_motor_is_on():
    bench = bench_at(0)
    bench.arm(3, segment(3, 96))
    bench.ask(Command.START)
    (held,), (enabled,) = bench.probe.rises(Pin.OTHERS_HELD), bench.probe.rises(Pin.ENABLED)
    assert held < enabled
    assert len(bench.probe.falls(Pin.OTHERS_HELD)) == 0


@pytest.mark.parametrize("spacing", [1, 16, 256])
def test_triggers_are_wide_and_prompt_and_leave_the_top_rate_whole(spacing):
    bench = bench_at(0)
    bench.arm(9216, *[segment(96, 96)] * 96)
    bench.ask(Command.TRIGGER, SPACING.pack(spacing))
    reports = bench.send(request(Command.START, 999) + request(Command.STATUS) * 150, 0.14)
    rises, falls = bench.probe.rises(Pin.TRIGGER), bench.probe.falls(Pin.TRIGGER)
    behind = rises - bench.probe.rises(Pin.STEP)[spacing - 1 :: spacing]
    assert 0 < behind.min() <= behind.max() < 4 * 16
    assert min((falls - rises).min(), (rises[1:] - falls[:-1]).min()) >= 1.5 * 16
    late = lateness(bench, [96] * 9216)
    assert 0 < late.min() <= late.max() <= LATEST_TICKS
    assert sum(State.MOVING in report.state for report in reports) > 15


@pytest.mark.parametrize("interruptible", [True, False])
def test_the_watchdog_ends_a_hang_and_the_board_comes_back(interruptible):
    bench = bench_at(0)
    bench.arm(5000, segment(5000, 16_000))
    bench.ask(Command.START)
    bench.board.chip.hang(interruptible)
    booted = Report.unpack(*bench.listen(0.5))
    assert (booted.kind, booted.mark) == (Reply.BOOTED, 1)
    assert bench.probe.net_steps() < 80
    assert not bench.motor_on
    assert bench.ready(5).status().position == 5
    # Only a true reset lets the pins float, and passes through the bootloader.
    assert len(bench.probe.falls(Pin.OTHERS_HELD)) == (0 if interruptible else 1)
