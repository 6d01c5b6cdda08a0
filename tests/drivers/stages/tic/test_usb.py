"""The Tic's USB socket: real pyusb, on a stand-in for libusb that holds simulated Tics."""

import errno
import sys
from array import array
from collections import defaultdict
from contextlib import closing
from types import SimpleNamespace

import pytest
import usb.backend
from ticlib import TicUSB
from usb.core import USBError

from mastage.configs.errors import InputError
from mastage.configs.instrument_profile import Profiles
from mastage.drivers.errors import LinkError, SetupError, StoppedError
from mastage.drivers.links import discovery
from mastage.drivers.links.usb import UsbLink
from mastage.drivers.ports import RealPorts
from mastage.drivers.stages.tic.port import Command
from mastage.drivers.stages.tic.usb import UsbPort
from support.stage_rigs import Rig

TRANSFER_S = 0.001
GET_DESCRIPTOR = 6


class Descriptor(SimpleNamespace):
    def __getattr__(self, _):
        return 1


class Bus(usb.backend.IBackend):
    def __init__(self):
        self.rigs, self.transfers, self.errno = {}, defaultdict(list), None
        self.open = set()

    def enumerate_devices(self):
        return list(self.rigs)

    def get_device_descriptor(self, serial):
        return Descriptor(idVendor=0x1FFB, idProduct=0xBD)

    def get_configuration_descriptor(self, serial, index):
        return Descriptor()

    def set_configuration(self, serial, value):
        pass

    def open_device(self, serial):
        if self.errno == errno.EACCES:
            raise USBError("Access denied", errno=self.errno)
        self.open.add(serial)
        return serial

    def close_device(self, serial):
        self.open.discard(serial)

    def ctrl_transfer(self, serial, kind, request, value, index, data, timeout_ms):
        if self.errno:
            raise USBError("failed", errno=self.errno)
        if (kind, request) == (0x80, GET_DESCRIPTOR):
            text = serial.encode("utf-16-le") if value & 0xFF else b"\x09\x04"
            reply = bytes([len(text) + 2, 3]) + text
        else:
            self.transfers[serial].append((kind, request, value, index, len(data)))
            reply = self.rigs[serial].board.control_transfer(request, value, index, len(data))
            if request != Command.RESET_TIMEOUT:  # a keep-alive runs within the clock's own events
                self.rigs[serial].clock.sleep(TRANSFER_S)
        data[: len(reply)] = array("B", reply)
        return len(reply)


@pytest.fixture
def bus(mocker):
    bus = Bus()
    for library in ("libusb1", "openusb", "libusb0"):
        mocker.patch(f"usb.backend.{library}.get_backend", side_effect=lambda: bus.library)
    bus.library = bus
    return bus


def tic(port="usb", driver="tic"):
    return Rig(driver, overrides={"devices.stage.port": port, "stage.start_mm": 6})


def connect(rig):
    return RealPorts(rig.config, Profiles(rig.config)).connect("stage")


@pytest.fixture
def rig(bus):
    rig = bus.rigs["00123456"] = tic()
    rig.board.settings[0x0B] = 0  # the factory's: no CRCs, which only the serial pins need
    with closing(connect(rig)) as link:
        rig.plug_in = lambda: link
        yield rig
    assert not bus.open


def test_it_homes_and_moves_in_the_planned_time_and_keeps_the_tic_alive(rig):
    rig.homed()
    assert rig.stage.ramp_limits.latency_s == pytest.approx(6 * TRANSFER_S)
    assert rig.driver.assumed_ramp_limits(rig.config).latency_s == pytest.approx(6 * TRANSFER_S)
    rig.start_lasting(3.0)
    started_s = rig.clock.now_s()
    assert rig.is_at(rig.stage.wait())
    assert rig.clock.now_s() - started_s == pytest.approx(3.0, rel=0.01)
    assert rig.is_at(rig.move(-30))
    assert rig.home().drift == 0


def test_the_kill_switch_holds_here_too(rig):
    rig.homed().start_lasting(3.0)
    rig.press("kill_switch", 1.0, duration_s=0.01)
    with pytest.raises(StoppedError):
        rig.stage.wait()


@pytest.mark.parametrize("value", [0, 1234567890, -200, -(2**31)])
def test_transfers_match_ticlibs(bus, rig, value):
    port, theirs = UsbPort(rig.plug_in(), rig.clock), TicUSB()
    port.send(Command.HALT_AND_HOLD)
    port.send(Command.SET_STEP_MODE, 3)
    port.send(Command.SET_TARGET_POSITION, value)
    assert port.read(0x0A, "i") == (value,)
    theirs.halt_and_hold()
    theirs.set_step_mode(3)
    theirs.set_target_position(value)
    assert theirs.get_target_position() == value
    assert bus.transfers["00123456"][:4] == bus.transfers["00123456"][4:]


def test_one_of_several_is_chosen_by_its_serial_number_and_has_one_user(bus):
    bus.rigs.update({"001": tic(), "002": tic()})
    assert discovery._tics() == [("usb", f"usb:00{n}", "Pololu Tic T500") for n in (1, 2)]
    with pytest.raises(SetupError, match="one of `usb:001`, `usb:002`"):
        UsbLink("usb")
    with pytest.raises(LinkError, match="no Tic on usb:003"):
        UsbLink("usb:003")
    with closing(UsbLink("USB:002")) as link:
        UsbPort(link, None).send(Command.ENERGIZE)
        del bus.rigs["001"]
        with pytest.raises(SetupError, match="busy"):
            UsbLink("usb")
    assert list(bus.transfers) == ["002"]


@pytest.mark.parametrize(("number", "code"), [(errno.ENODEV, "unplugged"), (errno.EIO, "bad_line")])
def test_a_failed_transfer_is_a_link_error(bus, rig, number, code):
    rig.homed()
    bus.errno = number
    with pytest.raises(LinkError, match="lost the Tic") as raised:
        rig.move(5)
    assert raised.value.code == code


def test_what_the_computer_lacks_is_named(bus, monkeypatch):
    with pytest.raises(LinkError, match="Plug it in"):
        UsbLink("usb")
    bus.rigs["001"], bus.errno = tic(), errno.EACCES
    for port in ("usb", "usb:001"):
        with pytest.raises(SetupError, match="udev rule"):
            UsbLink(port)
    bus.library = None
    with pytest.raises(SetupError, match="needs libusb"):
        UsbLink("usb")
    monkeypatch.setitem(sys.modules, "usb.core", None)
    with pytest.raises(SetupError, match=r"pip install .*\[usb\]"):
        UsbLink("usb")
    assert discovery._tics() == []


def test_the_wrong_kind_of_port_is_told_the_right_one(tmp_path):
    with pytest.raises(LinkError, match="port: usb"):
        connect(tic(str(tmp_path / "ttyACM0")))
    with pytest.raises(InputError, match="for a Pololu Tic"):
        connect(tic(driver="mastage"))
