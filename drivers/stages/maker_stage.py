"""What the drivers of other makers' controllers share: the count, and homing by plain moves.

Their own homing cycles forget where the switch tripped, which is how lost steps get noticed.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from ...configs.schema import Config
from ...physics.drive import RampLimits
from ...physics.motion import Profile
from ..errors import DeviceError, PositionLostError, SetupError, StoppedError
from ..interfaces import Clock, Homing, Idle

RELEASE_RESOLUTION_M = 5e-6
SWITCH_DEPTH_OFFSETS = 2.5  # how far a switch may be overrun, in home offsets


class Move(NamedTuple):
    """A trapezoid in the controller's own count: microsteps, per second, and per second²."""

    target: int
    speed: float
    up: float
    down: float

    def duration_s(self, start: int) -> float:
        distance, slowness = abs(self.target - start), 1 / self.up + 1 / self.down
        if distance == 0:
            return 0.0
        peak = min(self.speed, math.sqrt(2 * distance / slowness))
        return distance / peak + peak * slowness / 2


class Spot(NamedTuple):
    """Where the motor rests, in the controller's own count, and what the switch says there."""

    position: int
    on_switch: bool


class MakerStage(ABC):
    """A `Stage` on a controller that makes trapezoids and reports its home switch.

    Once it has raised `StoppedError`, it moves no more: that takes opening it afresh.
    """

    identity: str
    ramp_limits: RampLimits
    idle: Idle
    _SWITCH_SETTINGS: str  # where its polarity and the direction of homing are set

    def __init__(self, name: str, clock: Clock, config: Config) -> None:
        self._name, self._clock, self._geometry = name, clock, config.geometry
        self._homing_speed = config.homing_rad_s / self._geometry.microstep_rad
        self._clearance = self._microsteps(self._geometry.home_offset_m)
        self._switch_depth = math.ceil(SWITCH_DEPTH_OFFSETS * self._clearance)
        self._origin: int | None = None  # the controller's count where the switch last tripped
        self._homed = False
        self._move: Move | None = None
        self._stop: StoppedError | None = None

    def home(self) -> Homing:
        self._homed, self._move = False, None
        with self._driving():
            spot = self._leave_switch(self._recover(), max(self._clearance // 2, 1))
            trip = self._find_trip(spot)
            stride = self._microsteps(RELEASE_RESOLUTION_M)
            opened = self._leave_switch(Spot(trip, True), stride).position
            rest = self._go(max(trip + self._clearance, opened))
        drift = None if self._origin is None else trip - self._origin
        self._origin, self._homed = trip, True
        return Homing(drift, opened - trip, rest.position - trip)

    def load(self, target: int, profile: Profile) -> None:
        self._move = None
        with self._driving():
            move = self._trapezoid(self._known_origin() + target, profile)
            self._prepare(move)
        self._move = move

    def start(self) -> None:
        with self._driving():
            self._begin(self._loaded())

    def wait(self) -> int:
        with self._driving():
            move, origin = self._loaded(), self._known_origin()
            self._move = None
            spot = self._finish(move)
        if spot.on_switch:
            self._homed = False
            raise PositionLostError(
                f"{self._name} found the home switch closed at count {spot.position - origin}, so "
                "the position is unknown. The motor has probably lost steps. Run `mastage home`.",
                code="switch",
            )
        return spot.position - origin

    def stop(self) -> None:
        self._move = None
        with self._watching_the_count():
            self._come_to_rest()

    @abstractmethod
    def _recover(self) -> Spot:
        """Clear what can be cleared, and come to rest."""

    @abstractmethod
    def _find_trip(self, spot: Spot) -> int:
        """From a spot off the switch, end on the first microstep that closes it."""

    @abstractmethod
    def _go(self, target: int) -> Spot:
        """A whole move at the homing speed."""

    @abstractmethod
    def _prepare(self, move: Move) -> None: ...

    @abstractmethod
    def _begin(self, move: Move) -> None: ...

    @abstractmethod
    def _finish(self, move: Move) -> Spot:
        """Return only once the motor is on the move's target, or on the switch."""

    @abstractmethod
    def _come_to_rest(self) -> None: ...

    @contextmanager
    def _driving(self) -> Iterator[None]:
        """Around all that may move or energize the motor."""
        if self._stop is not None:
            raise self._stop
        with self._watching_the_count():
            yield

    @contextmanager
    def _watching_the_count(self) -> Iterator[None]:
        """Around clean-up too, which tells of a stop only if that is news."""
        try:
            yield
        except StoppedError as stop:
            if self._stop is None:
                self._stop = stop
                raise
        except PositionLostError:
            self._origin, self._homed = None, False
            raise

    def _known_origin(self) -> int:
        if self._origin is None or not self._homed:
            raise PositionLostError(
                f"{self._name} does not know where the carriage is. Run `mastage home`."
            )
        return self._origin

    def _loaded(self) -> Move:
        self._known_origin()
        if self._move is None:
            raise RuntimeError("no move is loaded")
        return self._move

    def _trapezoid(self, target: int, profile: Profile) -> Move:
        """The profile's peak speed, and its gentlest rate up and down."""
        top_rad_s, microstep_rad = self.ramp_limits.max_speed_rad_s, self._geometry.microstep_rad
        if profile.peak_rad_s > top_rad_s * 1.001:
            raise SetupError(
                f"a move asks for {profile.peak_rad_s:.4g} rad/s, but {self._name} is limited to "
                f"{top_rad_s:.4g} rad/s. Set `stage.max_speed_rad_s` no higher than that."
            )
        if profile.duration_s == 0:
            return Move(target, self._homing_speed, math.inf, math.inf)
        rates = profile.accelerations_rad_s2 / microstep_rad
        up, down = rates[rates > 0].min(initial=math.inf), -rates[rates < 0].max(initial=-math.inf)
        return Move(target, profile.peak_rad_s / microstep_rad, float(up), float(down))

    def _leave_switch(self, spot: Spot, stride: int) -> Spot:
        limit = spot.position + self._switch_depth
        while spot.on_switch:
            if spot.position >= limit:
                raise self._stuck_switch()
            spot = self._go(min(spot.position + stride, limit))
        return spot

    @property
    def _search_length(self) -> int:
        return self._geometry.reach_microsteps + self._switch_depth

    def _stuck_switch(self) -> DeviceError:
        return DeviceError(
            f"the home switch of {self._name} stays closed {self._mm(self._switch_depth):.3g} mm "
            "further out, so the position is unknown. The switch is stuck, its polarity is set "
            "wrongly, or the motor does not turn away from it. "
            f"Check the wiring, and {self._SWITCH_SETTINGS}.",
            code="switch",
        )

    def _missing_switch(self) -> SetupError:
        """Not for recovery to retry: searching again would only grind at the hard stop."""
        return SetupError(
            f"the home switch of {self._name} did not close within "
            f"{self._mm(self._search_length):.4g} mm, so the position is unknown. Check its "
            f"wiring, the motor's power, `stage.homing_speed_rad_s`, and {self._SWITCH_SETTINGS}.",
            code="switch",
        )

    def _microsteps(self, length_m: float) -> int:
        return max(round(length_m / self._geometry.microstep_m), 1)

    def _mm(self, microsteps: int) -> float:
        return microsteps * self._geometry.microstep_m * 1e3
