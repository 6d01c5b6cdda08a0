"""The simulated GRBL, against what GRBL 1.1h itself answered on a simulated ATmega328P."""

from support.stage_rigs import Rig, talk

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


def booted(*settings):
    rig = Rig("grbl", overrides={"sim.grbl.settings": list(settings)})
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
    rig = Rig("grbl")
    assert talk(rig.plug_in(), rig.clock, b"$I\n", for_s=2.0).decode() == GREETING
