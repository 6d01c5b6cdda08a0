"""The Tic's serial protocol, with a CRC in both directions.

ticlib reads a port of its own with no deadline or retry, so it only checks these bytes in tests.
"""

import math
import struct
from contextlib import suppress
from enum import IntEnum

from ...errors import LinkError
from ...interfaces import Clock, Link
from ...interrupts import uninterrupted

ATTEMPTS = 8
REPLY_S = 1.0
QUIET_S = 0.5  # replies carry no label, so a late one has to be waited out
ADDRESSED = 0xAA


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


def crc7(message: bytes) -> int:
    crc = 0
    for byte in message:
        crc ^= byte
        for _ in range(8):
            crc = (crc ^ 0x91 if crc & 1 else crc) >> 1
    return crc


class Port:
    """Writes earn no reply, so whoever sends one reads back what it should have changed."""

    def __init__(self, link: Link, clock: Clock, device_number: int | None) -> None:
        self.name = f"the Tic on {link.name}"
        self._link, self._clock, self._device_number = link, clock, device_number
        self._fed_s = -math.inf

    def send(self, command: Command, value: int | None = None) -> None:
        with uninterrupted:
            self._link.write(self._frame(command, _arguments(command, value)))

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
        size = struct.calcsize(f"<{layout}")
        for _ in range(ATTEMPTS):
            reply = self.ask(command, offset, size)
            if len(reply) == size + 1 and crc7(reply[:-1]) == reply[-1]:
                return struct.unpack(f"<{layout}", reply[:-1])
            self.await_quiet()
        raise self.silence()

    def ask(self, command: Command, offset: int, size: int) -> bytes:
        """Whatever comes back, up to the point where it could be a block and its CRC."""
        with uninterrupted:
            self._link.read(0.0)
            self._link.write(self._frame(command, bytes([offset, size])))
            reply, deadline_s = b"", self._clock.now_s() + REPLY_S
            while len(reply) <= size and (left_s := deadline_s - self._clock.now_s()) > 0:
                reply += self._link.read(left_s)
        return reply

    def await_quiet(self) -> None:
        deadline_s = self._clock.now_s() + 4 * QUIET_S
        while self._link.read(QUIET_S) and self._clock.now_s() < deadline_s:
            pass

    def silence(self) -> LinkError:
        return LinkError(
            f"{self.name} gives no readable answer. Check its power, that TX and RX are crossed, "
            "`devices.stage.baud` and `devices.stage.tic.device_number`. The port must be a "
            "serial adapter on those pins, not the Tic's own USB socket."
        )

    def _frame(self, command: Command, arguments: bytes) -> bytes:
        number = self._device_number
        frame = bytes([command] if number is None else [ADDRESSED, number, command & 0x7F])
        return frame + arguments + bytes([crc7(frame + arguments)])


def _arguments(command: Command, value: int | None) -> bytes:
    if value is None:
        return b""
    if command == Command.SET_STEP_MODE:
        return bytes([value])
    raw = value.to_bytes(4, "little", signed=True)
    top_bits = sum(byte >> 7 << place for place, byte in enumerate(raw))
    return bytes([top_bits, *(byte & 0x7F for byte in raw)])
