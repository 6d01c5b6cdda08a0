"""A Pololu Tic under serial control, byte for byte, after its user's guide and its headers.

It moves to target positions only, with no velocity but zero. Its own homing is one pass.
"""

import struct
from collections.abc import Callable
from functools import partial

import numpy as np

from .....configs.schema.simulation import FaultKind
from .....physics.units import Array, BoolArray
from ...wire import Send
from ...world import World
from ..pulse_maker import PulseMaker
from .frames import FORMAT_ERROR, Framer, checksum, signed_value

TURNAROUND_S = 0.001  # assumed
SAFE_START_LIFT_S = 0.2

HOMING_SPEED = 100  # microsteps a second, the factory's
HOMING_STEPS = 20_000  # a real one never gives up

DEENERGIZED, DRIVER, LOW_VIN, KILL_SWITCH = (1 << n for n in range(4))
SERIAL, TIMEOUT, SAFE_START = (1 << n for n in (5, 6, 7))
_READS = (0xA1, 0xA2, 0xA8)
_CUTS_CURRENT = DEENERGIZED | DRIVER | LOW_VIN
_CLEAR_SERIAL_ERRORS = (0xE0, 0xE3, 0xEC, 0x89, 0x85, 0x83, 0xB0)
_RATE_COMMANDS = (0xE5, 0xE6, 0xE9, 0xEA)  # starting speed, top speed, deceleration, acceleration


def stored_settings() -> bytearray:
    """The factory's, but for CRCs both ways and switches on SCL (home), SDA and RC (kill)."""
    settings = bytearray(256)
    struct.pack_into("<BBHB", settings, 0x07, 14, 1, 1000, 0b11)
    struct.pack_into("<6B", settings, 0x3B, 0x80 | 9, 0x80 | 8, 0, 0, 7, 6)
    struct.pack_into("<IIIIB", settings, 0x43, 0, 2_000_000, 0, 40_000, 2)
    struct.pack_into("<4B", settings, 0x5D, 0b10000, 0, 0b10, 0b01)
    return settings


