"""The Tic's own traps. What all stages promise is in test_stage_contract.py."""

import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from ticlib import TicSerial

from mastage.drivers.errors import DeviceError, LinkError, PositionLostError, SetupError
from mastage.drivers.stages.tic.port import Command
from mastage.drivers.stages.tic.serial import SerialPort, crc7
from mastage.physics.motion import Ramps
from support.stage_rigs import Rig

DRIVER, LOW_VIN, ERR_LINE = 1, 2, 8
TICLIB_NAMES = {
    Command.RESET_TIMEOUT: "reset_command_timeout",
    Command.SET_MAX_ACCEL: "set_max_acceleration",
    Command.SET_MAX_DECEL: "set_max_deceleration",
}


class Recorder:
    name = "a recorder"

    def __init__(self):
        self.sent = b""

    def write(self, data):
        self.sent += data


class TiclibPort:
    """A wire, as ticlib expects a port to be."""

    def __init__(self, rig):
        self._rig, self.write = rig, rig.wire.write

    def read(self, size):
        self._rig.clock.sleep(0.1)
        return self._rig.wire.read(0.0)


def ticlib_on(rig):
    return TicSerial(TiclibPort(rig), crc_for_commands=True, crc_for_responses=True)


def test_the_guides_examples_are_reproduced():
    line = Recorder()
    SerialPort(line, None, None).send(Command.SET_TARGET_POSITION, 1234567890)
    assert line.sent[:-1] == bytes.fromhex("E0 05 52 02 16 49")
    assert crc7(b"\x83\x01") == 0x17


@given(st.integers(-(2**31), 2**31 - 1), st.none() | st.integers(0, 127))
def test_every_write_matches_ticlibs_encoding(value, device_number):
    ours, theirs = Recorder(), Recorder()
    port, tic = SerialPort(ours, None, device_number), TicSerial(theirs, device_number, True)
    for command in (c for c in Command if not c.name.startswith("GET_")):
        argument = value % 10 if command == Command.SET_STEP_MODE else value
        arguments = [argument] if command.name.startswith("SET_") else []
        port.send(command, *arguments)
        getattr(tic, TICLIB_NAMES.get(command, command.name.lower()))(*arguments)
    assert ours.sent == theirs.sent != b""


def test_ticlib_reads_back_the_rates_of_a_profile():
    rig = Rig("tic").homed()
    ramps = Ramps(np.array([0.0, 30.0]), np.array([500.0]), np.array([900.0]))
    rig.stage.load(1000, ramps.profile(976 * rig.geometry.microstep_rad))
    tic, per_rad = ticlib_on(rig), 384 / 6.283185307
    assert tic.get_max_speed() == pytest.approx(30 * per_rad * 10_000)
    assert tic.get_max_acceleration() == pytest.approx(500 * per_rad * 100)
    assert tic.get_max_deceleration() == pytest.approx(900 * per_rad * 100)
    assert tic.get_step_mode() == 4


def test_the_simulated_tic_needs_safe_start_lifted_and_times_out_under_polling_alone():
    rig = Rig("tic")
    rig.plug_in()
    tic = ticlib_on(rig)
    tic.set_target_position(600)
    assert tic.get_current_position() == 0
    tic.exit_safe_start()
    positions = [tic.get_current_position() for _ in range(30)]
    assert positions[-1] == positions[-10] == pytest.approx(200, abs=3)  # 1 s at 200 steps/s
    assert int.from_bytes(tic.get_error_status(), "little") == 1 << 6 | 1 << 7


def test_the_motor_stops_when_the_host_falls_silent():
    rig = Rig("tic").homed()
    rig.start_lasting(10.0)
    rig.wire.spoil = lambda _: b""
    rig.clock.sleep(1.1)
    assert rig.stays_still()
    rig.wire.spoil = bytes
    rig.stage.energize(True)
    assert rig.stays_still()
    assert rig.true_count < 120


def test_a_damaged_keep_alive_only_pauses_a_move():
    rig = Rig("tic").homed()
    rig.start_lasting(4.0)
    rig.wire.spoil_once(b"\x8c", b"\x8d")
    start_s = rig.clock.now_s()
    assert rig.is_at(rig.stage.wait())
    assert 4.1 < rig.clock.now_s() - start_s < 4.6


def test_opening_does_not_lift_safe_start():
    assert not any(data[0] == 0x83 for data in Rig("tic").open().wire.written)


