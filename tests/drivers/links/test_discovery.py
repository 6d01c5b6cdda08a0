"""Listing devices. Every real search is replaced, so nothing leaves this machine."""

from contextlib import closing
from types import SimpleNamespace

import pytest
from serial.tools.list_ports_common import ListPortInfo

from mastage.drivers.links import discovery
from mastage.drivers.links.discovery import FoundDevice, list_devices
from mastage.drivers.links.visa import VisaLink
from support.instruments import loopback_server, plain_meter


@pytest.fixture(autouse=True)
def network_search(mocker, monkeypatch):
    monkeypatch.setenv("PYVISA_LIBRARY", "@py")
    mocker.patch("serial.tools.list_ports.comports", return_value=[])
    mocker.patch("usb.core.find", return_value=())
    mocker.patch.object(discovery, "_python_session", return_value=None)
    return mocker.patch("pyvisa.ResourceManager.list_resources", return_value=())


def test_serial_ports_are_described_without_being_opened(mocker, network_search):
    port = ListPortInfo("COM3", skip_link_detection=True)
    port.manufacturer, port.description = "Arduino", "Uno"
    mocker.patch("serial.tools.list_ports.comports", return_value=[port])
    assert list_devices() == [FoundDevice("serial", "COM3", "Arduino, Uno")]
    network_search.assert_not_called()


def test_a_local_bus_is_listed_without_a_network_search(network_search):
    with loopback_server(plain_meter) as port:
        resource = f"TCPIP::127.0.0.1::{port}::SOCKET"
        discovery._python_session.side_effect = [
            SimpleNamespace(list_resources=lambda: [resource]),
            None,
        ]
        assert list_devices() == [FoundDevice("visa", resource, "Acme,Meter,1,2")]
    network_search.assert_not_called()


def test_the_network_is_searched_when_asked_and_a_busy_instrument_left_alone(network_search):
    with loopback_server(plain_meter) as port:
        resource = f"TCPIP::127.0.0.1::{port}::SOCKET"
        network_search.return_value = (resource,)
        with closing(VisaLink(resource)):
            [found] = list_devices(network=True)
    assert found.address == resource
    assert "is busy" in found.identity


def test_a_bus_without_a_back_end_is_named():
    usb, gpib = discovery.unsearchable_buses()
    assert "pip install pyusb" in usb
    assert "pip install gpib-ctypes" in gpib
