"""The NanoVNA V2 and the LiteVNA: registers, and a queue that a free-running sweep fills."""

import math
import struct

import numpy as np

from ....physics.units import dbm_to_w
from ..wire import Send
from ..world import World
from .path import RfPath

OPERAND_BYTES = {0x10: 1, 0x11: 1, 0x12: 1, 0x18: 2, 0x20: 2, 0x21: 3, 0x22: 5, 0x23: 9}
QUEUE_RECORDS = 127
FORWARD = 2**30
LEVEL_DBM = -10.0


class NanoVnaV2:
    """Its source never goes off, and the queue holds old points until it is cleared."""

    versions = bytes([2, 1, 4, 1, 3])  # variant, protocol, board, firmware major and minor
    point_s = 0.005
    noise_dbm_hz = -100.0
    has_checksum = True

    def __init__(self, world: World) -> None:
        self._world, self._timeline = world, world.timeline
        self._path = RfPath(world, self.noise_dbm_hz)
        self.registers = bytearray(256)
        self.registers[0xF0:0xF6] = self.versions + b"S"  # for "simulated"; a real one has 0
        struct.pack_into("<Q8xQ8xHH", self.registers, 0, 100_000_000, 4_000_000, 201, 1)
        self.in_usb_mode = False
        self._send: Send = lambda _: None
        self._unread = b""
        self._sweep_began_s = 0.0
        self._oldest = 0  # the first point, counted from the sweep's beginning, still in the queue
        self._busy = False
        if world.config.sim.vna.left_set:  # raw samples, attenuated, in the middle of a command
            self.registers[0x26], self._unread = 1, b"\x23\x10\x01"
        else:
            self.registers[0x42] = 3
        self._radiate()

    def attach(self, send: Send) -> None:
        self._send = send

    def receive(self, data: bytes) -> None:
        self._unread += data
        while self._unread and not self._busy:
            size = 1 + OPERAND_BYTES.get(self._unread[0], 0)
            if len(self._unread) < size:
                return
            command, self._unread = self._unread[:size], self._unread[size:]
            self._run(command[0], command[1:])

    def _run(self, opcode: int, operands: bytes) -> None:
        if opcode == 0x0D:
            self._reply(b"2")
        elif opcode in (0x10, 0x11, 0x12):
            self._reply(bytes(self.registers[operands[0] :][: 1 << (opcode - 0x10)]))
        elif opcode == 0x18 and operands[0] == 0x30:
            self._await_records(operands[1] or self._points)
        elif opcode >= 0x20 and operands:
            self._write(operands[0], operands[1:][: 256 - operands[0]])

    def _write(self, address: int, value: bytes) -> None:
        self.registers[address : address + len(value)] = value
        self.in_usb_mode = self.registers[0x26] != 2 or address != 0x26
        if address in (0x00, 0x10, 0x20, 0x22):
            self._sweep_began_s, self._oldest = self._timeline.now_s(), 0
        elif address == 0x30:  # the point under way still joins the queue
            self._oldest = self._points_done
        self._radiate()

    def _await_records(self, count: int) -> None:
        first = self._oldest = max(self._oldest, self._points_done - QUEUE_RECORDS)
        self._busy, self._oldest = True, first + count

        def send() -> None:
            self._busy = False
            self._reply(self._records(first, count))
            self.receive(b"")

        self._timeline.at(self._sweep_began_s + self._oldest * self.point_s, send)

    def _records(self, first: int, count: int) -> bytes:
        if self.registers[0x26] == 1:
            return self._world.random("raw samples").bytes(32 * count)
        start_hz, step_hz = struct.unpack_from("<Q8xQ", self.registers)
        numbers = first + np.arange(count)
        indices = numbers % self._points
        starts_s = self._sweep_began_s + numbers.astype(np.float64) * self.point_s
        frequencies_hz = start_hz + step_hz * indices.astype(np.float64)
        s21 = self._path.s21(starts_s, self.point_s, frequencies_hz, self._level_dbm)
        forward = 0 if self._world.faults.active("meter_overflow", "vna") else FORWARD
        through = np.clip(FORWARD * s21.view(np.float64), -(2**31), 2**31 - 1).reshape(-1, 2)
        return b"".join(
            self._sealed(struct.pack("<6iH5x", forward, 0, FORWARD // 10, 0, *parts, index))
            for parts, index in zip(through.round().astype(int), indices, strict=True)
        )

    def _sealed(self, record: bytes) -> bytes:
        checksum = 0x46
        for byte in record:
            checksum = (checksum ^ (checksum << 1 | 1) ^ byte) & 0xFF
        return record + bytes([checksum if self.has_checksum else 0])

    def _reply(self, data: bytes) -> None:
        if not self._world.faults.active("meter_timeout", "vna"):
            self._send(data)

    def _radiate(self) -> None:
        self._world.generate(dbm_to_w(self._level_dbm))

    @property
    def _level_dbm(self) -> float:
        return LEVEL_DBM - 3 * (3 - min(self.registers[0x42], 3))

    @property
    def _points(self) -> int:
        return max(int.from_bytes(self.registers[0x20:0x22], "little"), 1)

    @property
    def _points_done(self) -> int:
        return math.floor((self._timeline.now_s() - self._sweep_began_s) / self.point_s)


class LiteVna(NanoVnaV2):
    versions = bytes([2, 1, 2, 2, 2])
    point_s = 0.002
    noise_dbm_hz = -105.0
    has_checksum = False  # none is documented
