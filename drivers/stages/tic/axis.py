"""Moves of a Tic, each one seen to its end."""

from typing import NamedTuple

from ...errors import DeviceError, LinkError, PositionLostError, SetupError
from ...interfaces import Clock
from ..maker_stage import Move, Spot
from .errors import ERR_LINE, NEEDS_A_PERSON, fault_error, in_words
from .serial import ATTEMPTS, Command, Port
from .setup import Setup

MAX_STEPS_PER_S = 50_000
SPEED_UNITS, RATE_UNITS = 10_000, 100  # to one microstep per second, and per second²
SLOWEST_RATE, FASTEST_RATE = 100, 2**31 - 2
LOOK_S = 0.1
OVERDUE_SHARE, OVERDUE_S = 0.2, 1.0

FLAGS, ERRORS_OCCURRED, STARTING_SPEED, MAX_SPEED, MAX_ACCEL = 0x01, 0x04, 0x12, 0x16, 0x1E
POSITION, STEP_MODE = 0x22, 0x49
ENERGIZED, FORWARD_LIMIT, REVERSE_LIMIT = 1 << 0, 1 << 2, 1 << 3


class Health(NamedTuple):
    flags: int
    errors: int
    errors_occurred: int


class Axis:
    """A restart shows in values that we set in the Tic's memory, unlike those that it stores."""

    def __init__(self, port: Port, clock: Clock, setup: Setup, start_delay_s: float) -> None:
        self._port, self._clock, self._setup = port, clock, setup
        self._start_delay_s = start_delay_s
        self._mark = 2 if setup.starting_speed == 1 else 1  # a starting speed of next to nothing
        self._rates: tuple[int, ...] = (SPEED_UNITS, SLOWEST_RATE, SLOWEST_RATE)
        self._position = 0
        self._due_s = self._overdue_s = 0.0

    def claim(self, step_mode: int) -> None:
        """Halt, set the step mode, and leave the mark whose absence betrays a restart."""
        for _ in range(ATTEMPTS):
            self._port.send(Command.HALT_AND_HOLD)
            self._port.send(Command.SET_STEP_MODE, step_mode)
            self._port.send(Command.SET_STARTING_SPEED, self._mark)
            marked = self._port.read(STARTING_SPEED, "I") == (self._mark,)
            if marked and self._port.read(STEP_MODE, "B") == (step_mode,):
                return
        raise SetupError(
            f"{self._port.name} does not take the step mode. Lower `stage.microsteps`: a T500 "
            "has at most 8, and only the 36v4 has more than 32."
        )

    def clear_errors(self) -> None:
        self._port.send(Command.CLEAR_DRIVER_ERROR)
        self._port.read(ERRORS_OCCURRED, "I", Command.GET_AND_CLEAR_ERRORS)

    def health(self) -> Health:
        return Health(*self._port.read(FLAGS, "BHI"))

    def check(self, also_past: int = NEEDS_A_PERSON & ~ERR_LINE) -> Health:
        """Raise for a restart, for a fault in force, and for these faults even if they are over."""
        health = self.health()
        self._require_mark()
        if faults := health.errors & NEEDS_A_PERSON | health.errors_occurred & also_past:
            self._port.send(Command.SET_TARGET_VELOCITY, 0)  # or it might go on once cleared
            raise fault_error(self._port.name, faults)
        return health

    def prepare(self, move: Move) -> None:
        up, down = (round(min(max(RATE_UNITS * r, SLOWEST_RATE), FASTEST_RATE)) for r in move[2:])
        speed = max(round(SPEED_UNITS * min(move.speed, MAX_STEPS_PER_S)), 1)
        self._rates = (speed, down, up + (up == self._setup.acceleration))
        commands = (Command.SET_MAX_SPEED, Command.SET_MAX_DECEL, Command.SET_MAX_ACCEL)
        for _ in range(ATTEMPTS):
            self._port.feed()
            for command, value in zip(commands, self._rates, strict=True):
                self._port.send(command, value)
            if self._port.read(MAX_SPEED, "III") == self._rates:
                return
        raise self._unheard("a speed")

    def begin(self, target: int) -> None:
        self._require_mark()  # after a restart, the target would lie somewhere else
        speed, down, up = self._rates
        move = Move(target, speed / SPEED_UNITS, up / RATE_UNITS, down / RATE_UNITS)
        duration_s = move.duration_s(self._position)
        self._due_s = self._clock.now_s() + self._start_delay_s + duration_s
        self._overdue_s = self._due_s + OVERDUE_SHARE * duration_s + OVERDUE_S
        self._port.send(Command.ENERGIZE)
        self._port.send(Command.EXIT_SAFE_START)
        self._port.send(Command.SET_TARGET_POSITION, target)

    def arrive(self, target: int) -> Spot:
        """Wait for the target or the home switch, and resume a move that the line interrupted."""
        nearest, fruitless = abs(target - self._position), 0
        while fruitless < ATTEMPTS:
            if self._watch(target):
                return Spot(target, False)
            flags = self.check().flags
            if flags & (REVERSE_LIMIT if target < self._position else FORWARD_LIMIT):
                return self._stopped_by_switch(target)
            self.brake()
            left = abs(target - self._position)
            nearest, fruitless = (left, 0) if left < nearest else (nearest, fruitless + 1)
            self.begin(target)
        errors = self.check().errors
        self.brake()
        raise self._unheard(f"a move ({in_words(errors)})")

    def brake(self) -> int:
        """Slow to a stop, and return the position."""
        speed, down, _ = self._rates
        braking_s = (speed / SPEED_UNITS) / (down / RATE_UNITS)
        for _ in range(ATTEMPTS):
            self._port.send(Command.SET_TARGET_VELOCITY, 0)
            position, velocity = self._port.read(POSITION, "ii")
            if velocity == 0 and self._port.read(POSITION, "ii") == (position, 0):
                self._position = position
                return position
            self._clock.sleep(braking_s / 2)
        raise DeviceError(f"{self._port.name} does not stop. Switch off the motor's supply.")

    def energize(self, on: bool) -> None:
        for _ in range(ATTEMPTS):
            self._port.send(Command.ENERGIZE if on else Command.DEENERGIZE)
            if on:
                self._port.send(Command.SET_TARGET_VELOCITY, 0)  # or a halted move would go on
                self._port.send(Command.EXIT_SAFE_START)
            if bool(self.check().flags & ENERGIZED) == on:
                return
        raise self._unheard("switching the motor's current")

    def _watch(self, target: int) -> bool:
        """True on arrival; false once the motor has stopped elsewhere, or is overdue."""
        while True:
            left_s = self._due_s - self._clock.now_s()
            self._clock.sleep(LOOK_S if left_s > 3 * LOOK_S else left_s)
            before = self._position
            up, self._position = self._port.read(MAX_ACCEL, "Ii")
            if up == self._rates[2] and self._position == target:
                return True
            if up != self._rates[2] or self._clock.now_s() > self._overdue_s:
                return False
            if self._position == before and self._port.read(POSITION, "ii") == (before, 0):
                return False

    def _stopped_by_switch(self, target: int) -> Spot:
        homeward, position = target < self._position, self.brake()
        if not homeward:
            raise PositionLostError(
                f"{self._port.name} ran into its forward limit switch, so the position is "
                "unknown. Check `stage.travel_mm`, then run `mastage home`."
            )
        return Spot(position, True)

    def _require_mark(self) -> None:
        if self._port.read(STARTING_SPEED, "I") != (self._mark,):
            self._port.send(Command.HALT_AND_HOLD)
            raise PositionLostError(
                f"{self._port.name} has restarted, so the position is unknown. Check its power, "
                "then run `mastage home`."
            )

    def _unheard(self, what: str) -> LinkError:
        return LinkError(
            f"{self._port.name} does not act on {what}. Check the cable, and keep it away from "
            "the motor's leads. Then run `mastage home`."
        )
