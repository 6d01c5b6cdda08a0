"""GRBL's own traps. What all stages promise is in test_stage_contract.py."""

import re

import pytest

from mastage.configs.errors import InputError
from mastage.drivers.errors import DeviceError, PositionLostError, SetupError
from mastage.drivers.stages.grbl.axis import SET_OFFSET
from support.stage_rigs import Rig, talk

WITH_HX = {"sim.grbl.single_axis_homing": True}
HOMING_ON = ("$22=1", "$24=300", "$25=3000", "$26=10")


def grbl(*settings, preset="am2224", **overrides):
    return Rig("grbl", preset, {"sim.grbl.settings": list(settings)} | overrides)


def say(rig, line):
    rig.board._send(line + b"\r\n")


def test_nothing_is_sent_into_the_boot_loader_that_opening_the_port_starts():
    rig = grbl()
    wire, sent_s = rig.plug_in(), []
    wire.spoil = lambda data: sent_s.append(rig.clock.now_s()) or data
    assert rig.driver(wire, rig.clock, rig.config).identity == "GRBL 1.1h.20190830"
    assert 1.0 < sent_s[0] < 1.1


def test_a_board_that_opening_does_not_reset_is_reset_by_command():
    rig = grbl(**{"sim.grbl.resets_on_open": False}).homed()
    assert rig.wire.written[0] == b"\x18"
    assert rig.is_at(rig.move(30))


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


@pytest.mark.parametrize("settings", [(), HOMING_ON])
def test_stock_firmware_homes_one_axis_without_its_homing_cycle(settings):
    rig = grbl(*settings).homed()
    assert rig.is_at(rig.count)
    assert not any(b"$H" in data for data in rig.wire.written)
    assert (b"$X\n" in rig.wire.written) == bool(settings)  # `$22=1` starts it locked


def test_the_homing_cycle_serves_only_where_there_is_no_count_to_check():
    rig = grbl(*HOMING_ON, **WITH_HX).homed()
    rig.stroke(70, speed_rad_s=130, rad_s2=2000)
    assert rig.home().drift == rig.carriage.lost_steps * 16 > 0
    assert rig.wire.written.count(b"$HX\n") == 1


@pytest.mark.parametrize(
    ("fault", "error", "words"),
    [
        ("dead_switch", SetupError, "alarm 9: homing did not find"),
        ("stuck_switch", PositionLostError, "alarm 8: .* stayed closed"),
    ],
)
def test_a_failed_homing_that_ends_in_ok_is_a_failure(fault, error, words):
    rig = grbl(*HOMING_ON, **WITH_HX).open()
    rig.begin_fault(fault, after_s=0.5)
    with pytest.raises(error, match=words):
        rig.home()
    assert rig.wire.read(0.1).startswith(b"ok")
    rig.end_faults()
    assert rig.is_at(rig.home().position)


def test_stop_ends_the_homing_cycle():
    def interrupt():
        raise KeyboardInterrupt

    rig = grbl(*HOMING_ON, **WITH_HX).open()
    rig.clock.after(0.5, interrupt)
    with pytest.raises(KeyboardInterrupt):
        rig.home()
    rig.stage.stop()
    assert 300 < rig.true_count < 600
    assert rig.stays_still()


@pytest.mark.parametrize(
    ("code", "words", "lost"),
    [
        (1, "limit switch", True),
        (2, "soft limit", False),
        (3, "reset", True),
        (77, "no such", True),
    ],
)
def test_alarms_come_in_words_with_whether_the_position_survived(code, words, lost):
    rig = grbl().homed()
    rig.start_lasting(2.0)
    say(rig, b"ALARM:%d" % code)
    with pytest.raises(DeviceError, match=words) as raised:
        rig.stage.wait()
    assert isinstance(raised.value, PositionLostError) == lost
    assert ("is unknown" if lost else "is still known") in str(raised.value)
    assert (rig.home().drift is None) == lost


def test_errors_come_in_words():
    rig = grbl().homed()
    talk(rig.wire, rig.clock, b"$20=1\n")
    with pytest.raises(SetupError, match="error 15: the target lies beyond the soft limits"):
        rig.move(80)


def test_a_feed_hold_is_never_resumed_unasked_and_homing_clears_it():
    rig = grbl().homed()
    rig.board.receive(b"!")
    with pytest.raises(DeviceError, match=r"`Hold`.*still known"):
        rig.move(10)
    assert rig.home().drift == 0


