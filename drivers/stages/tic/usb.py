"""The Tic's USB protocol: each command is one control transfer, which USB itself checks."""

import struct

from ...interrupts import uninterrupted
from .port import Command, Port

WRITE, READ = 0x40, 0xC0  # a vendor's request, to the device and from it
REQUEST = struct.Struct("<BBiH")  # a setup packet, with its value and index as one number


class UsbPort(Port):
    _SILENCE_ADVICE = "Check its cable, and keep that away from the motor's leads."

    def _encode(self, command: Command, value: int | None) -> bytes:
        return REQUEST.pack(WRITE, command, value or 0, 0)

    def _fetch(self, command: Command, offset: int, size: int) -> bytes | None:
        with uninterrupted:
            self._link.write(REQUEST.pack(READ, command, offset << 16, size))
            block = self._link.read(0.0)
        return block if len(block) == size else None
