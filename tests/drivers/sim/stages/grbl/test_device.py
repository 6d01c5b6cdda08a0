"""The simulated GRBL, against what GRBL 1.1h on simavr and grblHAL's simulator answered."""

import re

import pytest

from mastage.configs.errors import InputError
from support.stage_rigs import grbl, talk

GREETING = "\r\nGrbl 1.1h ['$' for help]\r\n"
LOCKED = "[MSG:'$H'|'$X' to unlock]\r\n"
TRANSCRIPT = [
    ("\x18", GREETING),
    ("?", "<Idle|MPos:0.000,0.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>\r\n"),
    ("?", "<Idle|MPos:0.000,0.000,0.000|FS:0,0|Ov:100,100,100>\r\n"),
    ("?", "<Idle|MPos:0.000,0.000,0.000|FS:0,0>\r\n"),
    ("$I\n", "[VER:1.1h.20190830:]\r\n[OPT:V,15,128]\r\nok\r\n"),
    ("\r\n", "ok\r\nok\r\n"),
    ("$HX\n", "error:5\r\n"),
    ("G92X-2\n?", "<Idle|MPos:0.000,0.000,0.000|FS:0,0>\r\nok\r\n"),
    ("?", "<Idle|MPos:0.000,0.000,0.000|FS:0,0|WCO:2.000,0.000,0.000>\r\n"),
    ("$J=X0\n", "error:22\r\n"),
    ("$J=F60X0\n", "ok\r\n"),
    ("G92.1\n", "error:9\r\n"),
    ("\x18", f"ALARM:3\r\n{GREETING}{LOCKED}"),
    ("$J=F60X0\n", "error:8\r\n"),
    ("$X\n", "[MSG:Caution: Unlocked]\r\nok\r\n"),
    ("X\n", "error:2\r\n"),
    ("7\n", "error:1\r\n"),
    ("G99\n", "error:20\r\n"),
    ("G90G90\n", "error:21\r\n"),
    ("F0F1\n", "error:25\r\n"),
    ("!", ""),
    ("G21\n", ""),
    ("~", "ok\r\n"),
    ("$22=1\n", "ok\r\n"),
    ("$HX\n", "error:3\r\n"),
]


def booted(*settings, **options):
    rig = grbl(*settings, **options)
    talk(rig.plug_in(), rig.clock, b"", for_s=2.0)
    return rig


def test_it_answers_as_the_real_firmware_did():
    rig = booted()
    heard = [(sent, talk(rig.wire, rig.clock, sent.encode()).decode()) for sent, _ in TRANSCRIPT]
    assert heard == TRANSCRIPT
    assert rig.board.memory.writes == 1


def test_stock_homing_looks_for_z_and_fails_with_an_ok():
    rig = booted("$22=1")
    assert talk(rig.wire, rig.clock, b"$H\n", for_s=30) == b""
    assert (
        talk(rig.wire, rig.clock, b"?", for_s=10).decode() == f"ALARM:9\r\nok\r\n{GREETING}{LOCKED}"
    )


def test_the_boot_loader_swallows_what_comes_too_soon():
    rig = grbl()
    assert talk(rig.plug_in(), rig.clock, b"$I\n", for_s=2.0).decode() == GREETING


@pytest.mark.parametrize(
    ("firmware", "line", "button", "while_down", "afterwards"),
    [
        ("grbl", "", "hold_button", "Hold:0 H", "Hold:0"),
        ("grbl", "$J=F300X9", "hold_button", "Idle H", "Idle"),
        ("grbl", "G1F300X9", "hold_button", "Hold:0 H", "Hold:0"),
        ("grbl", "", "abort_button", "Idle R", "Idle"),
        ("grbl", "$J=F300X9", "abort_button", "Alarm R", "Alarm"),
        ("grbl", "$J=F300X9", "door_open", "Door:1 D", "Door:0"),
        ("grblhal", "$J=F300X9", "hold_button", "Jog H", "Jog"),
        ("grblhal", "G1F300X9", "hold_button", "Hold:0 H", "Hold:0"),
        ("grblhal", "", "door_open", "Door:1 D", "Door:0"),
    ],
)
def test_what_a_button_leaves_behind(firmware, line, button, while_down, afterwards):
    def seen():
        rig.clock.sleep(0.3)
        report = talk(rig.wire, rig.clock, b"?").decode()
        return " ".join(re.findall(r"(?:<|Pn:)([\w:]+)", report))

    rig = booted(firmware=firmware)
    talk(rig.wire, rig.clock, f"{line}\n".encode())
    rig.press(button, duration_s=0.5)
    assert [seen(), seen()] == [while_down, afterwards]


def test_the_homing_cycle_runs_on_through_a_feed_hold():
    rig = booted("$22=1", single_axis_homing=True)
    rig.press("hold_button", after_s=0.5)
    assert talk(rig.wire, rig.clock, b"$HX\n", for_s=30) == b"ok\r\n"
    assert rig.true_count == pytest.approx(12, abs=2)  # the pull-off of 1 mm


def test_grblhal_stores_an_offset_and_insists_on_homing():
    rig = booted(firmware="grblhal")
    talk(rig.wire, rig.clock, b"G92X-2\n")
    assert b"WCO:2.000" in talk(rig.wire, rig.clock, b"\x18?")
    locked = booted("$22=5", firmware="grblhal")
    assert talk(locked.wire, locked.clock, b"$X\n") == b"error:46\r\n"


def test_a_simulated_setting_cannot_hold_a_command():
    with pytest.raises(InputError, match="settings"):
        grbl("$1=25\nG0X9")
