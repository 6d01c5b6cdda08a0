"""What PyVISA's many exceptions mean for a user."""

import errno

from pyvisa.constants import StatusCode
from pyvisa.errors import VisaIOError

from ..errors import DeviceError, LinkError, SetupError

VENDOR_VISA = "a maker's VISA (Keysight IO Libraries, NI-VISA or R&S VISA)"
BACK_END_ADVICE = {
    "USB": f"Run `pip install pyusb libusb-package`, or install {VENDOR_VISA}.",
    "GPIB": f"Install the adapter's driver with `pip install gpib-ctypes`, or {VENDOR_VISA}.",
}


def explain_opening(name: str, bus: str, error: Exception) -> DeviceError:
    code, text = _status(error), first_line(error)
    if isinstance(error, ConnectionRefusedError):
        return LinkError(
            f"{name} refused the connection. Check the port (often 5025), that remote "
            "control over LAN is on, and that no other program is connected.",
            code="unplugged",
        )
    if "install" in text.lower() or "no backend" in text.lower():
        remedy = BACK_END_ADVICE.get(bus, f"Install {VENDOR_VISA}.")
        return SetupError(f"no VISA back end here can open {name}. {remedy}")
    if code in (StatusCode.error_resource_busy, StatusCode.error_resource_locked):
        return SetupError(f"{name} is busy. Close the program that has it open.")
    if _errno(error) == errno.EACCES or "langid" in text:  # as pyusb puts it
        return SetupError(
            f"no permission to open {name}. On Linux, add a udev rule that gives your "
            "user access to the device, and plug it in again."
        )
    return LinkError(
        f"cannot open {name} ({text}). Check its address, power and cable; "
        "`mastage devices` lists what is connected.",
        code="unplugged",
    )


def lost(name: str, error: Exception) -> LinkError:
    return LinkError(
        f"lost {name} ({first_line(error)}). Check its cable and power.", code="unplugged"
    )


def is_time_out(error: Exception) -> bool:
    """Over VXI-11, some instruments report an unanswered query as an I/O error."""
    return (
        _status(error) in (StatusCode.error_timeout, StatusCode.error_io)
        or isinstance(error, TimeoutError)
        or _errno(error.__context__) == errno.ETIMEDOUT  # pyvisa-py rewraps those of USB
    )


def first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__


def _status(error: Exception) -> int | None:
    return error.error_code if isinstance(error, VisaIOError) else None


def _errno(error: BaseException | None) -> int | None:
    return error.errno if isinstance(error, OSError) else None
