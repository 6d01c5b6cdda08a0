"""The true mechanics: step pulses go in; position, switches and supply energy come out."""

from abc import ABC, abstractmethod

import numpy as np

from ...configs.schema import Config
from ...physics.units import Array, BoolArray
from .faults import Faults
from .history import History
from .truth import true_load, true_motor

BOUNCE_ZONE_M = 50e-6


class Carriage(ABC):
    """Position 0 is the first candidate position; the home switch lies below it.

    Every array of times must be in rising order, and may reach into the future.
    """

    def __init__(self, config: Config, faults: Faults, rng: np.random.Generator) -> None:
        self.motor, self.load = true_motor(config, rng), true_load(config)
        self.energized = History(0.0)
        self._config, self._geometry, self._faults = config, config.geometry, faults
        self._start_m = config.start_step * self._geometry.step_m
        self._switch_m = -self._geometry.home_offset_m
        self._limit_m = self._geometry.travel_m + self._geometry.home_offset_m
        self._hysteresis_m = (config.stage.switch_hysteresis_mm or 0.0) * 1e-3
        self._backlash_m = config.sim.backlash_mm * 1e-3  # from the shaft up to the carriage
        overtravel_m = config.sim.overtravel_mm * 1e-3
        self._shaft_stops_m = (
            self._switch_m - overtravel_m - self._backlash_m,
            self._limit_m + overtravel_m,
        )

    @property
    @abstractmethod
    def lost_steps(self) -> float:
        """In all trains so far, whichever way each slipped."""

    @property
    @abstractmethod
    def hard_stop_hits(self) -> int:
        """How many trains ran into one."""

    @abstractmethod
    def energize(self, on: bool, at_s: float) -> None: ...

    @abstractmethod
    def play(self, start_s: float, pulses_s: Array, direction: int, finished: bool = True) -> None:
        """Follow a train of pulses that begins from rest at `start_s`. It may lie ahead.

        Playing the same `start_s` again replaces that train, which cuts it short or extends
        it. `finished` is false while more pulses of it may follow. Direction −1 is homeward.
        """

    @abstractmethod
    def halt(self, at_s: float) -> None:
        """Drop the pulses that were to come after this time."""

    @abstractmethod
    def position_m(self, times_s: Array) -> Array:
        """Of the antenna."""

    @abstractmethod
    def drawn_j(self, times_s: Array) -> Array:
        """All that the motor has drawn from time 0 until each of these times."""

    @abstractmethod
    def _track(self, times_s: Array) -> tuple[Array, BoolArray]:
        """The carriage's position, and whether the home switch's hysteresis applies."""

    def home_closed(self, times_s: Array) -> BoolArray:
        position_m, leaving = self._track(times_s)
        beyond_m = position_m - self._switch_m - self._hysteresis_m * leaving
        bouncing = self._faults.during("bouncing_switch", times_s) & (abs(beyond_m) < BOUNCE_ZONE_M)
        closed = np.where(bouncing, times_s * 1e4 % 7 < 3.5, beyond_m <= 1e-12)
        closed |= self._faults.during("stuck_switch", times_s)
        return closed & ~self._faults.during("dead_switch", times_s)

    def limit_closed(self, times_s: Array) -> BoolArray:
        return self._track(times_s)[0] >= self._limit_m
