"""An ATmega328P that runs the built image on simavr, with its pins stamped in clock cycles."""

import ctypes
import functools
import os
import subprocess
import tempfile
import weakref
from enum import IntFlag
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import IMAGE

HARNESS_SOURCE = Path(__file__).with_name("harness") / "chip.c"
EVENT_ROOM = 4096
SENT_BYTE = 0x100
NEVER = 2**62


class HarnessError(RuntimeError):
    """The harness cannot be built, or the program in it has crashed."""


class Pin(IntFlag):
    STEP = 1
    DIRECTION = 2
    ENABLED = 4  # the active-low pin is being driven low
    MOVING = 8
    TRIGGER = 16
    OTHERS_HELD = 32  # the inputs of a shield's other sockets are all being driven low


class Contact(IntFlag):
    HOME = 2
    LIMIT = 4


class Activity(NamedTuple):
    """What the chip did in one stretch of running."""

    cycles: NDArray[np.int64]  # when an output changed
    pins: NDArray[np.int64]  # and all the outputs from then on
    sent: bytes
    sent_cycle: int  # of the last byte


class _Run(ctypes.Structure):
    _fields_ = (
        ("until_cycle", ctypes.c_uint64),
        ("pause_gap_cycles", ctypes.c_uint64),
        ("input", ctypes.c_char_p),
        ("events", ctypes.c_void_p),
        ("input_size", ctypes.c_int),
        ("event_room", ctypes.c_int),
        ("conducting", ctypes.c_int),
        ("input_taken", ctypes.c_int),
        ("event_count", ctypes.c_int),
    )


class Chip:
    def __init__(self, image: Path = IMAGE, swapped: bool = False) -> None:
        """`swapped` exchanges STEP and DIR on their way to the driver, as the shield V4 does."""
        self._harness = load_harness()
        self._handle = ctypes.c_void_p(self._harness.chip_open(os.fsencode(image), swapped))
        if not self._handle:
            raise HarnessError(f"{image} is not an Intel HEX image. Run `make -C firmware`.")
        weakref.finalize(self, self._harness.chip_close, self._handle)
        self._events = np.empty((EVENT_ROOM, 2), dtype=np.int64)
        self._run = _Run(events=self._events.ctypes.data, event_room=EVENT_ROOM)
        self.unsent = b""  # bytes on their way to the chip, which takes them at the line's speed
        self.conducting = 0  # the contacts that ground their pins
        self.cycle = 0

    def run(self, until_cycle: int, pause_gap_cycles: int = NEVER) -> Activity:
        """Run for a while. It may end early, and does after a step that follows such a gap."""
        run = self._run
        run.until_cycle, run.pause_gap_cycles = until_cycle, pause_gap_cycles
        run.input, run.input_size, run.conducting = self.unsent, len(self.unsent), self.conducting
        if not self._harness.chip_run(self._handle, ctypes.byref(run)):
            raise HarnessError(f"the firmware crashed soon after cycle {self.cycle}.")
        self.unsent = self.unsent[run.input_taken :]
        self.cycle = self._harness.chip_cycle(self._handle)
        cycles, values = self._events[: run.event_count].T
        is_pins = values < SENT_BYTE
        sent = values[~is_pins].astype(np.uint8).tobytes()
        sent_cycle = int(cycles[~is_pins][-1]) if sent else 0
        return Activity(cycles[is_pins], values[is_pins], sent, sent_cycle)

    def reset(self) -> None:
        self._harness.chip_reset(self._handle)

    def hang(self, interruptible: bool = True) -> None:
        """Trap the program in an endless loop, as a bug or a glitch might."""
        self._harness.chip_hang(self._handle, interruptible)


@functools.cache
def load_harness() -> ctypes.CDLL:
    """Compile the harness against this computer's simavr, which takes a moment."""
    with tempfile.TemporaryDirectory(prefix="mastage-") as folder:
        library = Path(folder) / "chip.so"
        _compile(library)
        harness = ctypes.CDLL(str(library))
    harness.chip_open.restype = ctypes.c_void_p
    harness.chip_run.restype = ctypes.c_bool
    harness.chip_cycle.restype = ctypes.c_uint64
    return harness


def _compile(library: Path) -> None:
    command = ["cc", "-O2", "-Wall", "-shared", "-fPIC", "-o", library, HARNESS_SOURCE, "-lsimavr"]
    try:
        subprocess.run(command, check=True, capture_output=True, encoding="utf-8", errors="replace")
    except (OSError, subprocess.CalledProcessError) as error:
        lines = (getattr(error, "stderr", None) or str(error)).strip().splitlines()
        cause = next((line for line in lines if "error" in line), lines[-1])
        raise HarnessError(
            f"the firmware's harness could not be built ({cause}). It needs a C compiler and "
            "simavr; on Debian, run `apt install gcc libsimavr-dev libelf-dev`."
        ) from None
