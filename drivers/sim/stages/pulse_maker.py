"""The step generator inside a simulated controller that makes trapezoids of its own."""

from collections.abc import Callable

import numpy as np

from ....physics.motion import Profile, Ramps
from ....physics.units import Array, BoolArray
from ..world import World


class PulseMaker:
    """Counts microsteps, rising away from the home switch. Rates are per second."""

    def __init__(self, world: World, on_rest: Callable[[], None]) -> None:
        self._timeline, self._carriage, self._on_rest = world.timeline, world.carriage, on_rest
        self._start, self._start_s, self._direction = 0, 0.0, 1
        self._pulses_s: Array = np.empty(0)
        self._profile = Profile.constant(1.0, 1.0)
        self._cancel_rest: Callable[[], None] = lambda: None
        self.moving = False
        self.braking = False

    @property
    def position(self) -> int:
        return self._start + self._direction * self._sent

    @property
    def velocity(self) -> float:
        if not self.moving:
            return 0.0
        elapsed_s = np.array([self._timeline.now_s() - self._start_s])
        return self._direction * float(self._profile.speed_at(elapsed_s)[0])

    def set_position(self, position: int) -> None:
        self.halt()
        self._start, self._pulses_s = position, np.empty(0)

    def move(self, target: int, speed: float, up: float, down: float) -> None:
        """Start from rest towards a target that lies elsewhere."""
        self.set_position(self.position)
        count = abs(target - self._start)
        self._start_s, self._direction = self._timeline.now_s(), 1 if target > self._start else -1
        self._profile = Ramps(np.array([0.0, speed]), np.array([up]), np.array([down])).profile(
            count
        )
        self._play(self._start_s + self._profile.pulse_times_s(count))

    def stop_at(self, closed: Callable[[Array], BoolArray]) -> None:
        """End the move just begun on the first pulse that closes a switch."""
        if (hits := closed(self._pulses_s)).any():
            self._play(self._pulses_s[: int(hits.argmax()) + 1])

    def brake(self, down: float) -> None:
        if not self.moving or self.braking:
            return
        now_s, speed, sent = self._timeline.now_s(), abs(self.velocity), self._sent
        steps = np.arange(1, min(int(speed**2 / (2 * down)), len(self._pulses_s) - sent) + 1)
        after_s = (speed - np.sqrt(np.maximum(speed**2 - 2 * down * steps, 0.0))) / down
        last_s = self._pulses_s[sent - 1] if sent else now_s
        self._play(
            np.append(self._pulses_s[:sent], np.maximum(last_s + after_s, now_s + steps * 1e-6))
        )
        braking_s = now_s - self._start_s + np.array([0.0, speed / down + 1e-9])
        self._profile, self.braking = Profile(braking_s, np.array([speed, 0.0])), True

    def halt(self) -> None:
        """Send no further pulse, and tell nobody."""
        if self.moving:
            self._cancel_rest()
            self._carriage.halt(self._timeline.now_s())
            self._pulses_s = self._pulses_s[: self._sent]
            self.moving = self.braking = False

    @property
    def _sent(self) -> int:
        return int(self._pulses_s.searchsorted(self._timeline.now_s(), side="right"))

    def _play(self, pulses_s: Array) -> None:
        self._cancel_rest()
        self._pulses_s, self.moving = pulses_s, True
        self._carriage.play(self._start_s, pulses_s, self._direction)
        self._cancel_rest = self._timeline.at(pulses_s.max(initial=0.0), self._rest)

    def _rest(self) -> None:
        self.moving = self.braking = False
        self._on_rest()
