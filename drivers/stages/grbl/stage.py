"""A stage on the X axis of a GRBL 1.1 board."""

import math

from ....configs.schema import Config
from ....physics.drive import RampLimits
from ...interfaces import Clock, Link
from ..line_timing import quickest_s, wire_s
from ..maker_stage import MakerStage, Move, Spot
from .axis import POLL_MARGIN_S, Axis
from .console import ATTEMPTS, Console
from .setup import IDLE_DELAY_MS, NEVER_IDLE, Setup, advised_settings, ramp_limits

JOG_BYTES, REPORT_BYTES = 17, 40  # typical of each, there and back
PLANNING_S = 0.002  # of a jog, by an Uno
TURNAROUND_S = 0.0003  # assumed of each exchange until a board has been timed
REFINEMENT = 6  # each pass at the switch takes hops this many times shorter


class GrblStage(MakerStage):
    DEFAULT_BAUD = 115_200
    _SWITCH_SETTINGS = "`$5` (the polarity) and `$23` (the end at which it sits)"

    def __init__(self, link: Link, clock: Clock, config: Config) -> None:
        self._console = Console(link, clock)
        super().__init__(self._console.name, clock, config)
        self._console.connect()
        self._setup = setup = Setup.read(self._console)
        setup.require_fit_for(config, self._name)
        self._axis = Axis(self._console, clock, setup)
        self._search_step = self._microsteps(config.devices.stage.grbl.search_step_mm * 1e-3)
        self._in_homing_cycle = False
        self.identity = f"GRBL {setup.version}"
        self.idle = "always_on" if setup.settings[IDLE_DELAY_MS] == NEVER_IDLE else "always_off"
        turnaround_s = quickest_s(clock, self._console.report) - _wire_s(config, REPORT_BYTES)
        self.ramp_limits = ramp_limits(setup.settings, config, _talk_s(config, turnaround_s))

    @staticmethod
    def assumed_ramp_limits(config: Config) -> RampLimits:
        """The limits of a board that is set up as the manual advises."""
        return ramp_limits(advised_settings(config), config, _talk_s(config, TURNAROUND_S))

    def energize(self, on: bool) -> None:
        """Switches nothing: `$1` decides the current at rest."""
        with self._watching_the_count():
            self._console.listen(0.0)

    def close(self) -> None:
        """GRBL has no keep-alive to end."""

    def _recover(self) -> Spot:
        if self._origin is not None:
            state = self._axis.halt()
            if state != "Alarm":
                if state != "Idle":
                    self._unlock()
                return self._axis.follow()
        self._origin = None
        self._unlock()
        if self._setup.can_home_x_alone:
            self._run_homing_cycle()
        return self._axis.locate()

    def _unlock(self) -> None:
        self._console.reset()
        self._in_homing_cycle = False
        for _ in range(ATTEMPTS):
            if self._console.report().state != "Alarm":
                return
            self._console.command("$X")

    def _run_homing_cycle(self) -> None:
        """A quicker way to the switch, where the firmware has one. Hops then find its edge."""
        self._leave_switch(self._axis.locate(), self._search_step)  # its pull-off may not do
        self._in_homing_cycle = True
        self._console.send(b"$HX\n")
        self._console.reply(self._setup.longest_homing_s)  # failure is an alarm, and then `ok`
        self._in_homing_cycle = False

    def _find_trip(self, spot: Spot) -> int:
        """GRBL cannot stop on a switch short of an alarm, so hop, and look after each hop."""
        stride, floor = self._search_step, spot.position - self._search_length
        while True:
            while not spot.on_switch:
                if spot.position <= floor:
                    raise self._missing_switch()
                spot = self._go(spot.position - stride)
            if stride == 1:
                return spot.position
            spot = self._approach_again(spot.position + stride, stride)
            stride = math.ceil(stride / REFINEMENT)

    def _approach_again(self, last_open: int, stride: int) -> Spot:
        """Come back to just short of the switch, from far enough out to take up the backlash."""
        for attempt in range(ATTEMPTS):
            target = last_open + stride * (2**attempt - 1)
            if target > last_open + self._switch_depth:
                break
            self._go(target + self._clearance)
            if not (spot := self._go(target)).on_switch:
                return spot
        raise self._stuck_switch()

    def _go(self, target: int) -> Spot:
        self._axis.aim(target)
        self._axis.jog(target, self._homing_speed)
        return self._axis.confirm_switch(self._axis.arrive(target, self._homing_speed))

    def _prepare(self, move: Move) -> None:
        self._axis.aim(move.target)

    def _begin(self, move: Move) -> None:
        self._axis.jog(move.target, move.speed)

    def _finish(self, move: Move) -> Spot:
        spot = self._axis.arrive(move.target, move.speed)
        return self._axis.confirm_switch(spot) if spot.on_switch else spot

    def _come_to_rest(self) -> None:
        if self._in_homing_cycle:  # it hears nothing but a reset
            self._console.reset()
            self._in_homing_cycle = False
        elif self._axis.halt() == "Idle" and self._origin is not None:
            self._axis.follow()


def _talk_s(config: Config, turnaround_s: float) -> float:
    exchanges_s = max(_wire_s(config, JOG_BYTES + REPORT_BYTES) + 2 * turnaround_s, 0.0)
    return exchanges_s + PLANNING_S + POLL_MARGIN_S


def _wire_s(config: Config, size: int) -> float:
    return wire_s(config, size, GrblStage.DEFAULT_BAUD)
