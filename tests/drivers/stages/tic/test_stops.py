"""What a person stopped stays stopped, and a reversed motor stops at the limit switch."""

import pytest

from mastage.drivers.errors import LinkError, SetupError, StoppedError
from support.stage_rigs import Rig

LOW_VIN, ERR_LINE = 2, 8
HALT, DEENERGIZE, ENTER_SAFE_START, SET_VELOCITY = 0x89, 0x86, 0x8F, 0xE3


def tic(**overrides):
    return Rig("tic", overrides={"stage.start_mm": 6} | overrides)


def assert_stays_stopped(rig):
    stopped_at = rig.true_count
    rig.stage.stop()
    rig.stage.energize(False)
    rig.clock.sleep(5.0)
    for go_on in (rig.home, lambda: rig.move(5), lambda: rig.stage.energize(True)):
        with pytest.raises(StoppedError):
            go_on()
    assert (rig.true_count, rig.energized) == (pytest.approx(stopped_at, abs=2), False)


@pytest.mark.parametrize("duration_s", [0.001, 2.0])
@pytest.mark.parametrize("after_s", [0.1, 1.0])  # the first, while safe start is still lifted
def test_a_kill_switch_ends_a_move_for_good_however_brief_the_press(after_s, duration_s):
    rig = tic().homed()
    rig.start_lasting(4.0)
    rig.press("kill_switch", after_s, duration_s)
    with pytest.raises(StoppedError, match=r"kill switch.*mastage resume"):
        rig.stage.wait()
    assert rig.true_count < 24 + 160 * (after_s + 0.2)
    assert_stays_stopped(rig)
    rig.stage.close()
    assert rig.is_at(rig.homed().move(10))


def test_a_brief_press_holds_while_the_host_is_busy_with_a_meter():
    rig = tic().homed()
    rig.clock.sleep(0.3)
    rig.start_lasting(4.0)
    rig.press("kill_switch", 0.05, duration_s=0.01)
    rig.clock.sleep(0.1)
    assert rig.stays_still()
    with pytest.raises(StoppedError):
        rig.stage.wait()


@pytest.mark.parametrize("after_s", [0.015, 0.022])
def test_a_press_that_the_start_command_just_misses_is_seen_before_its_release(after_s):
    rig = tic().homed()
    rig.load(40, cruise_rad_s=20)
    before = rig.true_count
    rig.press("kill_switch", after_s, duration_s=0.06)
    rig.stage.start()
    with pytest.raises(StoppedError):
        rig.stage.wait()
    assert rig.stays_still()
    assert rig.true_count == before


@pytest.mark.parametrize("next_call", ["home", "start"])
def test_a_press_at_rest_bars_the_very_next_pulse(next_call):
    rig = tic().homed()
    rig.load(20)
    rig.press("kill_switch", 0.01, duration_s=0.01)
    rig.clock.sleep(0.5)
    before = rig.true_count
    with pytest.raises(StoppedError):
        getattr(rig.stage, next_call)()
    assert rig.stays_still()
    assert rig.true_count == before


@pytest.mark.parametrize("after_s", [0.05, 0.3, 0.6, 0.9, 1.2])
def test_a_press_at_any_moment_ends_a_homing(after_s):
    rig = tic().open()
    rig.press("kill_switch", after_s, duration_s=0.005)
    with pytest.raises(StoppedError):
        rig.home()
    assert_stays_stopped(rig)


def test_a_held_switch_is_named_on_opening_and_its_release_is_enough():
    rig = tic()
    rig.press("kill_switch", duration_s=3.0)
    with pytest.raises(StoppedError, match="kill switch"):
        rig.open()
    rig.clock.sleep(3.0)
    assert rig.is_at(rig.homed().count)


def test_a_press_while_the_cable_was_out_stops_the_driver_that_reconnects():
    rig = tic().homed()
    rig.begin_fault("unplugged", duration_s=2.0)
    rig.press("kill_switch", 1.0, duration_s=0.1)
    with pytest.raises(LinkError):
        rig.stage.energize(False)
    rig.stage.close()
    rig.clock.sleep(3.0)
    with pytest.raises(StoppedError):
        rig.open()
    assert rig.is_at(rig.homed().count)


@pytest.mark.parametrize("also", ["reboot", "low supply"])
def test_a_stop_outranks_the_fault_that_comes_with_it(also):
    rig = tic().homed()
    rig.start_lasting(4.0)
    rig.press("kill_switch", 1.0)
    rig.clock.after(
        1.0,
        rig.board.reboot if also == "reboot" else lambda: rig.board.set_condition(LOW_VIN, True),
    )
    with pytest.raises(StoppedError):
        rig.stage.wait()


@pytest.mark.parametrize("command", [HALT, DEENERGIZE, ENTER_SAFE_START, SET_VELOCITY])
def test_a_move_that_the_control_center_ends_is_not_resumed_even_after_old_noise(command):
    rig = tic().homed()
    rig.board.receive(b"\x8c\x00")
    rig.stage.stop()
    rig.start_lasting(4.0)
    rig.clock.after(1.0, lambda: rig.board.control_transfer(command, 0, 0, 0))
    with pytest.raises(StoppedError, match="microsteps short"):
        rig.stage.wait()
    assert_stays_stopped(rig)


@pytest.mark.parametrize("duration_s", [0.001, 2.0])
def test_a_button_on_the_err_line_is_a_stop_too(duration_s):
    rig = tic().homed()
    rig.start_lasting(4.0)
    rig.clock.after(1.0, lambda: rig.board.set_condition(ERR_LINE, True))
    rig.clock.after(1.0 + duration_s, lambda: rig.board.set_condition(ERR_LINE, False))
    with pytest.raises(StoppedError):
        rig.stage.wait()
    assert_stays_stopped(rig)


def test_a_reversed_motor_stops_within_a_hop_of_the_limit_switch():
    rig = tic(**{"stage.travel_mm": 20, "sim.tic.reversed_motor": True}).open()
    with pytest.raises(SetupError, match=r"limit switch closed.*Invert motor direction"):
        rig.home()
    assert 24 <= rig.true_count * rig.geometry.microstep_m * 1e3 <= 26.1  # from switch to switch
    assert rig.carriage.hard_stop_hits == 0
    with pytest.raises(SetupError, match="limit switch stayed closed"):
        rig.home()


def test_a_limit_switch_that_closes_on_the_way_home_ends_the_move(monkeypatch):
    rig = tic().homed()
    rig.move(60)
    pressed_s = rig.clock.now_s() + 1.0
    monkeypatch.setattr(rig.carriage, "limit_closed", lambda times_s: times_s > pressed_s)
    rig.start(-40, 40 * rig.geometry.step_rad / 4)
    with pytest.raises(SetupError, match="limit switch closed"):
        rig.stage.wait()
    assert rig.stays_still()
    assert rig.true_count > rig.count + 400
