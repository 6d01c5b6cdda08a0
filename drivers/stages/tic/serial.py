"""The Tic's serial protocol, with a CRC in both directions.

ticlib reads a port of its own with no deadline or retry, so it only checks these bytes in tests.
"""

from collections import Counter

from ...errors import SetupError
from ...interfaces import Clock, Link
from ...interrupts import uninterrupted
from ..foreign import ask_firmware, refuse_foreign_firmware
from .port import ATTEMPTS, WHERE_TO_SET, Command, Port

REPLY_S = 1.0
QUIET_S = 0.5  # replies carry no label, so a late one has to be waited out
ADDRESSED = 0xAA
SERIAL_OPTIONS = 0x0B
FRAMING_BITS, BOTH_CRCS = 0b111, 0b011  # the third bit asks for 7-bit replies


def crc7(message: bytes) -> int:
    crc = 0
    for byte in message:
        crc ^= byte
        for _ in range(8):
            crc = (crc ^ 0x91 if crc & 1 else crc) >> 1
    return crc


class SerialPort(Port):
    _SILENCE_ADVICE = (
        "Check its power, that TX and RX are crossed, `devices.stage.baud` and "
        "`devices.stage.tic.device_number`. For the Tic's own USB socket, set "
        "`devices.stage.port: usb`."
    )

    def __init__(self, link: Link, clock: Clock, device_number: int | None) -> None:
        super().__init__(link, clock)
        self._device_number = device_number

    def require_crcs(self) -> None:
        """However the Tic frames its replies, the first byte of this one says how."""
        answers: Counter[bytes] = Counter()
        for _ in range(ATTEMPTS):
            reply = self._ask(Command.GET_SETTING, SERIAL_OPTIONS, 1)
            if reply and reply[0] & FRAMING_BITS == BOTH_CRCS:
                if reply[1:] == bytes([crc7(reply[:1])]):
                    return
            elif 1 <= len(reply) <= 3:
                answers[reply[:1]] += 1
                if answers[reply[:1]] == 3:
                    raise SetupError(
                        f"{self.name} would act on damaged bytes. {WHERE_TO_SET} enable CRC for "
                        "commands and CRC for responses, and leave 7-bit responses off."
                    )
            self._await_quiet()
        refuse_foreign_firmware(self._link.name, ask_firmware(self._link, self._clock))
        raise self.silence()

    def _encode(self, command: Command, value: int | None) -> bytes:
        return self._frame(command, _arguments(command, value))

    def _fetch(self, command: Command, offset: int, size: int) -> bytes | None:
        reply = self._ask(command, offset, size)
        if len(reply) == size + 1 and crc7(reply[:-1]) == reply[-1]:
            return reply[:-1]
        self._await_quiet()
        return None

    def _ask(self, command: Command, offset: int, size: int) -> bytes:
        """Whatever comes back, up to the point where it could be a block and its CRC."""
        with uninterrupted:
            self._link.read(0.0)
            self._link.write(self._frame(command, bytes([offset, size])))
            reply, deadline_s = b"", self._clock.now_s() + REPLY_S
            while len(reply) <= size and (left_s := deadline_s - self._clock.now_s()) > 0:
                reply += self._link.read(left_s)
        return reply

    def _await_quiet(self) -> None:
        deadline_s = self._clock.now_s() + 4 * QUIET_S
        while self._link.read(QUIET_S) and self._clock.now_s() < deadline_s:
            pass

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
