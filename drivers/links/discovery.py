"""What is plugged in: serial ports, Tics on USB, and VISA instruments with their identities."""

import warnings
from contextlib import closing, suppress
from typing import Literal, NamedTuple

import pyvisa
from pyvisa.constants import InterfaceType
from serial.tools import list_ports

from ...configs.errors import InputError
from ..clock import WallClock
from ..errors import DeviceError
from .lines import LineReader
from .usb import find_tics
from .visa import VisaLink, is_pure_python, resource_manager
from .visa_errors import BACK_END_ADVICE

TIMEOUT_S = 1.0
_LOCAL_BUSES = ("USB", "GPIB")


class FoundDevice(NamedTuple):
    kind: Literal["serial", "usb", "visa"]
    address: str  # for `port` or `resource` in a config
    identity: str  # or why it could not be had


def list_devices(network: bool = False) -> list[FoundDevice]:
    """Only `network=True` sends anything onto the network: a broadcast for LAN instruments."""
    resources = [name for bus in _LOCAL_BUSES for name in _resources_on(bus)]
    if network:
        resources += _search("TCPIP?*::INSTR")
    instruments = [FoundDevice("visa", name, _identity(name)) for name in resources]
    return _serial_ports() + _tics() + instruments


def unsearchable_buses() -> list[str]:
    """A sentence for each bus that `list_devices` cannot see for want of a back end."""
    if not is_pure_python(resource_manager()):
        return []
    return [
        f"{bus} instruments cannot be listed. {BACK_END_ADVICE[bus]}"
        for bus in _LOCAL_BUSES
        if _python_session(bus) is None
    ]


def _serial_ports() -> list[FoundDevice]:
    """As the system describes them. None is opened, since that resets an Arduino."""
    found = []
    for port in sorted(list_ports.comports()):
        details = [port.manufacturer, port.description, port.serial_number]
        identity = ", ".join(detail for detail in details if detail and detail != "n/a")
        found.append(FoundDevice("serial", port.device, identity or "unknown"))
    return found


def _tics() -> list[FoundDevice]:
    with suppress(DeviceError):  # without pyusb or libusb, no USB device can be listed
        return [FoundDevice("usb", tic.address, f"Pololu Tic {tic.model}") for tic in find_tics()]
    return []


def _resources_on(bus: str) -> list[str]:
    if not is_pure_python(resource_manager()):
        return _search(f"{bus}?*::INSTR")
    # pyvisa-py's own search broadcasts whatever the query, so ask this bus alone.
    session = _python_session(bus)
    with suppress(OSError, ValueError), warnings.catch_warnings(action="ignore"):
        return session.list_resources() if session else []
    return []


def _python_session(bus: str) -> type | None:
    with warnings.catch_warnings(action="ignore"):
        from pyvisa_py.sessions import Session

    interface = InterfaceType[bus.lower()]
    if any(lacking == interface for (lacking, _), _ in Session.iter_session_classes_issues()):
        return None
    return dict(Session.iter_valid_session_classes()).get((interface, "INSTR"))


def _search(query: str) -> list[str]:
    with suppress(pyvisa.Error, OSError), warnings.catch_warnings(action="ignore"):
        return list(resource_manager().list_resources(query))
    return []


def _identity(resource: str) -> str:
    try:
        with closing(VisaLink(resource, timeout_s=TIMEOUT_S)) as link:
            return _ask_identity(link)
    except (DeviceError, InputError) as error:
        return f"unknown: {error}"


def _ask_identity(link: VisaLink) -> str:
    clock = WallClock()
    lines = LineReader(link, clock)
    for _ in range(2):  # some instruments miss the first
        link.write(b"*IDN?\n")
        if identity := lines.read_line(clock.now_s() + TIMEOUT_S):
            return "".join(filter(str.isprintable, identity[:200]))
    return "unknown: it does not answer `*IDN?`"
