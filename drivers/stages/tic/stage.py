"""A stage on a Pololu Tic, over its serial pins or its USB socket."""

from collections.abc import Callable

from ....configs.schema import Config
from ....physics.drive import RampLimits
from ....physics.motor import STEPS_PER_SLIP
from ...interfaces import Clock, Link, Survey
from ...links.usb import is_usb
from ..limit_switch import LIMIT_DEPTH_M, limit_closed_homeward, limit_stays_closed
from ..line_timing import quickest_s
from ..maker_stage import MakerStage, Move, Spot
from . import timing
from .axis import MAX_STEPS_PER_S, Axis
from .errors import CUTS_THE_CURRENT, KILL_SWITCH
from .health import FORWARD_LIMIT, REVERSE_LIMIT, Monitor
from .port import Command, Port
from .serial import SerialPort
from .setup import INVERTING, Setup, step_mode
from .survey import survey
from .usb import UsbPort

FEEDS_PER_TIMEOUT = 4
HOMING_RAMP_S = 0.01
SLOW_PASS_SHARE = 1 / 8  # of the homing speed


class TicStage(MakerStage):
    DEFAULT_BAUD = timing.DEFAULT_BAUD
    _SWITCH_SETTINGS = "the Tic's settings for an active-high pin and an inverted motor direction"

    def __init__(self, link: Link, clock: Clock, config: Config) -> None:
        mode = step_mode(config.stage.microsteps)
        self._port = port = _open_port(link, clock, config)
        super().__init__(port.name, clock, config)
        self._setup = setup = Setup.read(port)
        setup.require_fit(self._name)
        self._monitor = Monitor(port, setup, mode)
        self._monitor.take_over()
        self._axis = Axis(port, self._monitor, clock, setup, timing.START.wire_s(config))
        self.identity, self.idle = "Pololu Tic", "switchable"
        exchange_s = quickest_s(clock, self._monitor.health)
        self.ramp_limits = _ramp_limits(config, exchange_s - timing.HEALTH.wire_s(config))
        self._end_keep_alive: Callable[[], None] = lambda: None
        if period_s := setup.timeout_ms * 1e-3 / FEEDS_PER_TIMEOUT:
            self._end_keep_alive = clock.every(period_s, lambda: port.keep_alive(period_s / 2))

    @staticmethod
    def assumed_ramp_limits(config: Config) -> RampLimits:
        return _ramp_limits(config, timing.TURNAROUND_S)

    def survey(self) -> Survey:
        return survey(self._port, self._setup, self._monitor.health())

    def energize(self, on: bool) -> None:
        with self._driving() if on else self._watching_the_count():
            self._axis.energize(on)

    def close(self) -> None:
        self._end_keep_alive()
        self._monitor.hand_back()

    def _recover(self) -> Spot:
        if self._origin is None:
            self._monitor.claim()
        else:
            self._monitor.check(also_past=CUTS_THE_CURRENT | KILL_SWITCH)
        position = self._axis.brake()
        self._port.send(Command.CLEAR_DRIVER_ERROR)
        health = self._monitor.check_and_clear(also_past=KILL_SWITCH)
        return Spot(position, bool(health.flags & REVERSE_LIMIT))

    def _find_trip(self, spot: Spot) -> int:
        """The Tic halts on its limit switch by itself, and keeps its count."""
        floor = spot.position - self._search_length
        if self._origin is None and self._setup.forward_limit_pins:
            spot = self._hop_to_switch(spot, floor)
        else:
            spot = self._approach(floor, self._homing_speed)
        spot = self._leave_switch(spot, self._clearance)
        slip = STEPS_PER_SLIP * self._geometry.microsteps  # so that one is not taken for no switch
        floor = spot.position - self._clearance - self._switch_depth - slip
        return self._approach(floor, SLOW_PASS_SHARE * self._homing_speed).position

    def _hop_to_switch(self, spot: Spot, floor: int) -> Spot:
        """The motor's direction is unproven, and in reverse a Tic ignores its forward switch."""
        hop = self._microsteps(LIMIT_DEPTH_M)
        was_on_limit = self._monitor.health().flags & FORWARD_LIMIT
        while not spot.on_switch:
            if spot.position <= floor:
                raise self._missing_switch()
            spot = self._run(max(spot.position - hop, floor), self._homing_speed)
            if self._monitor.health().flags & FORWARD_LIMIT:
                raise (limit_stays_closed if was_on_limit else limit_closed_homeward)(INVERTING)
            was_on_limit = False
        return spot

    def _approach(self, floor: int, speed: float) -> Spot:
        if not (spot := self._run(floor, speed)).on_switch:
            raise self._missing_switch()
        return spot

    def _go(self, target: int) -> Spot:
        position = self._run(target, self._homing_speed).position
        return Spot(position, bool(self._monitor.health().flags & REVERSE_LIMIT))

    def _run(self, target: int, speed: float) -> Spot:
        rate = self._homing_speed / HOMING_RAMP_S
        self._axis.prepare(Move(target, speed, rate, rate))
        self._axis.begin(target)
        return self._axis.arrive(target)

    def _prepare(self, move: Move) -> None:
        self._axis.prepare(move)

    def _begin(self, move: Move) -> None:
        self._axis.begin(move.target)

    def _finish(self, move: Move) -> Spot:
        return self._axis.arrive(move.target)

    def _come_to_rest(self) -> None:
        self._axis.brake()


def _open_port(link: Link, clock: Clock, config: Config) -> Port:
    stage = config.devices.stage
    if is_usb(stage.port):
        return UsbPort(link, clock)
    port = SerialPort(link, clock, stage.tic.device_number)
    port.require_crcs()
    return port


def _ramp_limits(config: Config, turnaround_s: float) -> RampLimits:
    top_rad_s = MAX_STEPS_PER_S * config.geometry.microstep_rad
    return RampLimits("trapezoid", top_rad_s, None, timing.MOVE.duration_s(config, turnaround_s))
