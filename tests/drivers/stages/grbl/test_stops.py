"""What a person stopped stays stopped, until the board is opened afresh."""

import numpy as np
import pytest

from mastage.drivers.errors import PositionLostError, StoppedError
from support.stage_rigs import grbl, say

WORDS = {"hold_button": "hold", "abort_button": "abort", "door_open": "door"}
each_button = pytest.mark.parametrize("button", WORDS)
both_ways_to_aim = pytest.mark.parametrize("firmware", ["grbl", "grblhal"])


def last_start_s(rig):
    return rig.carriage.last_train.edges_s[0]


def require_stopped_for_good(rig):
    """At rest already, whatever is tried next."""
    count = rig.true_count
    rig.stage.stop()
    rig.stage.energize(False)
    for attempt in (rig.home, lambda: rig.move(5)):
        with pytest.raises(StoppedError):
            attempt()
    rig.stage.close()
    rig.wire.write(b"~")  # the cycle start button
    assert rig.stays_still()
    assert rig.true_count == count


@each_button
@pytest.mark.parametrize("firmware", ["grbl", "grblhal", "fluidnc"])
@pytest.mark.parametrize("duration_s", [1e-4, None])
def test_a_press_ends_a_move_where_it_is(button, firmware, duration_s):
    rig = grbl(firmware=firmware).homed()
    rig.start_lasting(2.0)
    rig.press(button, 1.0, duration_s)
    with pytest.raises(StoppedError, match=WORDS[button]):
        rig.stage.wait()
    assert rig.true_count == pytest.approx(rig.count - 20 * 16, abs=16)
    require_stopped_for_good(rig)


@each_button
@both_ways_to_aim
@pytest.mark.parametrize("then", ["load", "start", "home", "stop"])
def test_a_brief_press_at_rest_is_found_by_whatever_comes_next(button, firmware, then):
    rig = grbl(firmware=firmware).homed()
    rig.load(10)
    rig.press(button, duration_s=1e-4)
    rig.clock.sleep(0.5)
    calls = {"load": lambda: rig.load(10), "home": rig.home}
    with pytest.raises(StoppedError, match=WORDS[button]):
        calls.get(then, lambda: getattr(rig.stage, then)())()
    assert rig.is_at(24)
    require_stopped_for_good(rig)


@each_button
@both_ways_to_aim
def test_a_tap_at_any_moment_of_a_hop_ends_the_homing(button, firmware):
    for after_s in np.arange(0.1, 0.15, 0.003):
        rig = grbl(firmware=firmware).open()
        pressed_s = rig.clock.now_s() + after_s
        rig.press(button, after_s, 1e-4)
        with pytest.raises(StoppedError):
            rig.home()
        require_stopped_for_good(rig)
        assert last_start_s(rig) <= pressed_s


def test_a_tap_while_a_move_brakes_anyway_is_seen_though_the_host_is_busy():
    rig = grbl("$120=200").homed()
    rig.start(40, cruise_rad_s=20)  # 52 mm at 100 mm/s, braking from 0.52 s to 1.02 s
    rig.press("hold_button", 0.8, 1e-4)
    rig.clock.sleep(3.0)
    with pytest.raises(StoppedError, match="hold"):
        rig.stage.wait()
    assert rig.true_count == pytest.approx(rig.count, abs=4)


def test_a_move_whose_ok_is_lost_is_not_sent_again_after_a_hold():
    rig = grbl().homed()
    rig.load(40, cruise_rad_s=5)
    rig.begin_fault("lost_bytes", after_s=0.0005, duration_s=0.1, rate=1)
    rig.press("hold_button", 0.3, 1e-4)
    with pytest.raises(StoppedError, match="hold"):
        rig.stage.start()
    assert rig.true_count < 24 + 7 * 16


