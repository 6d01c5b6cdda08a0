"""Moves of a Tic, each one seen to its end."""

from ...errors import DeviceError, LinkError, PositionLostError
from ...interfaces import Clock
from ..limit_switch import limit_closed_homeward
from ..maker_stage import Move, Spot
from ..stops import stopped_short
from .errors import LINE_TROUBLE, in_words
from .health import ENERGIZED, FORWARD_LIMIT, REVERSE_LIMIT, Health, Monitor
from .port import ATTEMPTS, Command, Port
from .setup import INVERTING, Setup

MAX_STEPS_PER_S = 50_000
SPEED_UNITS, RATE_UNITS = 10_000, 100  # to one microstep per second, and per second²
SLOWEST_RATE, FASTEST_RATE = 100, 2**31 - 2
LOOK_S = 0.1
LIFTED_S, GLANCE_S = 0.2, 0.02  # how long safe start stays lifted; the pause between looks then
OVERDUE_SHARE, OVERDUE_S = 0.2, 1.0

PLANNING_MODE, MAX_SPEED, MAX_ACCEL, POSITION = 0x09, 0x16, 0x1E, 0x22
TO_A_POSITION = 1


class Axis:
    """A restart during a move shows in its acceleration, which is never the stored one."""

    def __init__(
        self, port: Port, monitor: Monitor, clock: Clock, setup: Setup, start_delay_s: float
    ) -> None:
        self._port, self._monitor, self._clock, self._setup = port, monitor, clock, setup
        self._start_delay_s = start_delay_s
        self._rates: tuple[int, ...] = (SPEED_UNITS, SLOWEST_RATE, SLOWEST_RATE)
        self._position = 0
        self._began_on_limit = self._is_held_back = False
        self._begun_s = self._due_s = self._overdue_s = 0.0

    def prepare(self, move: Move) -> None:
        self._take_stock()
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
        self._monitor.glance()  # last of all, as lifting safe start would undo a stop
        self._port.send(Command.ENERGIZE)
        # Lifted only if need be, and else a command as long, so that each start takes alike.
        self._port.send(Command.EXIT_SAFE_START if self._is_held_back else Command.RESET_TIMEOUT)
        self._port.send(Command.SET_TARGET_POSITION, target)
        speed, down, up = self._rates
        move = Move(target, speed / SPEED_UNITS, up / RATE_UNITS, down / RATE_UNITS)
        duration_s = move.duration_s(self._position)
        self._begun_s = self._clock.now_s() + self._start_delay_s
        self._due_s = self._begun_s + duration_s
        self._overdue_s = self._due_s + OVERDUE_SHARE * duration_s + OVERDUE_S

    def arrive(self, target: int) -> Spot:
        """Wait for the target or the home switch, and resume a move that the line interrupted."""
        nearest, fruitless = abs(target - self._position), 0
        while fruitless < ATTEMPTS:
            origin = self._position
            self._guard_the_start()
            if self._watch(target):
                return Spot(target, False)
            plan = self._port.read(PLANNING_MODE, "Bi")
            health = self._monitor.check()
            if health.flags & (REVERSE_LIMIT if target < self._position else FORWARD_LIMIT):
                return self._stopped_by_switch(target)
            left = abs(target - self.brake())
            if left and self._position != origin and _is_unexplained(health, plan, target):
                raise stopped_short(self._port.name, left)
            nearest, fruitless = (left, 0) if left < nearest else (nearest, fruitless + 1)
            self._take_stock()
            self.begin(target)
        errors = self._monitor.check().errors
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
        if on:
            self._monitor.check()
        for _ in range(ATTEMPTS):
            self._port.send(Command.ENERGIZE if on else Command.DEENERGIZE)
            if on:
                self._port.send(Command.SET_TARGET_VELOCITY, 0)  # or a halted move would go on
                self._port.send(Command.EXIT_SAFE_START)
            if bool(self._monitor.health().flags & ENERGIZED) == on:
                self._monitor.check()  # only now, so that no fault keeps the motor on
                return
        self._monitor.check()
        raise self._unheard("switching the motor's current")

    def _take_stock(self) -> None:
        health = self._monitor.check()
        if health.errors_occurred & LINE_TROUBLE:  # it must not excuse a stop in the next move
            self._monitor.check_and_clear()
        self._began_on_limit = bool(health.flags & FORWARD_LIMIT)
        self._is_held_back = bool(health.errors)

    def _guard_the_start(self) -> None:
        """While safe start is lifted, the Tic itself would go on once a button is released."""
        until_s = min(self._begun_s + LIFTED_S, self._due_s - GLANCE_S - self._start_delay_s)
        while self._clock.now_s() < until_s:
            self._clock.sleep(GLANCE_S)
            self._monitor.glance_at_errors()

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
            self._look_out(homeward=target < self._position)

    def _look_out(self, homeward: bool) -> None:
        """For faults, and for what the Tic ignores: its forward switch, while it runs home."""
        on_limit = self._monitor.check().flags & FORWARD_LIMIT
        self._began_on_limit &= bool(on_limit)
        if homeward and on_limit and not self._began_on_limit:
            self.brake()
            raise limit_closed_homeward(INVERTING)

    def _stopped_by_switch(self, target: int) -> Spot:
        homeward, position = target < self._position, self.brake()
        if not homeward:
            raise PositionLostError(
                f"{self._port.name} ran into its forward limit switch, so the position is "
                "unknown. Check `stage.travel_mm`, then run `mastage home`.",
                code="switch",
            )
        return Spot(position, True)

    def _unheard(self, what: str) -> LinkError:
        return LinkError(
            f"{self._port.name} does not act on {what}. Check the cable, and keep it away from "
            "the motor's leads. Then run `mastage home`."
        )


def _is_unexplained(health: Health, plan: tuple[int, ...], target: int) -> bool:
    """Whether the Tic has given up a move, though nothing went wrong on the line."""
    has_given_up = bool(health.errors) or plan != (TO_A_POSITION, target)
    return has_given_up and not health.errors_occurred & LINE_TROUBLE
