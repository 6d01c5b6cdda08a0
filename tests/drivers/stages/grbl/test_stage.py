"""GRBL's own traps. What all stages promise is in test_contract.py."""

import re

import pytest

from mastage.drivers.errors import DeviceError, PositionLostError, SetupError, StoppedError
from mastage.drivers.stages.grbl.targets import SET_OFFSET
from support.stage_rigs import grbl, say, talk

each_firmware = pytest.mark.parametrize("firmware", ["grbl", "grblhal", "fluidnc", "grbl_esp32"])


def test_nothing_is_sent_into_the_boot_loader_that_opening_the_port_starts():
    rig = grbl()
    wire, sent_s = rig.plug_in(), []
    wire.spoil = lambda data: sent_s.append(rig.clock.now_s()) or data
    assert rig.driver(wire, rig.clock, rig.config).identity == "GRBL 1.1h.20190830"
    assert 1.0 < sent_s[0] < 1.1


@pytest.mark.parametrize("firmware", ["grbl", "grblhal"])
@pytest.mark.parametrize("left", [b"G20G91\n", b"$J=F6", b"!", b"G1F60X-9\n"])
def test_what_an_earlier_user_left_on_a_board_that_opening_does_not_reset(firmware, left):
    rig = grbl(firmware=firmware, resets_on_open=False)
    talk(rig.plug_in(), rig.clock, left)
    assert rig.is_at(rig.homed().move(30))


def test_a_feed_override_that_was_left_on_does_not_hurry_a_move():
    rig = grbl(firmware="grblhal", resets_on_open=False)
    talk(rig.plug_in(), rig.clock, b"\x91" * 10)
    rig.homed().start_lasting(2.0)
    rig.clock.sleep(1.0)
    assert rig.true_count == pytest.approx(rig.count - 20 * 16, abs=16)


def test_a_board_that_is_idle_but_takes_no_line_is_reset():
    def deaf_until_reset(data):
        if data == b"\x18":
            wire.spoil = lambda data: data
        return b"" if data.endswith(b"\n") else data

    rig = grbl(resets_on_open=False)
    wire = rig.plug_in()
    wire.spoil = deaf_until_reset
    assert rig.driver(wire, rig.clock, rig.config).survey().problems == ()


def test_ok_is_not_taken_for_the_end_of_a_move():
    rig = grbl().homed()
    rig.start_lasting(3.0)
    assert rig.true_count < 30
    assert rig.is_at(rig.stage.wait())


def test_lines_that_arrive_unasked_are_passed_over():
    rig = grbl().open()
    chatter = b"[MSG:Pgm End]\r\n>G54G20:ok\r\n\r\n[GC:G0 G54 G17]\r\n\xff\xfe"
    rig.clock.every(0.023, lambda: say(rig, chatter))
    rig.home()
    assert rig.is_at(rig.move(30))
    assert rig.home().drift == 0


@pytest.mark.parametrize(
    ("firmware", "homing", "locked"),
    [("grbl", 0, False), ("grbl", 1, True), ("fluidnc", 1, True), ("grblhal", 3, False)],
)
def test_it_homes_without_the_cycle_that_ignores_a_feed_hold(firmware, homing, locked):
    rig = grbl(f"$22={homing}", firmware=firmware, single_axis_homing=True).homed()
    assert rig.is_at(rig.count)
    assert not any(b"$H" in data for data in rig.wire.written)
    assert (b"$X\n" in rig.wire.written) == locked


def test_an_alarm_that_halts_nothing_keeps_the_position():
    rig = grbl().homed()
    say(rig, b"ALARM:2")
    with pytest.raises(DeviceError, match=r"soft limit.*still known"):
        rig.move(10)
    assert rig.home().drift == 0


def test_errors_come_in_words():
    rig = grbl().homed()
    talk(rig.wire, rig.clock, b"$20=1\n")
    with pytest.raises(SetupError, match="error 15: the target lies beyond the soft limits"):
        rig.move(80)


