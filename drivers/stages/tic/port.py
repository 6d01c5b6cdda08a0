"""The Tic's commands, which are the same on its serial pins and on its USB socket."""

import math
import struct
from abc import ABC, abstractmethod
from contextlib import suppress
from enum import IntEnum

from ...errors import LinkError
from ...interfaces import Clock, Link
from ...interrupts import uninterrupted

ATTEMPTS = 8
WHERE_TO_SET = "Connect it by USB, and in the Tic Control Center"


class Command(IntEnum):
    EXIT_SAFE_START = 0x83
    ENERGIZE = 0x85
    DEENERGIZE = 0x86
    HALT_AND_HOLD = 0x89
    CLEAR_DRIVER_ERROR = 0x8A
    RESET_TIMEOUT = 0x8C
    SET_STEP_MODE = 0x94
    GET_VARIABLE = 0xA1
    GET_AND_CLEAR_ERRORS = 0xA2
    GET_SETTING = 0xA8
    SET_TARGET_POSITION = 0xE0
    SET_TARGET_VELOCITY = 0xE3
    SET_STARTING_SPEED = 0xE5
    SET_MAX_SPEED = 0xE6
    SET_MAX_DECEL = 0xE9
    SET_MAX_ACCEL = 0xEA


class Port(ABC):
    """Writes earn no reply, so whoever sends one reads back what it should have changed."""

    _SILENCE_ADVICE: str

    def __init__(self, link: Link, clock: Clock) -> None:
        self.name = f"the Tic on {link.name}"
        self._link, self._clock = link, clock
        self._fed_s = -math.inf

    def send(self, command: Command, value: int | None = None) -> None:
        with uninterrupted:
            self._link.write(self._encode(command, value))

    def feed(self) -> None:
        """Restart the command timeout. Reads do not."""
        self._fed_s = self._clock.now_s()
        self.send(Command.RESET_TIMEOUT)

    def keep_alive(self, hungry_after_s: float) -> None:
        if self._clock.now_s() - self._fed_s >= hungry_after_s:
            with suppress(LinkError):  # the next exchange will say so
                self.feed()

    def read(
        self, offset: int, layout: str, command: Command = Command.GET_VARIABLE
    ) -> tuple[int, ...]:
        """A block of variables or settings, unpacked by a `struct` layout."""
        for _ in range(ATTEMPTS):
            if values := self.read_once(offset, layout, command):
                return values
        raise self.silence()

    def read_once(self, offset: int, layout: str, command: Command) -> tuple[int, ...] | None:
        block = self._fetch(command, offset, struct.calcsize(f"<{layout}"))
        return None if block is None else struct.unpack(f"<{layout}", block)

    def silence(self) -> LinkError:
        return LinkError(f"{self.name} gives no readable answer. {self._SILENCE_ADVICE}")

    @abstractmethod
    def _encode(self, command: Command, value: int | None) -> bytes: ...

    @abstractmethod
    def _fetch(self, command: Command, offset: int, size: int) -> bytes | None:
        """The block; None if it came damaged, or not at all."""
