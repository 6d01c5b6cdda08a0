"""An instrument behind PyVISA: a socket, VXI-11, HiSLIP, USB, GPIB or a serial port."""

import math
import sys
import time
import warnings
from contextlib import ExitStack, redirect_stdout, suppress
from typing import cast

import pyvisa
from pyvisa import rname
from pyvisa.resources import MessageBasedResource

from ...configs.errors import InputError
from ...configs.schema import Config
from ...configs.schema.devices import Role
from ...configs.schema.profiles import Dialect
from ..errors import DeviceError, LinkError, SetupError
from . import pure_visa
from .port_lock import lock_port
from .serial import explain_serial_failure
from .visa_errors import VENDOR_VISA, explain_opening, first_line, is_time_out, lost

MAX_MESSAGE_BYTES = 1 << 20


def open_visa_link(config: Config, role: Role, profile: Dialect) -> "VisaLink":
    settings = config.devices.instrument(role)
    assert settings is not None
    return VisaLink(settings.resource, profile.reply_end, settings.timeout_s, settings.baud)


def resource_manager() -> pyvisa.ResourceManager:
    """PyVISA shares one among all links, and closing it would close them all."""
    try:
        return pyvisa.ResourceManager()
    except (ValueError, OSError, pyvisa.Error) as error:
        raise SetupError(
            f"PyVISA has no back end ({first_line(error)}). Run `pip install pyvisa-py` or "
            f"install {VENDOR_VISA}; if PYVISA_LIBRARY is set, check it."
        ) from error


def is_pure_python(manager: pyvisa.ResourceManager) -> bool:
    """True of pyvisa-py, false of a maker's VISA."""
    return type(manager.visalib).__module__.startswith("pyvisa_py")


class VisaLink:
    def __init__(
        self, resource: str, reply_end: str = "\n", timeout_s: float = 2.0, baud: int = 9600
    ) -> None:
        self.name = resource
        self._reply_end, self._timeout_s, self._baud = reply_end, timeout_s, baud
        self._address = _parse(resource)
        self._serial_port = _serial_port(self._address)
        self._is_stream = isinstance(self._address, rname.TCPIPSocket | rname.ASRLInstr)
        with ExitStack() as opened:
            opened.callback(lock_port(self._serial_port or str(self._address or resource)).release)
            opened.callback(self._disconnect)
            self._connect()
            self._opened = opened.pop_all()

    def write(self, data: bytes) -> None:
        try:
            self._resource.timeout = _milliseconds(self._timeout_s)
            self._resource.write_raw(data)
        except Exception as error:  # pyvisa-py raises even plain `Exception`
            if is_time_out(error):
                raise LinkError(f"{self.name} is too busy to take a command.") from error
            raise lost(self.name, error) from error

    def read(self, timeout_s: float) -> bytes:
        received, deadline_s = bytearray(), time.monotonic() + timeout_s
        try:
            if self._socket:
                return pure_visa.receive(self._socket, timeout_s)
            self._resource.timeout = _milliseconds(timeout_s)
            if self._is_stream:
                self._read_stream(received, deadline_s)
            else:
                self._read_message(received)
        except Exception as error:
            if not is_time_out(error):
                raise lost(self.name, error) from error
            if not received:  # asking again at once would only fill its error queue
                time.sleep(max(deadline_s - time.monotonic(), 0.0))
        return bytes(received)

    def clear(self) -> None:
        """A device clear, where the bus has one. Sockets and serial ports have none."""
        if self._is_stream:
            return
        try:
            self._resource.timeout = _milliseconds(self._timeout_s)
            pure_visa.clear(self._resource)
        except Exception:  # not every instrument has it; if the link is gone, a write says so
            if "hislip" in self.name.lower():  # pyvisa-py loses its place if a reply was unread
                self._disconnect()
                self._connect()

    def close(self) -> None:
        self._opened.close()

    def _read_stream(self, received: bytearray, deadline_s: float) -> None:
        """Byte by byte: VISA drops half a line on a time-out, and a trickle never times out."""
        received += self._resource.read_bytes(1)
        while not received.endswith(self._reply_end.encode()) and time.monotonic() < deadline_s:
            received += self._resource.read_bytes(1)

    def _read_message(self, received: bytearray) -> None:
        """USB, GPIB and VXI-11 mark the end of a message, so it may lack a terminator."""
        message = self._resource.read_bytes(MAX_MESSAGE_BYTES, break_on_termchar=True)
        if not message:  # pyvisa-py's HiSLIP client, when it is read twice for one query
            raise TimeoutError
        received += message.removesuffix(self._reply_end.encode()) + self._reply_end.encode()

    def _connect(self) -> None:
        try:
            self._resource = self._open()
            self._resource.read_termination = self._reply_end
            if isinstance(self._resource, pyvisa.resources.SerialInstrument):
                self._resource.baud_rate = self._baud
            self._socket = pure_visa.connected_socket(self._resource)
        except DeviceError:
            raise
        except Exception as error:
            if self._serial_port and isinstance(error, OSError):
                raise explain_serial_failure(self._serial_port, error) from error
            bus = self._address.interface_type if self._address else ""
            raise explain_opening(self.name, bus, error) from error

    def _open(self) -> MessageBasedResource:
        # pyvisa-py warns of back ends that we may not need, and its HiSLIP client prints.
        with warnings.catch_warnings(action="ignore"), redirect_stdout(None):
            resource = resource_manager().open_resource(
                self.name, open_timeout=_milliseconds(self._timeout_s)
            )
        return cast(MessageBasedResource, resource)

    def _disconnect(self) -> None:
        with suppress(Exception):  # a link that never opened, or is gone, has nothing to close
            self._resource.close()


def _parse(resource: str) -> rname.ResourceName | None:
    """None for what only a maker's VISA knows: an alias, or a bus of its own such as RSNRP."""
    try:
        return rname.parse_resource_name(resource)
    except ValueError as error:
        if not is_pure_python(resource_manager()):
            return None
        raise InputError(
            f"`{resource}` is no VISA resource name. Write it like TCPIP::192.168.1.20::5025::"
            f"SOCKET or ASRL/dev/ttyUSB0::INSTR; an alias or an RSNRP name needs {VENDOR_VISA}."
        ) from error


def _serial_port(address: rname.ResourceName | None) -> str | None:
    if not isinstance(address, rname.ASRLInstr):
        return None
    return f"COM{address.board}" if sys.platform == "win32" else address.board


def _milliseconds(duration_s: float) -> int:
    return max(math.ceil(duration_s * 1e3), 1)
