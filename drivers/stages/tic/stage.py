"""A stage on a Pololu Tic, over its serial pins."""

from collections.abc import Callable

from ....configs.schema import Config
from ....physics.drive import RampLimits
from ....physics.motor import STEPS_PER_SLIP
from ...interfaces import Clock, Link
from ..line_timing import quickest_s, wire_s
from ..maker_stage import MakerStage, Move, Spot
from .axis import MAX_STEPS_PER_S, REVERSE_LIMIT, Axis
from .errors import CUTS_THE_CURRENT
from .serial import Port
from .setup import Setup, step_mode

# Bytes on the line, there and back. Addressing adds two to each frame that we send.
MARK_BYTES, START_BYTES, ARRIVAL_BYTES, HEALTH_BYTES = 9, 11, 13, 12
TURNAROUND_S = 0.001  # assumed of each exchange until a Tic has been timed
FEEDS_PER_TIMEOUT = 4
HOMING_RAMP_S = 0.01
SLOW_PASS_SHARE = 1 / 8  # of the homing speed


class TicStage(MakerStage):
    DEFAULT_BAUD = 9600
    _SWITCH_SETTINGS = "the Tic's settings for an active-high pin and an inverted motor direction"

    def __init__(self, link: Link, clock: Clock, config: Config) -> None:
        self._port = port = Port(link, clock, config.devices.stage.tic.device_number)
        super().__init__(port.name, clock, config)
        self._step_mode = step_mode(config.stage.microsteps)
        setup = Setup.read(port)
        setup.require_fit(self._name)
        self._axis = Axis(port, clock, setup, _wire_s(config, START_BYTES, frames=3))
        self._axis.claim(self._step_mode)
        self._axis.check(also_past=0)
        self.identity, self.idle = "Pololu Tic", "switchable"
        exchange_s = quickest_s(clock, self._axis.health)
        self.ramp_limits = _ramp_limits(
            config, exchange_s - _wire_s(config, HEALTH_BYTES, frames=1)
        )
        self._end_keep_alive: Callable[[], None] = lambda: None
        if period_s := setup.timeout_ms * 1e-3 / FEEDS_PER_TIMEOUT:
            self._end_keep_alive = clock.every(period_s, lambda: port.keep_alive(period_s / 2))

    @staticmethod
    def assumed_ramp_limits(config: Config) -> RampLimits:
        return _ramp_limits(config, TURNAROUND_S)

    def energize(self, on: bool) -> None:
        with self._watching_the_count():
            self._axis.energize(on)

    def close(self) -> None:
        self._end_keep_alive()

    def _recover(self) -> Spot:
        if self._origin is None:
            self._axis.claim(self._step_mode)
        else:
            self._axis.check(also_past=CUTS_THE_CURRENT)
        position = self._axis.brake()
        self._axis.clear_errors()
        return Spot(position, bool(self._axis.check().flags & REVERSE_LIMIT))

    def _find_trip(self, spot: Spot) -> int:
        """The Tic halts on its limit switch by itself, and keeps its count."""
        spot = self._approach(spot.position - self._search_length, self._homing_speed)
        spot = self._leave_switch(spot, self._clearance)
        slip = STEPS_PER_SLIP * self._geometry.microsteps  # so that one is not taken for no switch
        floor = spot.position - self._clearance - self._switch_depth - slip
        return self._approach(floor, SLOW_PASS_SHARE * self._homing_speed).position

    def _approach(self, floor: int, speed: float) -> Spot:
        if not (spot := self._run(floor, speed)).on_switch:
            raise self._missing_switch()
        return spot

    def _go(self, target: int) -> Spot:
        position = self._run(target, self._homing_speed).position
        return Spot(position, bool(self._axis.health().flags & REVERSE_LIMIT))

    def _run(self, target: int, speed: float) -> Spot:
        rate = self._homing_speed / HOMING_RAMP_S
        self._axis.prepare(Move(target, speed, rate, rate))
        self._axis.begin(target)
        return self._axis.arrive(target)

    def _prepare(self, move: Move) -> None:
        self._axis.check()
        self._axis.prepare(move)

    def _begin(self, move: Move) -> None:
        self._axis.begin(move.target)

    def _finish(self, move: Move) -> Spot:
        return self._axis.arrive(move.target)

    def _come_to_rest(self) -> None:
        self._axis.brake()


def _ramp_limits(config: Config, turnaround_s: float) -> RampLimits:
    talk_s = _wire_s(config, MARK_BYTES + START_BYTES + ARRIVAL_BYTES, frames=5)
    top_rad_s = MAX_STEPS_PER_S * config.geometry.microstep_rad
    return RampLimits("trapezoid", top_rad_s, None, max(talk_s + 2 * turnaround_s, 0.0))


def _wire_s(config: Config, size: int, frames: int) -> float:
    size += 0 if config.devices.stage.tic.device_number is None else 2 * frames
    return wire_s(config, size, TicStage.DEFAULT_BAUD)
