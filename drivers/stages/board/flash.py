"""Writing the shipped firmware to an Arduino, through its bootloader, with avrdude."""

import shutil
import subprocess
from pathlib import Path

from ....configs.errors import InputError, suggestion
from ....firmware import IMAGE
from ...errors import DeviceError
from ...links.serial import reserved
from ...links.usb import is_usb

BOOTLOADER_BAUD = {"uno": 115_200, "nano": 115_200, "nano-old": 57_600}
ATTEMPTS = 2  # to reach the bootloader; avrdude's own ten take a minute
TIMEOUT_S = 90  # older versions of avrdude make those ten regardless

_CAUSES = {
    ("permission denied", "access is denied"): (
        "Close any program that has the port open; on Linux, join the `dialout` group"
    ),
    ("open device", "open port"): "Check the cable, and find the port with `mastage devices`",
    ("not in sync", "not responding"): (
        "No bootloader answered. Unplug the board and plug it in again, which frees a Nano that "
        "loops after a watchdog reset. If that fails, it may have the other bootloader: try "
        "`--board {other}`"
    ),
    ("expected signature",): "The chip is not an ATmega328P",
    ("mismatch",): "What was read back differs from the image. Try again with another cable",
}


def flash(port: str, board: str = "uno") -> None:
    """Write the image and verify it. `board` is `uno`, `nano` or `nano-old`."""
    if board not in BOOTLOADER_BAUD:
        raise InputError(f"`{board}` is not a known board. {suggestion(board, BOOTLOADER_BAUD)}")
    is_elsewhere = "://" in port or port.startswith("net:") or is_usb(port)
    if port in ("", "sim") or is_elsewhere or not port.isprintable():
        raise InputError(
            f"{port!r} is not a serial port of this computer, so there is no board to flash. "
            "Give one such as COM3 or /dev/ttyACM0; `mastage devices` lists them."
        )
    # avrdude runs in the image's folder, where a relative path would mean something else.
    device = str(Path(port).absolute()) if "/" in port else port
    with reserved(device):
        result = _run_avrdude(device, BOOTLOADER_BAUD[board])
    if result.returncode != 0:
        why = _why(result.stdout, other_board="nano" if board == "nano-old" else "nano-old")
        raise DeviceError(f"avrdude could not flash the {board} on {port}. {why}")


def _run_avrdude(port: str, baud: int) -> subprocess.CompletedProcess[str]:
    # The image goes by its bare name, as avrdude would cut a Windows path at the colon.
    options = ["-p", "atmega328p", "-c", "arduino", "-P", port, "-b", str(baud), "-D", "-q"]
    try:
        return subprocess.run(
            [
                _find_avrdude(),
                *options,
                "-x",
                f"attempts={ATTEMPTS}",
                "-U",
                f"flash:w:{IMAGE.name}:i",
            ],
            cwd=IMAGE.parent,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            timeout=TIMEOUT_S,
        )
    except subprocess.TimeoutExpired:
        raise DeviceError(
            f"avrdude had not finished with {port} after {TIMEOUT_S} s. Check that the port is "
            "the Arduino's, plug it in afresh, and flash again."
        ) from None
    except OSError as error:
        raise DeviceError(f"avrdude could not be started: {error}. Install it afresh.") from None


def _find_avrdude() -> str:
    if path := shutil.which("avrdude"):
        return path
    raise DeviceError(
        "avrdude, which writes the firmware, is not on the PATH. Install it with `apt install "
        "avrdude`, `brew install avrdude` or `winget install AVRDudes.AVRDUDE`, or write "
        f"{IMAGE} with any AVR programmer."
    )


def _why(output: str, other_board: str) -> str:
    for signs, advice in _CAUSES.items():
        for line in output.splitlines():
            if any(sign in line.lower() for sign in signs):
                return f"{advice.format(other=other_board)}. It said: {line.strip()}"
    lines = [line.strip() for line in output.splitlines() if line.strip()]
    return f"It said: {' / '.join(lines[-3:]) or 'nothing'}"
