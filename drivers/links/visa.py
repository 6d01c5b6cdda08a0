"""An instrument behind PyVISA: a socket, VXI-11, HiSLIP, USB, GPIB or a serial port."""

import errno
import math
import socket
import sys
import time
import warnings
from contextlib import ExitStack, suppress
from typing import cast

import pyvisa
from pyvisa import rname
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource

from ...configs.errors import InputError
from ...configs.schema import Config
from ...configs.schema.devices import Role
from ...configs.schema.profiles import Dialect
from ..errors import DeviceError, LinkError, SetupError
from .port_lock import lock_port
from .serial import explain_serial_failure

MAX_READ_BYTES = 4096

_VENDOR_VISA = "a maker's VISA (Keysight IO Libraries, NI-VISA or R&S VISA)"
BACK_END_ADVICE = {
    "USB": f"Run `pip install pyusb libusb-package`, or install {_VENDOR_VISA}.",
    "GPIB": f"Install the adapter's driver with `pip install gpib-ctypes`, or {_VENDOR_VISA}.",
}


def open_visa_link(config: Config, role: Role, profile: Dialect) -> "VisaLink":
    settings = getattr(config.devices, role)
    terminator = profile.terminator
    return VisaLink(settings.resource, terminator, settings.timeout_s, settings.baud)


def resource_manager() -> pyvisa.ResourceManager:
    """PyVISA shares one among all links, and closing it would close them all."""
    try:
        return pyvisa.ResourceManager()
    except (ValueError, OSError, pyvisa.Error) as error:
        raise SetupError(
            f"PyVISA has no back end ({_first_line(error)}). Run `pip install pyvisa-py` or "
            f"install {_VENDOR_VISA}; if PYVISA_LIBRARY is set, check it."
        ) from error


def is_pure_python(manager: pyvisa.ResourceManager) -> bool:
    """True of pyvisa-py, false of a maker's VISA."""
    return type(manager.visalib).__module__.startswith("pyvisa_py")


class VisaLink:
    def __init__(
        self, resource: str, terminator: str = "\n", timeout_s: float = 2.0, baud: int = 9600
    ) -> None:
        self.name = resource
        self._timeout_s = timeout_s
        self._last_byte = terminator[-1].encode()
        self._address = _parse(resource)
        self._serial_port = _serial_port(self._address)
        self._is_stream = isinstance(self._address, rname.TCPIPSocket | rname.ASRLInstr)
        with ExitStack() as opened:
            opened.callback(lock_port(self._serial_port or str(self._address or resource)).release)
            try:
                self._resource = opened.enter_context(self._open())
                self._prepare(terminator, baud)
            except DeviceError:
                raise
            except Exception as error:  # pyvisa-py raises even plain `Exception`
                raise self._explain(error) from error
            self._opened = opened.pop_all()

    def write(self, data: bytes) -> None:
        try:
            self._resource.timeout = _milliseconds(self._timeout_s)
            self._resource.write_raw(data)
        except Exception as error:
            raise self._gone(error) from error

    def read(self, timeout_s: float) -> bytes:
        received = bytearray()
        try:
            self._resource.timeout = _milliseconds(timeout_s)
            if self._is_stream:
                self._read_stream(received, time.monotonic() + timeout_s)
            else:
                self._read_message(received)
        except Exception as error:
            if getattr(error, "error_code", None) != StatusCode.error_timeout:
                raise self._gone(error) from error
        return bytes(received)

    def clear(self) -> None:
        """A device clear, where the bus has one. Sockets and serial ports have none."""
        if not self._is_stream:
            with suppress(Exception):  # if the link is gone, the next exchange says so
                self._resource.timeout = _milliseconds(self._timeout_s)
                self._resource.clear()

    def close(self) -> None:
        with suppress(Exception):  # a link that is already gone has nothing left to close
            self._opened.close()

    def _read_stream(self, received: bytearray, deadline_s: float) -> None:
        """Byte by byte: VISA drops half a line on a time-out, and a trickle never times out."""
        received += self._resource.read_bytes(1)
        while not received.endswith(self._last_byte) and time.monotonic() < deadline_s:
            received += self._resource.read_bytes(1)

    def _read_message(self, received: bytearray) -> None:
        """USB, GPIB and VXI-11 mark the end of a message, so it may lack a terminator."""
        message = self._resource.read_bytes(MAX_READ_BYTES, break_on_termchar=True)
        received += message.removesuffix(self._last_byte) + self._last_byte

    def _open(self) -> MessageBasedResource:
        with warnings.catch_warnings(action="ignore"):  # of back ends that we may not need
            resource = resource_manager().open_resource(
                self.name, open_timeout=_milliseconds(self._timeout_s)
            )
        return cast(MessageBasedResource, resource)

    def _prepare(self, terminator: str, baud: int) -> None:
        self._resource.read_termination = terminator
        if isinstance(self._resource, pyvisa.resources.SerialInstrument):
            self._resource.baud_rate = baud
        sessions = getattr(self._resource.visalib, "sessions", {})
        connection = getattr(sessions.get(self._resource.session), "interface", None)
        if isinstance(connection, socket.socket):
            # pyvisa-py reports a refused connection as open, and leaves Nagle's algorithm on,
            # which holds a query back for 40 ms whenever it follows a command.
            if code := connection.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(code, "no connection")
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _explain(self, error: Exception) -> DeviceError:
        code, text = getattr(error, "error_code", None), _first_line(error)
        bus = self._address.interface_type if self._address else ""
        if self._serial_port and isinstance(error, OSError):
            return explain_serial_failure(self._serial_port, error)
        if isinstance(error, ConnectionRefusedError):
            return LinkError(
                f"{self.name} refused the connection. Check the port (often 5025), that remote "
                "control over LAN is on, and that no other program is connected."
            )
        if "install" in text.lower() or "no backend" in text.lower():
            remedy = BACK_END_ADVICE.get(bus, f"Install {_VENDOR_VISA}.")
            return SetupError(f"no VISA back end here can open {self.name}. {remedy}")
        if code in (StatusCode.error_resource_busy, StatusCode.error_resource_locked):
            return SetupError(f"{self.name} is busy. Close the program that has it open.")
        if getattr(error, "errno", None) == errno.EACCES or "langid" in text:  # as pyusb puts it
            return SetupError(
                f"no permission to open {self.name}. On Linux, add a udev rule that gives your "
                "user access to the device, and plug it in again."
            )
        return LinkError(
            f"cannot open {self.name} ({text}). Check its address, power and cable; "
            "`mastage devices` lists what is connected."
        )

    def _gone(self, error: Exception) -> LinkError:
        return LinkError(f"lost {self.name} ({_first_line(error)}). Check its cable and power.")


def _parse(resource: str) -> rname.ResourceName | None:
    """None for what only a maker's VISA knows: an alias, or a bus of its own such as RSNRP."""
    try:
        return rname.parse_resource_name(resource)
    except ValueError as error:
        if not is_pure_python(resource_manager()):
            return None
        raise InputError(
            f"`{resource}` is no VISA resource name. Write it like TCPIP::192.168.1.20::5025::"
            f"SOCKET or ASRL/dev/ttyUSB0::INSTR; an alias or an RSNRP name needs {_VENDOR_VISA}."
        ) from error


def _serial_port(address: rname.ResourceName | None) -> str | None:
    if not isinstance(address, rname.ASRLInstr):
        return None
    return f"COM{address.board}" if sys.platform == "win32" else address.board


def _milliseconds(duration_s: float) -> int:
    return max(math.ceil(duration_s * 1e3), 1)


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
