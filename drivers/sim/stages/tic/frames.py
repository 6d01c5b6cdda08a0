"""How the simulated Tic cuts its input into commands, after the user's guide."""

from collections.abc import Callable

FORMAT_ERROR, CRC_ERROR = 18, 19
_QUICK = (0x83, 0x85, 0x86, 0x89, 0x8A, 0x8C, 0x8F, 0xB0)
_DATA_BYTES = (
    dict.fromkeys(_QUICK, 0)
    | dict.fromkeys((0x91, 0x92, 0x94), 1)
    | dict.fromkeys((0xA1, 0xA2, 0xA8), 2)
    | dict.fromkeys((0xE0, 0xE3, 0xE5, 0xE6, 0xE9, 0xEA, 0xEC), 5)
)


def checksum(message: bytes) -> int:
    """The remainder of the message, lowest bit first, by x⁷ + x³ + 1."""
    remainder = int.from_bytes(message, "little")
    for _ in range(8 * len(message)):
        remainder = (remainder ^ 0x91 * (remainder & 1)) >> 1
    return remainder


def signed_value(data: bytes) -> int:
    """Five data bytes: the top bits of the other four, and then those, lowest first."""
    whole = bytes(byte | (data[0] >> place & 1) << 7 for place, byte in enumerate(data[1:]))
    return int.from_bytes(whole, "little", signed=True)


class Framer:
    def __init__(
        self,
        settings: bytearray,
        on_command: Callable[[int, bytes], None],
        on_error: Callable[[int], None],
    ) -> None:
        self._settings, self._on_command, self._on_error = settings, on_command, on_error
        self._frame = bytearray()

    def take(self, byte: int) -> None:
        if byte & 0x80:
            if self._frame and self._is_ours():
                self._on_error(FORMAT_ERROR)
            self._frame = bytearray([byte])
        elif self._frame:
            self._frame.append(byte)
        if self._frame and self._is_ours():
            self._try_to_finish()

    def _is_ours(self) -> bool:
        return self._frame[0] != 0xAA or self._frame[1:2] in (b"", self._settings[7:8])

    def _try_to_finish(self) -> None:
        frame, has_crc = bytes(self._frame), self._settings[0x0B] & 1
        body = frame[2:] if frame[0] == 0xAA else frame
        if not body:
            return
        command = body[0] | 0x80
        if command in _DATA_BYTES and len(body) < 1 + _DATA_BYTES[command] + has_crc:
            return
        self._frame.clear()
        if command not in _DATA_BYTES:
            self._on_error(FORMAT_ERROR)
        elif has_crc and checksum(frame[:-1]) != frame[-1]:
            self._on_error(CRC_ERROR)
        else:
            self._on_command(command, body[1 : len(body) - has_crc])
