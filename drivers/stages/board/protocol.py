"""The messages of our own controller, as the manual and firmware/protocol.h give them."""

import struct
from enum import IntEnum, IntFlag
from typing import NamedTuple, Self

from .framing import frame

VERSION = 1
BAUD = 250_000
TICKS_PER_S = 16_000_000
DEBOUNCE_TICKS = 64  # the unit in which the switches are timed
FASTEST_INTERVAL_TICKS = 96
SLOWEST_INTERVAL_TICKS = 2**24 - 2
JITTER_TICKS = 24  # the most by which a pulse can be late, and so shorten the next gap
MAX_PULSE_TICKS = 320
MAX_SETUP_TICKS = 16_000
MAX_DEBOUNCE = 12_500
MAX_COUNT = 6_000_000
MAX_SEGMENTS = 96
SEGMENTS_PER_FRAME = 3
MAX_TRIGGER_SPACING = 256

HEADER = struct.Struct("<BH")  # command, sequence number
COUNT = struct.Struct("<i")
SPACING = struct.Struct("<H")
SEEK = struct.Struct("<iI")  # the most steps to make, negative toward home; ticks between them
_SETTINGS = struct.Struct("<iIHHHHB")
_REPORT = struct.Struct("<BHBBBii")


class Command(IntEnum):
    HELLO = 0x01
    STATUS = 0x02
    HEARTBEAT = 0x03
    CONFIGURE = 0x10  # from here on, each is carried out once for its sequence number
    STOP = 0x11
    ENERGIZE = 0x12
    SEGMENTS = 0x13
    ARM = 0x14
    START = 0x15
    SEEK = 0x16
    ZERO = 0x17
    SENSE = 0x18  # the first image has neither of these two
    TRIGGER = 0x19


class Reply(IntEnum):
    IDENTITY = 0x81
    ANSWER = 0x82
    DONE = 0x83
    GARBLED = 0x84
    BOOTED = 0x85


class Verdict(IntEnum):
    ACCEPTED = 0
    MALFORMED = 1
    UNCONFIGURED = 2
    BUSY = 3
    FAULTED = 4
    NOT_HOMED = 5
    OUT_OF_RANGE = 6
    TOO_FAST = 7
    TOO_SLOW = 8
    NOT_LOADED = 9


class Fault(IntEnum):
    NONE = 0
    HOME_SWITCH = 1
    LIMIT_SWITCH = 2
    HEARTBEAT = 3


class State(IntFlag):
    CONFIGURED = 1
    ENERGIZED = 2
    MOVING = 4
    HOMED = 8  # the count was once zeroed at the switch
    TRUSTED = 16  # and nothing has since put it in doubt
    FOUND = 32  # the last seek ended at the switch
    HOME_CLOSED = 64  # as of the last SENSE
    LIMIT_CLOSED = 128


class Wiring(IntFlag):
    INVERT_DIRECTION = 1
    HOME_NORMALLY_CLOSED = 2
    LIMIT_NORMALLY_CLOSED = 4
    SWAP_STEP_AND_DIRECTION = 8


class Settings(NamedTuple):
    reach: int
    gentle_ticks: int  # steps this far apart can start and stop without a ramp
    pulse_ticks: int
    setup_ticks: int
    debounce: int  # in units of DEBOUNCE_TICKS
    heartbeat_ms: int
    wiring: int

    @classmethod
    def unpack(cls, payload: bytes) -> Self:
        return cls(*_SETTINGS.unpack(payload))

    def pack(self) -> bytes:
        return _SETTINGS.pack(*self)

    @property
    def fastest_ticks(self) -> int:
        return fastest_interval_ticks(self.pulse_ticks)


class Report(NamedTuple):
    """Every reply but the identity is the board's whole state, so any one can stand for another."""

    kind: Reply
    sequence: int  # of the last command carried out or refused
    verdict: Verdict  # on that command
    fault: Fault
    state: State
    position: int
    mark: int  # the count at which a switch last ended a move or a seek; after a hang, 1

    @classmethod
    def unpack(cls, body: bytes) -> Self | None:
        try:
            kind, sequence, verdict, fault, state, *counts = _REPORT.unpack(body)
            return cls(Reply(kind), sequence, Verdict(verdict), Fault(fault), State(state), *counts)
        except (struct.error, ValueError):
            return None

    def pack(self) -> bytes:
        return _REPORT.pack(*self)


def fastest_interval_ticks(pulse_ticks: int) -> int:
    """Room for a pulse, and for a gap as long."""
    return max(FASTEST_INTERVAL_TICKS, 2 * pulse_ticks + JITTER_TICKS)


def is_ahead(sequence: int, last: int) -> bool:
    """Whether a sequence number is the later of two. They wrap round."""
    return 0 < (sequence - last) % 0x10000 < 0x8000


def request(command: Command, sequence: int = 0, payload: bytes = b"") -> bytes:
    return frame(HEADER.pack(command, sequence) + payload)


EXCHANGE_BYTES = len(request(Command.START)) + len(frame(bytes(_REPORT.size)))
