"""A serial port, or anything else that pyserial can open by URL."""

import errno
import threading
from contextlib import ExitStack, suppress

import serial

from ..errors import DeviceError, LinkError, SetupError
from .port_lock import lock_port

WRITE_TIMEOUT_S = 2.0
MAX_READ_BYTES = 4096


class SerialLink:
    def __init__(self, port: str, baud: int) -> None:
        self.name = port
        self._writing = threading.Lock()
        with ExitStack() as opened:
            opened.callback(lock_port(port).release)
            self._port = opened.enter_context(_open(port, baud))
            self._opened = opened.pop_all()

    def write(self, data: bytes) -> None:
        try:
            with self._writing:
                self._port.write(data)
        except OSError as error:
            raise self._gone(error) from error

    def read(self, timeout_s: float) -> bytes:
        try:
            data = self._take_waiting()
            if data or timeout_s <= 0:
                return data
            self._port.timeout = timeout_s
            return self._port.read(1) + self._take_waiting()
        except Exception as error:  # an unplugged port also raises termios.error and TypeError
            raise self._gone(error) from error

    def close(self) -> None:
        with suppress(OSError):
            self._opened.close()

    def _take_waiting(self) -> bytes:
        data = b""
        while len(data) < MAX_READ_BYTES and (waiting := self._port.in_waiting):
            data += self._port.read(waiting)  # a socket URL counts one byte at a time
        return data

    def _gone(self, error: Exception) -> LinkError:
        return LinkError(f"lost the port {self.name} ({error}). Check its cable and power.")


def explain_serial_failure(port: str, error: Exception) -> DeviceError:
    """Why a port would not open. On Windows, pyserial gives the cause only as text."""
    code, text = getattr(error, "errno", None), str(error)
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError(" in text:
        return SetupError(
            f"{port} is busy. Close the program that has it open, such as a serial monitor."
        )
    if code in (errno.EACCES, errno.EPERM):
        return SetupError(
            f"no permission to open {port}. Join the group that owns it, usually with "
            "`sudo usermod -aG dialout $USER`, and log in again."
        )
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError(" in text:
        return LinkError(
            f"there is no port {port}. Plug the device in; `mastage devices` lists the ports."
        )
    if isinstance(error.__context__, ConnectionRefusedError):
        return LinkError(f"{port} refused the connection. Check the address, and start its server.")
    return LinkError(f"cannot open {port} ({text}). `mastage devices` lists the ports.")


def _open(port: str, baud: int) -> serial.Serial:
    write_timeout_s = (
        None if port.lower().startswith("rfc2217:") else WRITE_TIMEOUT_S
    )  # it has none
    try:
        return serial.serial_for_url(port, baud, write_timeout=write_timeout_s, exclusive=True)
    except Exception as error:  # its URL handlers let several kinds escape
        raise explain_serial_failure(port, error) from error
