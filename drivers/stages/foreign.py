"""Naming the firmware on a port, when it is not the one that the config says."""

import re

from ..errors import SetupError
from ..interfaces import Clock, Link

QUESTION = b"\nM115\n"  # a printer's firmware gives its name, and GRBL an error; neither moves
ANSWER_S = 0.5

_SIGNS = {
    "GRBL": rb"(?i)grbl|^error: ?(\d+|unsupported)",
    "Marlin": rb"Marlin|^echo:",
    "Repetier": rb"Repetier|^wait\r?$",
    "RepRapFirmware": rb"RepRapFirmware",
    "Smoothieware": rb"Smoothie",
    "TinyG or g2core": rb'^\{"(r|sr|er)":|^tinyg',
    "a 3D printer's firmware, such as Marlin": rb"FIRMWARE_NAME|^start\r?$",
}


def ask_firmware(link: Link, clock: Clock) -> bytes:
    """What a device that takes lines of text says when it is asked for its name."""
    link.write(QUESTION)
    clock.sleep(ANSWER_S)
    return link.read(0.0)


def refuse_foreign_firmware(port: str, heard: bytes, own: str | None = None) -> None:
    """Raise if these bytes come from a known firmware other than the driver's `own`."""
    name = next((name for name, sign in _SIGNS.items() if re.search(sign, heard, re.M)), None)
    if name in (None, own):
        return
    if name == "GRBL":
        raise SetupError(
            f"the controller on {port} runs GRBL. Set `devices.stage.driver: grbl`, or replace "
            "GRBL with our firmware by `mastage flash`."
        )
    raise SetupError(
        f"the controller on {port} runs {name}, which is not supported. Put GRBL on it, or on "
        "an Uno or a Nano our firmware, by `mastage flash`."
    )
