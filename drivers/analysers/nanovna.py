"""The NanoVNA V2 and the LiteVNA, over their binary protocol of registers and a queue."""

import math
import struct
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ...configs.schema import Config
from ...configs.schema.analyser_profiles import NanoVnaProfile
from ..errors import LinkError, ReadingError, SetupError
from ..instruments.replies import BadReplyError
from ..interfaces import Clock, Link, Reading
from ..interrupts import uninterrupted
from .readings import reading_of

INDICATE, READ_4, READ_QUEUE = 0x0D, 0x12, 0x18
WRITE = {1: 0x20, 2: 0x21, 8: 0x23}  # by the register's size in bytes
START_HZ, STEP_HZ, POINTS, REPEATS, DATA_MODE, QUEUE = 0x00, 0x10, 0x20, 0x22, 0x26, 0x30
AVERAGES, POWER, VERSIONS = 0x40, 0x42, 0xF0
VNA_DATA, LEAVE_USB_MODE = 0, 2
WEAKEST, STRONGEST = 0, 3
BOOTLOADER = 0xFF
SIMULATED = ord("S")  # in the register after the versions, where a real one has 0

RECORD = np.dtype([("waves", "<i4", (3, 2)), ("index", "<u2"), ("spare", "V6")])
SWEEP_POINTS = 1024
FEWEST_RECORDS = 3  # for a median that one damaged record cannot move
ATTEMPTS = 5
QUIET_S = 0.05

Result = TypeVar("Result")


class NanoVna:
    digitiser = recorder = None

    def __init__(self, link: Link, clock: Clock, config: Config, profile: NanoVnaProfile) -> None:
        settings = config.devices.vna
        assert settings is not None
        self._link, self._clock, self._timeout_s = link, clock, settings.timeout_s
        self._name = link.name if "vna" in link.name else f"the vna at {link.name}"
        self._records = max(math.ceil(settings.aperture_s / profile.point_s), FEWEST_RECORDS)
        self.aperture_s = self._records * profile.point_s
        self.reading_s = self.aperture_s + profile.delay_s
        self.min_dbm = self.max_dbm = profile.level_dbm
        self.max_input_dbm = profile.max_input_dbm
        self.floor_dbm = profile.floor_dbm(self.aperture_s)
        self._get_in_step()
        self.identity = self._identify(config.link.frequency_hz)
        self.cautions = [f"The {self.identity} cannot switch its RF off; it only turns it down."]
        self._retry(lambda: self._tune(round(config.link.frequency_hz)))
        self.set_output(False)

    def set_level(self, dbm: float) -> None:
        """It has one level."""

    def set_output(self, on: bool) -> None:
        self._retry(lambda: self._set(POWER, 1, STRONGEST if on else WEAKEST))

    def read(self) -> Reading:
        return self._retry(self._read_once)

    def zero(self) -> None:
        """A ratio of two waves has no zero to set."""

    def close(self) -> None:
        """Give the screen back to its user."""
        self._link.write(_writing(DATA_MODE, 1, LEAVE_USB_MODE))

    def _identify(self, frequency_hz: float) -> str:
        variant, _, board, major, minor, mark, *_ = self._retry(self._versions)
        if variant != 2:
            raise SetupError(f"{self._name} is no NanoVNA V2 or LiteVNA. Check `devices.vna`.")
        if major == BOOTLOADER:
            raise SetupError(f"{self._name} is in its bootloader. Switch it off and on again.")
        model, top_hz = _model(board, major)
        if frequency_hz > top_hz:
            raise SetupError(
                f"{self._name} is a {model}, which reaches {top_hz / 1e9:g} GHz, but the carrier "
                f"is {frequency_hz / 1e9:.4g} GHz. Lower `link.frequency_ghz`."
            )
        return f"{'simulated ' if mark == SIMULATED else ''}{model} {major}.{minor}"

    def _versions(self) -> bytes:
        if (versions := self._registers(VERSIONS)) != self._registers(VERSIONS):
            raise BadReplyError("gave two identities")
        return versions

    def _tune(self, frequency_hz: int) -> None:
        self._set(DATA_MODE, 1, VNA_DATA)
        self._set(AVERAGES, 1, 1)
        self._set(REPEATS, 2, 1)
        self._set(POINTS, 2, SWEEP_POINTS)
        self._set(STEP_HZ, 8, 0)
        self._set(START_HZ, 8, frequency_hz)

    def _read_once(self) -> Reading:
        """The first record was under way when the queue was cleared, and is dropped."""
        start_s, count = self._clock.now_s(), self._records + 1
        request = _writing(QUEUE, 1, 0) + bytes([READ_QUEUE, QUEUE, count])
        records = np.frombuffer(self._exchange(request, count * RECORD.itemsize), RECORD)[1:]
        if (np.diff(records["index"].astype(int)) % SWEEP_POINTS != 1).any():
            raise BadReplyError("sent records out of order")
        forward, _, through = (records["waves"] @ np.array([1, 1j])).T
        if not forward.all():
            raise ReadingError(f"{self._name} measures no wave at its port 1. Restart it.")
        s21 = through / forward
        median = complex(np.median(s21.real), np.median(s21.imag))
        return reading_of(median, self.max_dbm, self.floor_dbm, (start_s, self._clock.now_s()))

    def _set(self, register: int, size: int, value: int) -> None:
        self._link.write(_writing(register, size, value))
        if int.from_bytes(self._registers(register)[:size], "little") != value:
            raise BadReplyError(f"did not take {value} into its register {register:#04x}")

    def _registers(self, first: int) -> bytes:
        return self._exchange(bytes([READ_4, first, READ_4, first + 4]), 8)

    def _exchange(self, request: bytes, size: int) -> bytes:
        """Replies have no frame, so a known byte is asked for behind each."""
        reply, deadline_s = b"", self._clock.now_s() + self.aperture_s + self._timeout_s
        with uninterrupted:
            self._link.write(request + bytes([INDICATE]))
            while len(reply) <= size and (left_s := deadline_s - self._clock.now_s()) > 0:
                reply += self._link.read(left_s)
        if reply[size:] != b"2":
            raise BadReplyError(f"sent {len(reply)} bytes where {size + 1} were due")
        return reply[:size]

    def _get_in_step(self) -> None:
        """Zeros finish any command that was cut short, and are no command themselves."""
        self._link.write(bytes(9))
        deadline_s = self._clock.now_s() + self._timeout_s
        while self._link.read(QUIET_S) and self._clock.now_s() < deadline_s:
            pass

    def _retry(self, attempt: Callable[[], Result]) -> Result:
        failures: list[BadReplyError] = []
        while len(failures) < ATTEMPTS:
            try:
                return attempt()
            except BadReplyError as failure:
                failures.append(failure)
                self._get_in_step()
        raise LinkError(
            f"{self._name} {failures[0]}, and {ATTEMPTS - 1} more tries failed. Check its cable, "
            "and that it is a NanoVNA V2 or a LiteVNA: the first NanoVNA has another protocol."
        )


def _writing(register: int, size: int, value: int) -> bytes:
    return struct.pack("BB", WRITE[size], register) + value.to_bytes(size, "little")


def _model(board: int, firmware_major: int) -> tuple[str, float]:
    """Its name, and its highest frequency in Hz."""
    if (board, firmware_major) == (2, 2):
        return "LiteVNA", 6.3e9
    return ("NanoVNA V2 Plus4", 4.4e9) if board >= 4 else ("NanoVNA V2", 3e9)
