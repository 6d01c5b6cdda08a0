"""Waiting for GRBL to start, and naming the firmware that answers in its place."""

import re

from ...errors import SetupError
from ...interfaces import Clock
from ...links.lines import LineReader
from ..foreign import refuse_foreign_firmware

SLOW_BOOT_S = 30.0  # FluidNC joins its network first

GREETING = re.compile(r"^Grbl|for help\]")  # either half will do: a missed reboot is costly
_BOOTING_SLOWLY = re.compile(r"^\[MSG:INFO:|^rst:0x")
_TOO_OLD = re.compile(r"^Grbl (0\.\d|1\.0)[a-z] \[.*\]$|^<[A-Za-z]+,MPos:")


def await_greeting(lines: LineReader, clock: Clock, name: str, timeout_s: float) -> bool:
    started_s = clock.now_s()
    while (line := lines.read_line(started_s + timeout_s)) is not None:
        refuse_foreign_firmware(name, line.encode(), own="GRBL")
        if _TOO_OLD.search(line):
            raise SetupError(
                f"the controller on {name} runs a GRBL older than 1.1, which is not supported. "
                "Flash GRBL 1.1h."
            )
        if GREETING.search(line):
            return True
        if _BOOTING_SLOWLY.search(line):
            timeout_s = SLOW_BOOT_S
    return False