def test_a_reboot_whose_greeting_is_lost_still_loses_the_position():
    rig = grbl().homed()
    rig.move(20)
    rig.board.reboot()
    rig.clock.sleep(2.0)
    rig.wire.read(0.0)
    with pytest.raises(PositionLostError, match="restarted"):
        rig.move(10)


@pytest.mark.parametrize(
    "settings", [("$13=1",), ("$10=0",), ("$10=2", "$13=1"), ("$10=3",), ("$1=0",), ("$1=255",)]
)
def test_every_form_of_report_gives_the_same_counts(settings):
    rig = grbl(*settings).homed()
    assert [rig.move(steps) for steps in (70, -33, 1)] == [24 + 16 * n for n in (70, 37, 38)]
    assert rig.is_at(rig.count)
    assert rig.home().drift == 0


def test_the_switch_may_be_at_the_positive_end():
    rig = grbl(**{"sim.grbl.switch_end": "positive"}).homed()
    assert rig.is_at(rig.move(50))


def test_rounding_does_not_build_up_at_800_steps_per_mm():
    rig = grbl(preset="nema17", **{"stage.microsteps": 32}).homed()
    rig.wire.written.clear()
    for _ in range(300):
        rig.count += 37
        rig.stage.load(rig.count, rig.drive.profile(0.03))
        rig.stage.start()
        assert rig.stage.wait() == rig.count
    assert sum(data.startswith(b"$J") for data in rig.wire.written) == 300
    assert rig.home().drift == 0


def test_the_planner_is_told_the_boards_own_limits():
    slow = grbl("$110=1200", "$120=50", "$1=100").open().stage.ramp_limits
    assert slow.max_speed_rad_s == pytest.approx(4.0, rel=1e-4)  # 20 mm/s on a 5 mm pulley
    assert slow.fixed_acceleration_rad_s2 == pytest.approx(10.0, rel=1e-4)
    assert 0.1 < slow.latency_s < 0.11


def test_the_top_speed_stays_under_30_khz_whatever_the_settings_allow():
    limits = grbl("$110=900000").open().stage.ramp_limits
    assert limits.max_speed_rad_s == pytest.approx(30_000 / 384 * 6.283185)


@pytest.mark.parametrize(
    ("settings", "overrides", "remedies"),
    [
        (["$100=250", "$20=1", "$21=1"], {}, ["`$100=200`", "`$20=0`", "`$21=0`"]),
        (["$120=0"], {}, ["`$120=1528`"]),
        (["$10=0", "$13=1"], {}, ["`$10=1`", "`$13=0`"]),
        ([], {"stage.microsteps": 64}, ["1600 steps/mm", "`stage.microsteps`"]),
    ],
)
def test_a_wrong_setup_is_told_every_change_at_once(settings, overrides, remedies):
    with pytest.raises(SetupError) as raised:
        grbl(*settings, preset="nema17", **overrides).open()
    assert [remedy for remedy in remedies if remedy not in str(raised.value)] == []


def test_older_firmware_is_told_to_upgrade():
    rig = grbl()
    wire = rig.plug_in()
    send = rig.board._send
    rig.board._send = lambda data: send(re.sub(rb"\[(VER|OPT).*", b"[0.9j.20160726:]", data))
    with pytest.raises(SetupError, match=r"Flash 1\.1h"):
        rig.driver(wire, rig.clock, rig.config)


def test_the_eeprom_is_never_written_and_no_line_ends_in_cr():
    rig = grbl(*HOMING_ON, **WITH_HX).homed()
    rig.move(30)
    rig.stage.energize(True)
    rig.stage.stop()
    sent = b"".join(rig.wire.written)
    assert rig.board.memory.writes == 0
    assert not re.search(rb"\$(\d+|I|N\d|RST)=|G10|G28|G30|\r", sent)


def damaged(line):
    for at, byte in enumerate(line):
        for stand_in in (b"", *(bytes([byte ^ 1 << bit]) for bit in range(8))):
            yield line[:at] + stand_in + line[at + 1 :]


@pytest.mark.parametrize("line", [f"{SET_OFFSET}-26.17953\n".encode(), b"$J=F6000x.0\n"])
def test_no_single_wrong_byte_sends_the_carriage_astray(line):
    rig, start = grbl().homed(), line[:4]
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
        except DeviceError:  # a byte that became a reset or a hold
            watch()
            rig.home()
            rig.move(30)
        watch()


def require_between(rig, low, high):
    assert low <= rig.true_count <= high


def test_a_simulated_setting_cannot_hold_a_command():
    with pytest.raises(InputError, match="settings"):
        grbl("$1=25\nG0X9")
