"""A serial port, or anything else that pyserial can open by URL."""

import errno
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import serial

from ..errors import DeviceError, LinkError, SetupError
from .port_lock import lock_port

# Each change of a port's time-out sets the port up afresh, which spoils the bytes that an Uno's
# USB bridge has in hand. So there is one, and a longer wait is made of several.
READ_SLICE_S = 0.005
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
        deadline_s = time.monotonic() + timeout_s
        try:
            data = self._take_waiting()
            while not data and time.monotonic() < deadline_s:
                data = self._port.read(1) + self._take_waiting()
            return data
        except Exception as error:  # an unplugged port also raises termios.error and TypeError
            raise self._gone(error) from error

    def clear(self) -> None:
        """A serial line has no device clear, so this only drops what has arrived."""
        try:
            self._port.reset_input_buffer()
        except Exception as error:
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
        message = f"lost the port {self.name} ({error}). Check its cable and power."
        timed_out = isinstance(error, serial.SerialTimeoutException)
        return LinkError(message, code="bad_line" if timed_out else "unplugged")


@contextmanager
def reserved(port: str) -> Iterator[None]:
    """Keep runs off a port while a tool uses it. Raises if a run or a program has it already."""
    with ExitStack() as held:
        held.callback(lock_port(port).release)
        with suppress(LinkError):  # the tool will say more of a port that is not there
            _open(port, 9600).close()
        yield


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
        message = f"there is no port {port}. Plug the device in; `mastage devices` lists the ports."
    elif isinstance(error.__context__, ConnectionRefusedError):
        message = f"{port} refused the connection. Check the address, and start its server."
    else:
        message = f"cannot open {port} ({text}). `mastage devices` lists the ports."
    return LinkError(message, code="unplugged")


def _open(port: str, baud: int) -> serial.Serial:
    has_write_timeout = not port.lower().startswith("rfc2217:")
    write_timeout_s = WRITE_TIMEOUT_S if has_write_timeout else None
    try:
        return serial.serial_for_url(
            port, baud, timeout=READ_SLICE_S, write_timeout=write_timeout_s, exclusive=True
        )
    except Exception as error:  # its URL handlers let several kinds escape
        raise explain_serial_failure(port, error) from error
