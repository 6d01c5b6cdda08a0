"""Opening a board: who it is, and what is wrong with its settings."""

import re

import pytest

from mastage.drivers.errors import SetupError
from mastage.drivers.sim.wire import Wire
from support.stage_rigs import grbl, say

FACTORY = ["$1=25", "$23=0", "$100=250", "$110=500", "$120=10"]


def rewriting(rig, pattern, replacement):
    """Open a board whose words differ from the simulated one's."""
    wire, send = rig.plug_in(), rig.board._send
    rig.board._send = lambda data: send(re.sub(pattern, replacement, data))
    rig.stage = rig.driver(wire, rig.clock, rig.config)
    return rig


@pytest.mark.parametrize(
    ("firmware", "identity"),
    [
        ("grbl", "GRBL 1.1h.20190830"),
        ("grblhal", "grblHAL 1.1f.20260817"),
        ("fluidnc", "FluidNC v3.9.9"),
        ("grbl_esp32", "Grbl_Esp32 1.3a.20211103"),
    ],
)
def test_each_firmware_is_named_and_its_switch_shown_without_a_move(firmware, identity):
    rig = grbl(firmware=firmware).open()
    survey = rig.stage.survey()
    assert (rig.stage.identity, survey.home_closed, survey.problems) == (identity, False, ())
    assert survey.homing_direction.startswith("towards -X")
    rig.begin_fault("stuck_switch")
    assert rig.stage.survey().home_closed
    assert rig.carriage.last_train.motion is None


def test_factory_settings_are_surveyed_with_advice_on_direction_and_polarity():
    survey = grbl(*FACTORY, "$23=6").open().stage.survey()
    assert survey.home_closed is False
    assert re.match(r"towards \+X; set `\$23=7`", survey.homing_direction)
    assert re.search(r"`\$5=1`.*`\$1=10`.*`\$120=10000`", " ".join(survey.advice))


def test_an_inverted_switch_and_macro_pins():
    rig = rewriting(grbl("$5=1", firmware="grbl_esp32"), rb"Pn:X", b"Pn:PX03")
    survey = rig.stage.survey()
    assert survey.home_closed
    assert "`$5=0`" in survey.advice[0]


@pytest.mark.parametrize(
    ("firmware", "settings", "microsteps", "remedies"),
    [
        ("grbl", ["$100=250", "$20=1", "$21=1"], 8, ["`$100=200`", "`$20=0`", "`$21=0`"]),
        ("grbl", ["$120=0"], 8, ["`$120=1528`"]),
        ("grbl", ["$10=0", "$13=1"], 8, ["`$10=1`", "`$13=0`"]),
        ("grbl", [], 64, ["1600 steps/mm", "`stage.microsteps`"]),
        ("grblhal", ["$10=495"], 8, ["`$10=511`"]),
        ("grblhal", ["$10=1"], 8, ["`$10=17`"]),
        ("grblhal", ["$10=16"], 8, ["`$10=17`"]),
        ("grblhal", ["$22=5", "$160=0.1"], 8, ["`$22=1`", "`$160=0`"]),
        ("fluidnc", ["$100=80", "$21=1"], 8, ["steps_per_mm: 200`", "`hard_limits: false`"]),
    ],
)
def test_every_problem_is_told_at_once_and_bars_homing(firmware, settings, microsteps, remedies):
    overrides = {"stage.microsteps": microsteps}
    rig = grbl(*settings, preset="nema17", overrides=overrides, firmware=firmware).open()
    with pytest.raises(SetupError) as raised:
        rig.home()
    for told in (str(raised.value), " ".join(rig.stage.survey().problems)):
        assert [remedy for remedy in remedies if remedy not in told] == []
    rig.stage.stop()
    assert rig.carriage.last_train.motion is None


def test_a_switch_that_reports_do_not_show_is_not_called_open():
    assert grbl("$10=495", firmware="grblhal").open().stage.survey().home_closed is None