def test_a_reboot_whose_greeting_is_lost_still_loses_the_position():
    rig = grbl().homed()
    rig.move(20)
    rig.board.reboot()
    rig.clock.sleep(2.0)
    rig.wire.read(0.0)
    with pytest.raises(PositionLostError, match="restarted"):
        rig.move(10)


@pytest.mark.parametrize(
    ("firmware", "settings"),
    [
        ("grbl", ["$13=1", "$1=0"]),
        ("grbl", ["$10=0", "$1=255"]),
        ("grbl", ["$10=2", "$13=1"]),
        ("grblhal", ["$10=17"]),
        ("grblhal", ["$10=510", "$13=1"]),
        ("fluidnc", ["$10=3"]),
        ("grbl_esp32", ["$1=250"]),
    ],
)
def test_every_form_of_report_gives_the_same_counts(firmware, settings):
    rig = grbl(*settings, firmware=firmware).homed()
    assert [rig.move(steps) for steps in (70, -33, 1)] == [24 + 16 * n for n in (70, 37, 38)]
    assert rig.is_at(rig.count)
    assert rig.home().drift == 0


def test_the_switch_may_be_at_the_positive_end():
    rig = grbl(switch_end="positive").homed()
    assert rig.is_at(rig.move(50))


def test_rounding_does_not_build_up_at_800_steps_per_mm():
    rig = grbl(preset="nema17", overrides={"stage.microsteps": 32}).homed()
    rig.wire.written.clear()
    for _ in range(300):
        rig.count += 37
        rig.stage.load(rig.count, rig.drive.profile(0.03))
        rig.stage.start()
        assert rig.stage.wait() == rig.count
    assert sum(data.startswith(b"x") for data in rig.wire.written) == 300
    assert rig.home().drift == 0


def test_the_planner_is_told_the_boards_own_limits():
    slow = grbl("$110=1200", "$120=50", "$1=100").open().stage.ramp_limits
    assert slow.max_speed_rad_s == pytest.approx(4.0, rel=1e-4)  # 20 mm/s on a 5 mm pulley
    assert slow.fixed_acceleration_rad_s2 == pytest.approx(10.0, rel=1e-4)
    assert 0.1 < slow.latency_s < 0.11


@pytest.mark.parametrize(("firmware", "steps_per_s"), [("grbl", 30_000), ("grblhal", 61_115)])
def test_only_an_uno_is_held_to_30_khz(firmware, steps_per_s):
    limits = grbl("$110=300000", firmware=firmware).open().stage.ramp_limits
    assert limits.max_speed_rad_s == pytest.approx(steps_per_s / 384 * 6.283185)


@each_firmware
def test_a_move_takes_its_planned_time_and_ends_with_the_motor_released(firmware):
    rig = grbl("$1=100", firmware=firmware).homed()
    rig.stage.energize(False)
    assert not rig.energized
    rig.load(30)
    started_s = rig.clock.now_s()
    rig.stage.start()
    rig.stage.wait()
    planned_s = rig.drive.profile(30 * rig.geometry.step_rad).duration_s
    planned_s += rig.stage.ramp_limits.latency_s
    assert rig.clock.now_s() - started_s == pytest.approx(planned_s, rel=0.02)
    assert not rig.energized


@each_firmware
def test_our_own_hold_is_no_stop_and_keeps_the_count(firmware):
    rig = grbl(firmware=firmware).homed()
    rig.start_lasting(2.0)
    rig.clock.sleep(1.0)
    rig.stage.stop()
    assert rig.true_count == pytest.approx(rig.count - 20 * 16, abs=16)
    assert rig.home().drift == 0


def test_a_move_that_will_not_brake_is_ended_by_a_reset():
    rig = grbl().homed()
    rig.start_lasting(20.0)
    rig.wire.spoil = lambda data: data.replace(b"!", b"")
    with pytest.raises(PositionLostError, match="did not brake"):
        rig.stage.stop()
    assert rig.stays_still()
    assert rig.is_at(rig.home().position)


