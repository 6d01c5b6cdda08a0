"""The moving half of the simulated GRBL: its states, moves, homing cycle and alarms."""

from collections.abc import Callable, Iterator

import numpy as np

from ...world import World
from ..pulse_maker import PulseMaker
from .memory import Memory

SEARCH_TRAVELS, LOCATE_PULL_OFFS = 1.5, 5


class Machine:
    """Only X has a motor and a switch. `on_change` runs whenever a motion is over."""

    def __init__(self, world: World, memory: Memory, on_change: Callable[[], None]) -> None:
        self._world, self._on_change = world, on_change
        self._settings, self._variant = memory.settings, memory.variant
        self._outward = 1 if world.config.sim.grbl.switch_end == "negative" else -1
        self._pulses = PulseMaker(world, self._pulses_ended)
        self._moves: list[tuple[float, float]] = []  # the first is under way, or held
        self._after_jog = "Idle"
        self._cycle: Iterator[None] = iter(())
        self._cancel_delay: Callable[[], None] = lambda: None
        self.state = "Idle"
        self.alarm = 0  # raised, and not yet announced
        self.delaying = False  # `$1` is sat out inside an interrupt, so nothing else runs
        self.parser_mm = 0.0
        self.feed_share = 1.0  # the override, which only later moves follow

    @property
    def position_mm(self) -> float:
        return self._outward * self._pulses.position / self._settings[100]

    @property
    def feed_mm_min(self) -> float:
        return 60 * abs(self._pulses.velocity) / self._settings[100]

    @property
    def moving(self) -> bool:
        return self._pulses.moving

    @property
    def on_switch(self) -> bool:
        closed = self._world.carriage.home_closed(np.array([self._world.timeline.now_s()]))[0]
        return bool(closed) != bool(int(self._settings[5]) & 1)

    @property
    def needs_homing(self) -> bool:
        lock = self._variant.homing_lock
        return int(self._settings[22]) & lock == lock

    @property
    def _holds_at_rest(self) -> bool:
        return self._settings[1] == 255

    def power_off(self) -> None:
        self.abort()
        self._pulses.set_position(0)
        self.feed_share = 1.0
        self._enable(False)
        self.state, self.alarm = "Alarm" if self.needs_homing else "Idle", 0

    def abort(self) -> None:
        """What a reset does."""
        if self.state in ("Jog", "Run", "Home") or self.moving:
            self.state, self.alarm = "Alarm", 6 if self.state == "Home" else 3
        elif self.state != "Alarm":
            self.state = "Idle"
        self._pulses.halt()
        self._cancel_delay()
        self._moves, self._cycle, self.delaying, self._after_jog = [], iter(()), False, "Idle"
        self.parser_mm = self.position_mm
        self._enable(self._holds_at_rest)

    def move(self, target_mm: float, feed_mm_min: float, state: str) -> None:
        """Queue a move, which runs as a "Jog" or a "Run"."""
        self.parser_mm = target_mm
        self._moves.append((target_mm, feed_mm_min * (1.0 if state == "Jog" else self.feed_share)))
        if self.state == "Idle" and self._next_move():
            self.state = state

    def cancel_jog(self) -> None:
        if self.state == "Jog":
            self._moves.clear()
            self._brake()
            self.parser_mm = np.nan  # until it rests

    def hold(self) -> None:
        """A jog is cancelled at most, which leaves no trace. The homing cycle takes no notice."""
        if self.state in ("Idle", "Run"):
            self.state = "Hold"
            self._brake()
        elif self._variant.hold_cancels_jog:
            self.cancel_jog()

    def open_door(self) -> None:
        if self.state == "Home":
            self.abort()
            self._end_homing(alarm=7)
        elif self.state == "Jog":
            self._after_jog = "Door"
            self.cancel_jog()
        elif self.state != "Alarm":
            self.state = "Door"
            self._brake()

    def resume(self) -> None:
        if self.state in ("Hold", "Door") and not self.moving:
            self.state = "Run" if self._next_move() else "Idle"

    def home(self, x_alone: bool) -> None:
        self.state, self._cycle = "Home", self._homing_cycle(x_alone)
        next(self._cycle, None)

    def _homing_cycle(self, x_alone: bool) -> Iterator[None]:
        """Yields whenever it has to wait for the motor."""
        s, towards = self._settings, -1 if int(self._settings[23]) & 1 else 1
        if not x_alone:  # Z goes first, and has no switch to find
            yield self._pause(60 * SEARCH_TRAVELS * s[132] / s[25])
            return self._end_homing(alarm=9)
        for length_mm, feed in (
            (SEARCH_TRAVELS * s[130], s[25]),
            (LOCATE_PULL_OFFS * s[27], s[24]),
        ):
            if not self.on_switch and self._run(self.position_mm + towards * length_mm, feed):
                self._pulses.stop_at(self._world.carriage.home_closed)
                yield
                if not self.on_switch:
                    return self._end_homing(alarm=9)
            yield self._pause(s[26] * 1e-3)
            if self._run(self.position_mm - towards * s[27], s[25]):
                yield
            if self.on_switch:
                return self._end_homing(alarm=8)
            yield self._pause(s[26] * 1e-3)
        rest_mm = s[27] - s[130] if towards < 0 else -s[27]
        self._pulses.set_position(self._outward * round(rest_mm * s[100]))
        return self._end_homing(alarm=0)

    def _end_homing(self, alarm: int) -> None:
        self.state, self.alarm = "Alarm" if alarm else "Idle", alarm
        self.parser_mm = self.position_mm
        self._enable(self._holds_at_rest)
        self._on_change()

    def _pause(self, duration_s: float) -> None:
        self._cancel_delay = self._world.timeline.after(duration_s, self._pulses_ended)

    def _brake(self) -> None:
        self._pulses.brake(self._settings[120] * self._settings[100])

    def _next_move(self) -> bool:
        while self._moves and not self._run(*self._moves[0]):
            self._moves.pop(0)
        return bool(self._moves)

    def _run(self, target_mm: float, feed_mm_min: float) -> bool:
        scale = self._settings[100]
        target = self._outward * round(target_mm * scale)
        if target == self._pulses.position:
            return False
        speed = min(max(feed_mm_min, 1.0), self._settings[110]) / 60 * scale
        self._cancel_delay()
        self._enable(True)
        self._pulses.move(target, speed, self._settings[120] * scale, self._settings[120] * scale)
        return True

    def _pulses_ended(self) -> None:
        if self.state == "Home":
            next(self._cycle, None)
        elif self.state in ("Jog", "Run") and not self._next_move():
            self.delaying = self._variant.sits_out_idle_delay
            delay_s = 0.0 if self._holds_at_rest else self._settings[1] * 1e-3
            self._cancel_delay = self._world.timeline.after(delay_s, self._release)
            if not self.delaying:
                self._go_idle()

    def _release(self) -> None:
        self._enable(self._holds_at_rest)
        if self.delaying:
            self._go_idle()

    def _go_idle(self) -> None:
        if self.state in ("Jog", "Run"):
            self.state = self._after_jog
        self.delaying, self._after_jog = False, "Idle"
        if np.isnan(self.parser_mm):
            self.parser_mm = self.position_mm
        self._on_change()

    def _enable(self, on: bool) -> None:
        self._world.carriage.energize(on, self._world.timeline.now_s())