@pytest.mark.parametrize("block", ["G91G1F60X5", "M3S1000"])
@pytest.mark.parametrize(
    ("firmware", "name"), [("grbl", "$N1"), ("grblhal", "$N1"), ("fluidnc", "startup_line1")]
)
def test_a_start_up_block_that_acts_is_cut_short_named_and_bars_homing(block, firmware, name):
    rig = grbl(firmware=firmware, startup=["G54", block])
    before = rig.true_count
    (problem,) = rig.open().stage.survey().problems
    assert f"`{name}={block}`" in problem
    with pytest.raises(SetupError, match=block):
        rig.home()
    assert rig.stays_still()
    assert rig.true_count == pytest.approx(before, abs=2)  # of the 61 that 5 mm has


def test_a_board_that_is_already_up_is_not_made_to_run_its_start_up_block_again():
    rig = grbl(startup=["G91G0X5"], resets_on_open=False)
    rig.clock.sleep(2.0)
    before = rig.true_count
    assert rig.open().stage.survey().problems
    assert rig.true_count == before


@pytest.mark.parametrize("firmware", ["grbl", "grblhal"])
def test_a_start_up_block_that_only_sets_modes_is_named_and_overcome(firmware):
    rig = grbl(firmware=firmware, startup=["G17G20G91"]).homed()
    assert "`$N0=G17G20G91`" in rig.stage.survey().advice[-1]
    assert rig.is_at(rig.move(30))


def test_fluidnc_is_asked_for_the_idle_delay_that_it_does_not_list():
    assert grbl("$1=255", firmware="fluidnc").open().stage.idle == "always_on"
    stage = grbl("$1=40", firmware="fluidnc").open().stage
    assert (stage.idle, stage.ramp_limits.release_after_s) == ("always_off", 0.04)


def test_fluidnc_may_take_its_time_to_join_a_network():
    rig = grbl(firmware="fluidnc")
    wire = rig.plug_in()
    for second in range(25):
        rig.clock.after(0.9 * second, rig.board.reboot)
    say(rig, b"[MSG:INFO: Connecting to STA SSID:lab]")
    assert rig.driver(wire, rig.clock, rig.config).identity.startswith("FluidNC")


def test_grblhal_that_poses_as_grbl_is_known_by_its_settings():
    rig = rewriting(grbl(firmware="grblhal"), rb"HAL|\[FIRMWARE.*\]", b"")
    rig.home()
    assert rig.board.memory.writes == 0


def test_settings_that_a_build_leaves_out_are_done_without():
    rig = rewriting(grbl(), rb"\$(5|13|2[0124-7]|13\d)=.*\n", b"")
    assert rig.is_at(rig.home().position)


def test_older_firmware_is_told_to_upgrade():
    with pytest.raises(SetupError, match=r"Flash 1\.1h"):
        rewriting(grbl(), rb"\[(VER|OPT).*", b"[0.9j.20160726:]")


class Stranger:
    def __init__(self, banner, answer):
        self._banner, self._answer = banner, answer

    def attach(self, send):
        self._send = send
        send(self._banner)

    def receive(self, data):
        self._send(self._answer * data.count(b"\n"))


@pytest.mark.parametrize(
    ("banner", "answer", "name"),
    [
        (b"start\n", b"ok\n", "Marlin"),
        (b"", b'echo:Unknown command: "$I"\nok\n', "Marlin"),
        (b"Smoothie\r\nok\r\n", b"ok\r\n", "Smoothieware"),
        (b"", b'{"r":{},"f":[1,100,3]}\n', "g2core"),
        (b"\r\nGrbl 0.9j ['$' for help]\r\n", b"ok\r\n", "older than 1.1"),
    ],
)
def test_foreign_firmware_is_named(banner, answer, name):
    rig = grbl()
    wire = Wire(Stranger(banner, answer), rig.world, "stage", 115_200)
    with pytest.raises(SetupError, match=f"{name}.* not supported"):
        rig.driver(wire, rig.clock, rig.config)
