"""A Pololu Tic's USB socket, which is no serial port: it takes control transfers."""

import errno
import struct
import threading
from contextlib import suppress
from typing import Any, NamedTuple

from ..errors import DeviceError, LinkError, SetupError
from .port_lock import lock_port

POLOLU = 0x1FFB
TICS = {0xB3: "T825", 0xB5: "T834", 0xBD: "T500", 0xC3: "N825", 0xC9: "T249", 0xCB: "36v4"}
SETUP_PACKET = struct.Struct("<BBHHH")  # type, request, value, index, length
TIMEOUT_MS = 1000

_NO_ACCESS = (
    "Close the Tic Control Center. On Linux, install the udev rule that comes with Pololu's "
    "software, and plug the Tic in again."
)


class UsbTic(NamedTuple):
    address: str  # `usb:` and its serial number; `usb` alone if that cannot be read
    model: str
    device: Any  # pyusb has no types


def is_usb(port: str) -> bool:
    return port.lower().partition(":")[0] == "usb"


def find_tics() -> list[UsbTic]:
    try:
        import usb.core
    except ImportError:
        raise SetupError(
            'a Tic\'s USB socket needs pyusb. Run `pip install ".[usb]"` in the clone.'
        ) from None
    try:
        devices: list[Any] = list(usb.core.find(find_all=True, idVendor=POLOLU) or ())
    except usb.core.NoBackendError:
        raise SetupError(
            "a Tic's USB socket needs libusb. Install it with `apt install libusb-1.0-0` or "
            "`brew install libusb`; on Windows, put libusb-1.0.dll on the PATH."
        ) from None
    except OSError as error:
        raise LinkError(f"USB devices cannot be listed ({error}).", code="unplugged") from error
    return [UsbTic(_address(d), TICS[d.idProduct], d) for d in devices if d.idProduct in TICS]


class UsbLink:
    """Each write is a transfer's setup packet. The data that it earns is there to read at once."""

    def __init__(self, port: str) -> None:
        self.name, _, self._device = _choose(port)
        self._reply = b""
        self._transferring = threading.RLock()
        self._claim = lock_port(self.name)

    def write(self, data: bytes) -> None:
        *header, length = SETUP_PACKET.unpack(data)
        try:
            with self._transferring:
                reply = self._device.ctrl_transfer(*header, length, TIMEOUT_MS)
        except OSError as error:
            raise self._failure(error) from error
        if length:  # a keep-alive, which earns none, may come between a question and its reading
            self._reply = bytes(reply)

    def read(self, timeout_s: float) -> bytes:
        reply, self._reply = self._reply, b""
        return reply

    def clear(self) -> None:
        self._reply = b""

    def close(self) -> None:
        with suppress(OSError):
            _let_go(self._device)
        self._claim.release()

    def _failure(self, error: OSError) -> DeviceError:
        if error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY):
            return SetupError(f"no access to the Tic on {self.name}. {_NO_ACCESS}")
        code = "unplugged" if error.errno in (errno.ENODEV, errno.ENOENT) else "bad_line"
        return LinkError(f"lost the Tic on {self.name} ({error}). Check its cable.", code=code)


def _choose(port: str) -> UsbTic:
    tics = find_tics()
    matches = [tic for tic in tics if port.lower() in ("usb", tic.address.lower())]
    if len(matches) == 1 and matches[0].address != "usb":
        return matches[0]
    if any(tic.address == "usb" for tic in tics):
        raise SetupError(f"no access to a Tic on USB. {_NO_ACCESS}")
    found = ", ".join(f"`{tic.address}`" for tic in tics)
    if matches:
        raise SetupError(f"several Tics are on USB. Set `devices.stage.port` to one of {found}.")
    advice = f"Plug it in, or name another: {found}." if tics else "Plug it in, by a data cable."
    raise LinkError(f"there is no Tic on {port}. {advice}", code="unplugged")


def _address(device: Any) -> str:
    try:
        return f"usb:{device.serial_number}"
    except (OSError, ValueError, NotImplementedError):  # each is how some system denies access
        return "usb"
    finally:
        _let_go(device)


def _let_go(device: Any) -> None:
    """Windows gives a Tic to one program at a time."""
    import usb.util

    usb.util.dispose_resources(device)
