"""Waiting for GRBL to start, and naming the firmware that answers in its place."""

import re

from ...errors import SetupError
from ...interfaces import Clock
from ...links.lines import LineReader

SLOW_BOOT_S = 30.0  # FluidNC joins its network first

GREETING = re.compile(r"^Grbl|for help\]")  # either half will do: a missed reboot is costly
_BOOTING_SLOWLY = re.compile(r"^\[MSG:INFO:|^rst:0x")
_FOREIGN = {
    r"^start$|^echo:|Marlin": "Marlin, or a 3D printer's firmware like it",
    r"^Smoothie": "Smoothieware",
    r"RepRapFirmware": "RepRapFirmware",
    r'^\{"(r|sr|er)":|^tinyg': "TinyG or g2core",
    r"^Grbl (0\.\d|1\.0)[a-z] \[.*\]$|^<[A-Za-z]+,MPos:": "a GRBL older than 1.1",
}


def await_greeting(lines: LineReader, clock: Clock, name: str, timeout_s: float) -> bool:
    started_s = clock.now_s()
    while (line := lines.read_line(started_s + timeout_s)) is not None:
        for pattern, firmware in _FOREIGN.items():
            if re.search(pattern, line):
                raise SetupError(
                    f"the board on {name} runs {firmware}, which is not supported: it said "
                    f"`{line[:60]}`. Flash GRBL 1.1h, grblHAL or FluidNC."
                )
        if GREETING.search(line):
            return True
        if _BOOTING_SLOWLY.search(line):
            timeout_s = SLOW_BOOT_S
    return False