@each_firmware
def test_stored_memory_is_never_written_and_no_line_ends_in_cr(firmware):
    rig = grbl("$22=1", firmware=firmware).homed()
    rig.move(30)
    rig.stage.energize(True)
    rig.stage.stop()
    assert rig.board.memory.writes == 0
    assert not re.search(rb"\$[^J\n]*=|G10|G28|G30|\r", b"".join(rig.wire.written))


def test_grblhal_keeps_its_users_offset():
    rig = grbl("$10=510", firmware="grblhal")
    talk(rig.plug_in(), rig.clock, b"", for_s=2.0)
    talk(rig.wire, rig.clock, b"G92X7\n")
    assert rig.is_at(rig.homed().move(30))
    rig.stage.stop()
    assert (rig.board.memory.offset_mm, rig.board.memory.writes) == (-7, 1)


def test_grblhal_goes_on_after_refusing_a_damaged_line():
    rig = grbl(firmware="grblhal").homed()
    rig.wire.spoil_once(b"G53", b"G73")
    assert rig.is_at(rig.move(30))


@pytest.mark.parametrize("firmware", ["grbl", "grblhal"])
@pytest.mark.parametrize("inches", [0, 1])
def test_a_damaged_speed_is_found_before_the_move(firmware, inches):
    rig = grbl(f"$13={inches}", firmware=firmware).homed()
    rig.wire.spoil_once(b"F15", b"F95")
    rig.start_lasting(2.0)
    rig.clock.sleep(1.0)
    assert rig.true_count == pytest.approx(rig.count - 20 * 16, abs=16)


@pytest.mark.parametrize("firmware", ["grbl", "grblhal"])
def test_a_move_that_became_a_rapid_one_loses_the_position(firmware):
    rig = grbl(firmware=firmware).homed()
    rig.wire.spoil_once(b"G1\n", b"G0\n")
    with pytest.raises(PositionLostError, match="top rate"):
        rig.move(70)
    assert rig.is_at(rig.home().position)


def test_grblhal_is_brought_back_from_a_damaged_target_when_the_move_is_due():
    rig = grbl(firmware="grblhal").homed()
    rig.wire.spoil_once(b"x19.", b"x919.")
    watch = rig.clock.every(0.01, lambda: require_between(rig, 0, 24 + 24 * 16))
    assert rig.is_at(rig.move(20, cruise_rad_s=20))
    watch()
    assert b"!" in rig.wire.written


def damaged(line):
    for at, byte in enumerate(line):
        for stand_in in (b"", *(bytes([byte ^ 1 << bit]) for bit in range(8))):
            yield line[:at] + stand_in + line[at + 1 :]


@pytest.mark.parametrize("line", [f"F6000.{SET_OFFSET}-26.18\n".encode(), b"x-.0G1\n"])
def test_no_single_wrong_byte_sends_the_carriage_astray(line):
    rig, start, stops = grbl().homed(), line[:1], 0
    rig.move(30)
    for index in range(9 * len(line)):

        def spoil(data, index=index):
            if not data.startswith(start):
                return data
            rig.wire.spoil = lambda data: data
            return list(damaged(data))[index % (9 * len(data))]

        rig.wire.spoil, steps = spoil, 20 if rig.count < 700 else -20
        low, high = sorted([rig.count, rig.count + 16 * steps])
        watch = rig.clock.every(0.05, lambda a=low, b=high: require_between(rig, a - 12, b + 12))
        try:
            assert rig.is_at(rig.move(steps, cruise_rad_s=20))
        except (StoppedError, PositionLostError):  # a byte became a reset, a hold or G0
            watch()
            stops += 1
            rig.homed().move(30)
        watch()
    assert stops <= 3


def require_between(rig, low, high):
    assert low <= rig.true_count <= high
