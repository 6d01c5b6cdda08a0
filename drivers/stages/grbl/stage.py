"""A stage on the X axis of a board with GRBL 1.1, grblHAL, FluidNC or Grbl_Esp32."""

import math

from ....configs.schema import Config
from ....physics.drive import RampLimits
from ...errors import SetupError, StoppedError
from ...interfaces import Clock, Link, Survey
from ..line_timing import quickest_s, wire_s
from ..maker_stage import MakerStage, Move, Spot
from .axis import POLL_MARGIN_S, Axis
from .console import ATTEMPTS, Console
from .review import Review
from .setup import Setup

MOVE_BYTES, REPORT_BYTES = 11, 40  # typical of each, there and back
PLANNING_S = 0.002  # of a move, by an Uno
TURNAROUND_S = 0.0003  # assumed of each exchange until a board has been timed
REFINEMENT = 6  # each pass at the switch takes hops this many times shorter


class GrblStage(MakerStage):
    """It opens even if its settings are wrong, so that `survey` can tell of them."""

    DEFAULT_BAUD = 115_200
    _SWITCH_SETTINGS = "`$5` (the polarity) and `$23` (the end at which it sits)"

    def __init__(
        self, link: Link, clock: Clock, config: Config, earlier: Console | None = None
    ) -> None:
        self._config = config
        self._console = console = Console(link, clock)
        super().__init__(console.name, clock, config)
        is_fresh = console.connect(earlier)
        setup = Setup.read(console)
        console.firmware, self.identity = setup.firmware, f"{setup.firmware} {setup.version}"
        self._review = Review(setup, config)
        if self._review.problems:
            setup = Setup.advised(config)  # so that planning does not stumble before homing refuses
        elif not is_fresh:
            console.reset()  # of the modes that an earlier user left
        self._axis = Axis(console, clock, setup)
        self._search_step = self._microsteps(config.devices.stage.grbl.search_step_mm * 1e-3)
        self.idle = "always_on" if setup.holds_at_rest else "always_off"
        turnaround_s = quickest_s(clock, console.report) - _wire_s(config, REPORT_BYTES)
        self.ramp_limits = setup.ramp_limits(config, _talk_s(config, turnaround_s))

    @staticmethod
    def assumed_ramp_limits(config: Config) -> RampLimits:
        """The limits of a board that is set up as the manual advises."""
        return Setup.advised(config).ramp_limits(config, _talk_s(config, TURNAROUND_S))

    def reopened(self, link: Link) -> "GrblStage":
        return GrblStage(link, self._clock, self._config, self._console)

    def survey(self) -> Survey:
        review, closed = self._review, None
        if review.sees_inputs:
            with self._watching_the_count():
                closed = self._axis.confirm_switch(Spot(0, False)).on_switch
        return Survey(closed, None, review.homing_direction, review.problems, review.advice)

    def energize(self, on: bool) -> None:
        """Switches nothing: `$1` decides the current at rest."""
        with self._watching_the_count():
            self._axis.await_release()

    def close(self) -> None:
        """GRBL has no keep-alive to end."""

    def _recover(self) -> Spot:
        self._require_fit()
        if self._axis.halt() != "Idle":
            self._origin = None
            self._unlock()
        return self._axis.locate() if self._origin is None else self._axis.follow()

    def _require_fit(self) -> None:
        if problems := self._review.problems:
            raise SetupError(
                f"{self._name} is not set up for this stage. {' '.join(problems)} "
                f"It homes {self._review.homing_direction}. {' '.join(self._review.advice)}"
            )

    def _unlock(self) -> None:
        self._console.reset()
        for _ in range(ATTEMPTS):
            if self._console.report().state != "Alarm":
                return
            self._console.command("$X")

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
        self._axis.aim(target, self._homing_speed)
        self._axis.begin()
        return self._axis.confirm_switch(self._axis.arrive())

    def _prepare(self, move: Move) -> None:
        self._axis.aim(move.target, move.speed)

    def _begin(self, move: Move) -> None:
        self._axis.begin()

    def _finish(self, move: Move) -> Spot:
        spot = self._axis.arrive()
        self._axis.await_release()
        return self._axis.confirm_switch(spot) if spot.on_switch else spot

    def _come_to_rest(self) -> None:
        if self._review.problems:  # we have moved nothing, and a reset runs the start-up blocks
            return
        try:
            if self._axis.halt() == "Idle" and self._origin is not None:
                self._axis.follow()
        except StoppedError:
            self._console.drop_held_move()
            raise


def _talk_s(config: Config, turnaround_s: float) -> float:
    exchanges_s = max(_wire_s(config, MOVE_BYTES + REPORT_BYTES) + 2 * turnaround_s, 0.0)
    return exchanges_s + PLANNING_S + POLL_MARGIN_S


def _wire_s(config: Config, size: int) -> float:
    return wire_s(config, size, GrblStage.DEFAULT_BAUD)