class SimulatedTic:
    def __init__(self, world: World) -> None:
        self._timeline, self._carriage, self._faults = world.timeline, world.carriage, world.faults
        self._turnaround_s = 0.0 if world.config.sim.ideal else TURNAROUND_S
        self._pulses = PulseMaker(world, self._act)
        self._send: Send = lambda _: None
        self._cancel_timeout: Callable[[], None] = lambda: None
        self.settings = stored_settings()
        self.settings[0x07] = (
            14 if (n := world.config.devices.stage.tic.device_number) is None else n
        )
        self.settings[0x02] = world.config.sim.tic.automatic_homing << 1
        self._outward = -1 if world.config.sim.tic.reversed_motor else 1
        self.finest_step_mode = 9  # a 36v4's
        self._conditions = 0
        self.reboot()
        for fault in self._faults.of_kind("kill_switch"):
            self._timeline.at(fault.at_s, partial(self.press, fault.kind))

    def attach(self, send: Send) -> None:
        self._send = send

    def reboot(self) -> None:
        self._pulses.set_position(0)
        self._framer = Framer(self.settings, self._obey, self._serial_error)
        self._rates = dict(
            zip(_RATE_COMMANDS, struct.unpack_from("<4I", self.settings, 0x43), strict=True)
        )
        self.current_code, self._step_mode = self.settings[0x40:0x42]
        self._homing = False
        self._target: int | None = None
        self._errors = self._occurred = SAFE_START
        self._uncertain, self._lifted_until_s = True, -1.0
        self._booted_s = self._timeline.now_s()
        self._restart_timeout()
        self._act()

    def receive(self, data: bytes) -> None:
        for byte in data:
            self._framer.take(byte)

    def control_transfer(self, command: int, value: int, index: int, length: int) -> bytes:
        """A vendor's request on the USB socket."""
        if command in _READS:
            return self._block(command, index, length)
        self._carry_out(command, struct.unpack("<i", struct.pack("<HH", value, index))[0])
        return b""

    def press(self, kind: FaultKind) -> None:
        """The moment that the kill switch closes."""
        self._occurred |= KILL_SWITCH
        self._act()
        if (fault := self._faults.active(kind)) and fault.duration_s:
            self._timeline.at(fault.at_s + fault.duration_s, self._act)

    def set_condition(self, error_bit: int, present: bool) -> None:
        """Begin or end a cause outside the Tic, such as a low supply or the ERR line."""
        self._conditions = self._conditions & ~(1 << error_bit) | present << error_bit
        self._act()

    def _obey(self, command: int, data: bytes) -> None:
        if command in _READS:
            self._answer(command, data[0] + 2 * (data[1] & 0x40), data[1] & 0x3F)
        else:
            self._carry_out(command, signed_value(data) if len(data) > 1 else sum(data))

    def _carry_out(self, command: int, value: int) -> None:
        if command in _CLEAR_SERIAL_ERRORS:
            self._errors &= ~SERIAL
        if command in _CLEAR_SERIAL_ERRORS or command == 0x8C:
            self._restart_timeout()
        if command in _RATE_COMMANDS:
            self._rates[command] = value
        elif command in (0xE0, 0xE3, 0xEC, 0x89):
            self._steer(command, value)
        elif command == 0x94 and value <= self.finest_step_mode:
            self._step_mode = value
        elif command == 0x91:
            self.current_code = value
        else:
            self._switch(command)
        self._act()

    def _steer(self, command: int, value: int) -> None:
        target = value if command == 0xE0 else None
        if command in (0xEC, 0x89):
            self._pulses.set_position(
                self._outward * value if command == 0xEC else self._pulses.position
            )
            self._uncertain = command == 0x89
        elif target != self._target:
            self._pulses.brake(self._deceleration)
        self._target, self._homing = target, False

    def _switch(self, command: int) -> None:
        if command == 0x85:
            self._errors &= ~DEENERGIZED
        elif command == 0x86:
            self._errors |= DEENERGIZED
        elif command == 0x83:
            self._lifted_until_s = self._timeline.now_s() + SAFE_START_LIFT_S
        elif command == 0x8F:
            self._errors, self._lifted_until_s = self._errors | SAFE_START, -1.0
        elif command == 0xB0:
            self.reboot()

    def _act(self) -> None:
        """Make the motor do what the errors and the target now call for."""
        errors = self._current_errors()
        self._occurred |= errors
        self._carriage.energize(not errors & _CUTS_CURRENT, self._timeline.now_s())
        if errors & _CUTS_CURRENT:
            self._pulses.halt()
            self._uncertain = True
        elif errors:
            self._pulses.brake(self._deceleration)
        elif self._target is not None and not self._pulses.moving:
            self._pursue(self._target)

    def _current_errors(self) -> int:
        conditions = self._conditions | (KILL_SWITCH if self._faults.active("kill_switch") else 0)
        if self._timeline.now_s() < self._lifted_until_s or self.settings[0x03]:
            self._errors &= ~SAFE_START
        elif self._errors | conditions:
            self._errors |= SAFE_START
        return self._errors | conditions

    def _pursue(self, target: int) -> None:
        if self._homing and self._is_closed(self._reverse_limit):
            self._steer(0xEC, 0)
        elif self._uncertain and self.settings[0x02] & 2:
            self._homing = True
            self._move_to(self._position - HOMING_STEPS, HOMING_SPEED)
        elif target != self._position:
            self._move_to(target, self._rates[0xE6] / 10_000)

    def _move_to(self, target: int, speed: float) -> None:
        limit = self._forward_limit if target > self._position else self._reverse_limit
        if not self._is_closed(limit) and speed > 0:
            up = max(self._rates[0xEA], 100) / 100
            self._pulses.move(self._outward * target, speed, up, self._deceleration)
            self._pulses.stop_at(limit)

    @property
    def _position(self) -> int:
        return self._outward * self._pulses.position

    @property
    def _deceleration(self) -> float:
        return max(self._rates[0xE9] or self._rates[0xEA], 100) / 100

    def _forward_limit(self, times_s: Array) -> BoolArray:
        return self._carriage.limit_closed(times_s) & bool(self.settings[0x5F])

    def _reverse_limit(self, times_s: Array) -> BoolArray:
        return self._carriage.home_closed(times_s) & bool(self.settings[0x60])

    def _is_closed(self, limit: Callable[[Array], BoolArray]) -> bool:
        return bool(limit(np.array([self._timeline.now_s()]))[0])

    def _answer(self, command: int, offset: int, size: int) -> None:
        if not 1 <= size <= 15:
            self._serial_error(FORMAT_ERROR)
            return
        reply = self._block(command, offset, size)
        reply += bytes([checksum(reply)]) if self.settings[0x0B] & 2 else b""
        self._timeline.after(self._turnaround_s, lambda: self._send(reply))

    def _block(self, command: int, offset: int, size: int) -> bytes:
        block = self.settings if command == 0xA8 else self._variables(with_flags=offset <= 1)
        if command == 0xA2:
            self._occurred = 0
        self._act()
        return bytes(block[offset : offset + size])

    def _variables(self, with_flags: bool) -> bytearray:
        errors, pulses, block = self._current_errors(), self._pulses, bytearray(256)
        state = 2 if errors & _CUTS_CURRENT else 4 if errors else 10
        flags = (state != 2) | self._uncertain << 1 | self._homing << 4
        if with_flags:  # reading the switches is most of this device's arithmetic
            flags |= self._is_closed(self._forward_limit) << 2
            flags |= self._is_closed(self._reverse_limit) << 3
        struct.pack_into("<BBHI", block, 0x00, state, flags, errors, self._occurred)
        struct.pack_into("<Bi", block, 0x09, self._target is not None, self._target or 0)
        velocity = round(self._outward * pulses.velocity * 10_000)
        struct.pack_into("<6i", block, 0x12, *self._rates.values(), self._position, velocity)
        up_time_ms = int((self._timeline.now_s() - self._booted_s) * 1e3) % 2**32
        struct.pack_into("<HI", block, 0x33, 0 if errors & LOW_VIN else 12_000, up_time_ms)
        block[0x49:0x4B] = self._step_mode, self.current_code
        return block

    def _serial_error(self, bit: int) -> None:
        self._errors |= SERIAL
        self._occurred |= 1 << bit
        self._act()

    def _restart_timeout(self) -> None:
        self._errors &= ~TIMEOUT
        self._cancel_timeout()
        if timeout_ms := int.from_bytes(self.settings[0x09:0x0B], "little"):
            self._cancel_timeout = self._timeline.after(timeout_ms * 1e-3, self._time_out)

    def _time_out(self) -> None:
        self._errors |= TIMEOUT
        self._act()