@pytest.mark.parametrize(("bit", "words"), [(DRIVER, "too hot"), (LOW_VIN, "supply is off")])
def test_a_passing_fault_is_named_and_the_move_is_not_resumed(bit, words):
    rig = Rig("tic").homed()
    rig.start_lasting(4.0)
    rig.clock.after(1.0, lambda: rig.board.set_condition(bit, True))
    rig.clock.after(1.02, lambda: rig.board.set_condition(bit, False))
    with pytest.raises(PositionLostError, match=f"{words}.*is unknown"):
        rig.stage.wait()
    with pytest.raises(DeviceError):
        rig.move(5)
    assert rig.stays_still()
    assert rig.true_count < 200
    assert rig.home().drift is None


@pytest.mark.parametrize(("bit", "words"), [(LOW_VIN, "check VIN"), (ERR_LINE, "ERR line")])
def test_a_fault_in_force_is_named_on_opening(bit, words):
    rig = Rig("tic")
    rig.board.set_condition(bit, True)
    with pytest.raises(DeviceError, match=words):
        rig.open()
    rig.board.set_condition(bit, False)
    assert rig.is_at(rig.homed().count)


def test_the_forward_limit_switch_loses_the_position():
    rig = Rig("tic").homed()
    with pytest.raises(PositionLostError, match="forward limit switch"):
        rig.move(100, cruise_rad_s=10)
    assert rig.carriage.hard_stop_hits == 0


@pytest.mark.parametrize("options", [0b000, 0b001, 0b010, 0b111])
def test_a_tic_without_crcs_is_told_to_enable_them(options):
    rig = Rig("tic")
    rig.board.settings[0x0B] = options
    with pytest.raises(SetupError, match="enable CRC for commands and CRC for responses"):
        rig.open()


def test_a_wrong_setup_is_told_every_change_at_once():
    rig = Rig("tic")
    settings = rig.board.settings
    settings[0x01], settings[0x53], settings[0x60] = 1, 0, 0
    struct.pack_into("<H", settings, 0x09, 100)
    with pytest.raises(SetupError, match=r"mode to serial.*reverse limit.*and hold.*from 100 ms"):
        rig.open()


@pytest.mark.parametrize(("microsteps", "words"), [(16, "at most 8"), (10, "one of 1, 2, 4")])
def test_a_step_mode_that_the_model_lacks_is_refused(microsteps, words):
    rig = Rig("tic", overrides={"stage.microsteps": microsteps})
    rig.board.finest_step_mode = 3
    with pytest.raises(SetupError, match=words):
        rig.open()


def test_a_device_number_addresses_one_tic():
    rig = Rig("tic", overrides={"devices.stage.tic.device_number": 9}).homed()
    assert rig.is_at(rig.move(30))
    assert {data[:2] for data in rig.wire.written} == {b"\xaa\x09"}
    rig.board.settings[0x07] = 14
    with pytest.raises(LinkError, match="device_number"):
        rig.move(5)


def test_a_faster_line_shortens_the_latency():
    slow, fast = (Rig("tic", overrides={"devices.stage.baud": b}).open() for b in (9600, 115_200))
    saved_s = slow.stage.ramp_limits.latency_s - fast.stage.ramp_limits.latency_s
    assert saved_s == pytest.approx(360 / 9600 - 360 / 115_200)  # 36 bytes of 10 bits


def test_automatic_homing_takes_over_a_move_and_so_is_refused_before_any():
    rig = Rig("tic", overrides={"sim.tic.automatic_homing": True})
    before = rig.true_count
    with pytest.raises(SetupError, match="switch off automatic homing"):
        rig.open()
    assert rig.true_count == before
    tic = ticlib_on(rig)
    tic.exit_safe_start()
    tic.set_target_position(600)
    rig.clock.sleep(0.5)
    assert tic.get_current_position() < 0


def test_a_tic_without_safe_start_is_refused():
    rig = Rig("tic")
    rig.board.settings[0x03] = 1
    with pytest.raises(SetupError, match="Disable safe start"):
        rig.open()


def test_a_survey_shows_the_switches_the_direction_and_a_leftover_current(monkeypatch):
    rig = Rig("tic").open()
    found = rig.stage.survey()
    assert (*found[:2], found.problems, found.advice) == (False, False, (), ())
    assert "not inverted" in found.homing_direction
    rig.begin_fault("stuck_switch")
    assert rig.stage.survey()[:2] == (True, False)
    monkeypatch.setattr(rig.carriage, "limit_closed", lambda times_s: times_s > 0)
    ticlib_on(rig).set_current_limit(20)
    found = rig.stage.survey()
    assert "both read closed" in found.problems[0]
    assert "current limit" in found.advice[0]
    rig.board.settings[0x5F] = 0
    assert rig.open().stage.survey().limit_closed is None


def test_a_printer_on_the_port_is_named():
    rig = Rig("tic")
    rig.board.receive = lambda data: b"\n" in data and rig.board._send(b"echo:Unknown command\n")
    with pytest.raises(SetupError, match="runs Marlin"):
        rig.open()
