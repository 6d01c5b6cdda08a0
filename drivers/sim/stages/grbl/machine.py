"""The moving half of the simulated GRBL: its states, jogs, homing cycle and alarms."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ...world import World
from ..pulse_maker import PulseMaker

SEARCH_TRAVELS, LOCATE_PULL_OFFS = 1.5, 5


class Machine:
    """Only X has a motor and a switch. `on_change` runs whenever a motion is over."""

    def __init__(
        self, world: World, settings: Mapping[int, float], on_change: Callable[[], None]
    ) -> None:
        self._world, self._settings, self._on_change = world, settings, on_change
        self._outward = 1 if world.config.sim.grbl.switch_end == "negative" else -1
        self._pulses = PulseMaker(world, self._pulses_ended)
        self._jogs: list[tuple[float, float]] = []
        self._cycle: Iterator[None] = iter(())
        self._cancel_delay: Callable[[], None] = lambda: None
        self.state = "Idle"
        self.alarm = 0  # raised, and not yet announced
        self.delaying = False  # `$1` is sat out inside an interrupt, so nothing else runs
        self.parser_mm = 0.0

    @property
    def position_mm(self) -> float:
        return self._outward * self._pulses.position / self._settings[100]

    @property
    def feed_mm_min(self) -> float:
        return 60 * abs(self._pulses.velocity) / self._settings[100]

    @property
    def on_switch(self) -> bool:
        closed = self._world.carriage.home_closed(np.array([self._world.timeline.now_s()]))[0]
        return bool(closed) != bool(self._settings[5])

    @property
    def _holds_at_rest(self) -> bool:
        return self._settings[1] == 255

    def power_off(self) -> None:
        self.abort()
        self._pulses.set_position(0)
        self._enable(False)
        self.state, self.alarm = "Alarm" if self._settings[22] else "Idle", 0

    def abort(self) -> None:
        """What a reset does."""
        if self.state in ("Jog", "Home"):
            self.state, self.alarm = "Alarm", 3 if self.state == "Jog" else 6
        elif self.state != "Alarm":
            self.state = "Idle"
        self._pulses.halt()
        self._cancel_delay()
        self._jogs, self._cycle, self.delaying = [], iter(()), False
        self.parser_mm = self.position_mm
        self._enable(self._holds_at_rest)

    def jog(self, target_mm: float, feed_mm_min: float) -> None:
        self.parser_mm = target_mm
        self._jogs.append((target_mm, feed_mm_min))
        if self.state == "Idle" and self._next_jog():
            self.state = "Jog"

    def cancel_jog(self) -> None:
        if self.state == "Jog":
            self._jogs.clear()
            self._pulses.brake(self._settings[120] * self._settings[100])
            self.parser_mm = np.nan  # until it rests

    def hold(self) -> None:
        self.cancel_jog()
        if self.state == "Idle":
            self.state = "Hold:0"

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

    def _next_jog(self) -> bool:
        while self._jogs:
            if self._run(*self._jogs.pop(0)):
                return True
        return False

    def _run(self, target_mm: float, feed_mm_min: float) -> bool:
        scale = self._settings[100]
        target = self._outward * round(target_mm * scale)
        if target == self._pulses.position:
            return False
        speed = min(max(feed_mm_min, 1.0), self._settings[110]) / 60 * scale
        self._enable(True)
        self._pulses.move(target, speed, self._settings[120] * scale, self._settings[120] * scale)
        return True

    def _pulses_ended(self) -> None:
        if self.state == "Home":
            next(self._cycle, None)
        elif not self._next_jog():
            self.delaying = True
            delay_s = 0.0 if self._holds_at_rest else self._settings[1] * 1e-3
            self._cancel_delay = self._world.timeline.after(delay_s, self._go_idle)

    def _go_idle(self) -> None:
        self.state, self.delaying = "Idle", False
        if np.isnan(self.parser_mm):
            self.parser_mm = self.position_mm
        self._enable(self._holds_at_rest)
        self._on_change()

    def _enable(self, on: bool) -> None:
        self._world.carriage.energize(on, self._world.timeline.now_s())
