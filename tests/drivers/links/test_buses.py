"""The real drivers and pyvisa-py, on the buses that carry whole messages and a device clear."""

from contextlib import ExitStack, closing

import pytest

from mastage.configs.instrument_profile import load_profile
from mastage.drivers.clock import WallClock
from mastage.drivers.errors import LinkError
from mastage.drivers.links.discovery import unsearchable_buses
from mastage.drivers.links.visa import VisaLink
from support.buses import IO_ERROR, IO_TIMEOUT, Port, UsbInstrument, hislip, vxi11
from support.instruments import DRIVERS, apply_w, edited_profile, simulate, world_with

AWAITING_A_TRIGGER = ["INIT:CONT OFF", "TRIG:SOUR BUS", "INIT", "FETC?"]
TIMEOUT_S = 0.25


@pytest.fixture
def attach(monkeypatch):
    """Gives the world, the instrument's port and the open driver."""
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")

    def resource_on(bus, port):
        if bus != "usb":
            return stack.enter_context(bus(port))
        if any("USB" in advice for advice in unsearchable_buses()):
            pytest.skip("pyusb has no libusb")
        monkeypatch.setattr("usb.core.find", lambda **_: [UsbInstrument(port)])
        return UsbInstrument.resource

    def attached(bus, role, profile, left=()):
        settings = {f"devices.{role}.timeout_s": TIMEOUT_S, f"sim.instruments.{role}.left": left}
        world = world_with(role, profile, settings)
        port, config = Port(world, simulate(world, role)), world.config
        link = stack.enter_context(closing(VisaLink(resource_on(bus, port), timeout_s=TIMEOUT_S)))
        return world, port, DRIVERS[role](link, WallClock(), config, load_profile(config, role))

    with ExitStack() as stack:
        yield attached


@pytest.mark.parametrize("bus", [vxi11, hislip, "usb"])
def test_a_meter_that_awaits_a_trigger_is_cleared_and_nothing_is_printed(bus, attach, capfd):
    world, port, meter = attach(bus, "rf_meter", "keysight-u2000", AWAITING_A_TRIGGER)
    apply_w(world, 1e-4)
    assert meter.read().power_w == pytest.approx(1e-4, rel=1e-3)
    port.write(b"TRIG:SOUR BUS;:INIT;:TRIG:SOUR IMM;:FETC?\n")
    apply_w(world, 1e-3)
    assert meter.read().power_w == pytest.approx(1e-3, rel=1e-3)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("silence", [IO_TIMEOUT, IO_ERROR])
def test_an_unanswered_query_is_retried_and_shows_the_queue(silence, attach, tmp_path):
    wrong = edited_profile(tmp_path, "keysight-n6705", "motor_meter", read="MEAS:POW? (@1)")
    _, _, meter = attach(lambda port: vxi11(port, silence), "motor_meter", wrong)
    with pytest.raises(LinkError, match=r"did not answer `MEAS:POW.*2 more tries.*-113") as caught:
        meter.read()
    assert caught.value.code == "setup"
    assert "cable" not in str(caught.value)


@pytest.mark.parametrize("bus", [vxi11, "usb"])
def test_a_write_that_finds_the_instrument_busy_is_retried(bus, attach):
    _, port, meter = attach(bus, "motor_meter", "keysight-n6705")
    port.refused_writes = 2
    assert meter.read().power_w == pytest.approx(0.15)
    port.refused_writes = 100
    with pytest.raises(LinkError, match=r"did not take `MEAS:CURR.* in time"):
        meter.read()


@pytest.mark.parametrize("bus", [vxi11, hislip])
def test_an_instrument_that_hangs_up_is_lost(bus, attach):
    def hang_up(_):
        raise ConnectionResetError

    _, port, meter = attach(bus, "motor_meter", "keysight-n6705")
    port.write = hang_up
    with pytest.raises(LinkError, match="cable"):
        meter.read()


def test_a_second_read_for_one_query_gives_nothing(monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    world = world_with("rf_meter", "scpi")
    with hislip(Port(world, simulate(world, "rf_meter"))) as name, closing(VisaLink(name)) as link:
        link.write(b"*IDN?\n")
        assert b"SIMULATED" in link.read(1)
        assert link.read(0.01) == b""