@both_ways_to_aim
def test_a_move_that_is_on_the_wire_as_abort_is_pressed_is_refused(firmware):
    rig = grbl(firmware=firmware).homed()
    rig.load(40)
    rig.press("abort_button", 0.0003, 1e-4)
    before = rig.true_count
    with pytest.raises(StoppedError, match="abort"):
        rig.stage.start()
    assert rig.wire.written.count(b"\x18") == 1
    assert any(data.endswith(b"G1\n") for data in rig.wire.written[-4:])
    assert rig.stays_still()
    assert rig.true_count == before


@both_ways_to_aim
def test_a_move_that_ends_short_for_no_known_reason_is_a_stop(firmware):
    rig = grbl(firmware=firmware).homed()
    rig.load(40)
    rig.wire.spoil = lambda data: b"G53G1x7\n" if data.endswith(b"G1\n") else data
    rig.stage.start()
    with pytest.raises(StoppedError, match="microsteps short"):
        rig.stage.wait()
    require_stopped_for_good(rig)


@each_button
@both_ways_to_aim
@pytest.mark.parametrize("resets_on_open", [True, False])
def test_opening_is_refused_until_the_button_is_released(button, firmware, resets_on_open):
    rig = grbl(firmware=firmware, resets_on_open=resets_on_open).homed()
    rig.start_lasting(2.0)
    rig.press(button, 1.0)
    rig.clock.sleep(1.5)
    with pytest.raises(StoppedError, match=WORDS[button]):
        rig.open()
    rig.end_faults()
    assert rig.stays_still()
    assert rig.is_at(rig.homed().move(30))


@each_button
@both_ways_to_aim
def test_a_tap_while_the_cable_is_out_is_not_cleared_by_reopening(button, firmware):
    rig = grbl(firmware=firmware, resets_on_open=False).homed()
    rig.start_lasting(2.0)
    rig.begin_fault("unplugged", after_s=0.5, duration_s=1)
    rig.press(button, 1.0, 1e-4)
    rig.clock.sleep(2.0)
    with pytest.raises(StoppedError):
        rig.stage.reopened(rig.plug_in())
    assert rig.stays_still()
    assert rig.is_at(rig.homed().move(30))


@pytest.mark.parametrize("reboots", [False, True])
def test_reopening_takes_neither_a_move_nor_a_restart_for_a_stop(reboots):
    rig = grbl("$22=1", resets_on_open=False).homed()
    rig.start_lasting(20.0)
    rig.begin_fault("unplugged", duration_s=3)
    if reboots:
        rig.clock.after(1.0, rig.board.reboot)
    rig.clock.sleep(4.0)
    rig.stage = rig.stage.reopened(rig.plug_in())
    assert rig.is_at(rig.home().position)


@pytest.mark.parametrize(
    ("firmware", "code", "words"),
    [
        ("grbl", 1, "limit switch"),
        ("grbl", 77, "does not know"),
        ("grblhal", 10, "emergency stop"),
        ("grblhal", 17, "motor driver"),
        ("fluidnc", 13, "emergency stop"),
    ],
)
def test_an_alarm_that_a_person_may_have_caused_is_a_stop(firmware, code, words):
    rig = grbl(firmware=firmware).homed()
    say(rig, b"ALARM:%d" % code)
    with pytest.raises(StoppedError, match=f"alarm {code}: .*{words}"):
        rig.move(10)
    require_stopped_for_good(rig)


def test_an_abort_whose_alarm_is_lost_is_still_a_stop():
    rig = grbl().homed()
    rig.start_lasting(2.0)
    rig.press("abort_button", 1.0, 1e-4)
    rig.begin_fault("lost_bytes", after_s=0.9, duration_s=0.2, rate=1)
    with pytest.raises(StoppedError):
        rig.stage.wait()


@both_ways_to_aim
@pytest.mark.parametrize("settings", [(), ("$22=1",), ("$10=510",)])
def test_a_loss_of_power_is_no_stop(firmware, settings):
    rig = grbl(*settings, firmware=firmware).homed()
    rig.start_lasting(2.0)
    rig.clock.after(1.0, rig.board.reboot)
    with pytest.raises(PositionLostError) as raised:
        rig.stage.wait()
    assert raised.value.code == "rebooted"
    assert rig.is_at(rig.home().position)
