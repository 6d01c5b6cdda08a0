"""The simulated controller's axis: its count, its motor and its faults, as firmware/motion.c."""

from bisect import bisect_right
from collections.abc import Callable

from ....stages.board.protocol import Fault, Settings, State, Wiring
from ....stages.board.segments import Segments
from ...world import World
from .leads import Leads
from .pulses import Run
from .switches import Ending, Switches

_SENSED = State.HOME_CLOSED | State.LIMIT_CLOSED


class Axis:
    def __init__(self, world: World, on_done: Callable[[], None]) -> None:
        self._timeline, self._carriage, self._on_done = world.timeline, world.carriage, on_done
        self._leads, self._triggers_s = Leads(world), world.triggers_s
        self.settings = Settings(0, 0, 0, 0, 0, 0, 0)
        self._switches = Switches(self._leads, self.settings)
        self.state, self.fault, self.mark = State(0), Fault.NONE, 0
        self._resting_at = 0
        self._run: Run | None = None
        self._cancel_ending: Callable[[], None] = lambda: None

    @property
    def position(self) -> int:
        if run := self._run:
            return run.origin + run.direction * run.steps_at(self._timeline.now_s())
        return self._resting_at

    def configure(self, settings: Settings) -> None:
        if settings != self.settings:
            self.state &= ~(State.HOMED | State.TRUSTED)
        self.settings, self.fault = settings, Fault.NONE
        self._switches = Switches(self._leads, settings)
        self.state = self.state & ~_SENSED | State.CONFIGURED

    def sense(self) -> None:
        self.state = self.state & ~_SENSED | self._switches.flags(self._timeline.now_s())

    def energize(self, on: bool) -> None:
        self.state = self.state | State.ENERGIZED if on else self.state & ~State.ENERGIZED
        self._carriage.energize(on, self._timeline.now_s())

    def zero(self, count: int) -> None:
        self._resting_at -= count
        self.state |= State.HOMED | State.TRUSTED

    def start(self, segments: Segments, direction: int, seeking: bool, spacing: int = 0) -> None:
        """The trigger pin pulses after every `spacing` steps, or for 0 never."""
        self.energize(True)
        forgotten = State.FOUND | State.TRUSTED if seeking else State.FOUND
        self.state = self.state & ~forgotten | State.MOVING
        ending = Ending(now_s := self._timeline.now_s())
        if len(segments.counts):
            self._run = Run.plan(segments, self._resting_at, direction, now_s, self.settings)
            ending = self._play(self._run, seeking, spacing)
        self._cancel_ending = self._timeline.at(ending.at_s, lambda: self._end(ending))

    def stop(self) -> None:
        """Only a rotor that was slow enough is sure to have stopped with its pulses."""
        now_s = self._timeline.now_s()
        if self._run and self._run.interval_ticks_at(now_s) < self.settings.gentle_ticks:
            self.state &= ~State.TRUSTED
        if State.MOVING in self.state:
            self._end(Ending(now_s))

    def lose_power(self) -> None:
        self._cancel_ending()
        self._halt(self._timeline.now_s())
        self.energize(False)

    def _play(self, run: Run, seeking: bool, spacing: int) -> Ending:
        """Drive the carriage, as far as the switches let it go."""
        wiring, homeward = Wiring(self.settings.wiring), run.direction < 0
        if (Wiring.SWAP_STEP_AND_DIRECTION in wiring) == self._leads.swapped:
            direction = self._leads.direction(homeward == (Wiring.INVERT_DIRECTION in wiring))
            self._carriage.play(float(run.edges_s[0]), run.edges_s[1:], direction)
        if spacing:
            self._triggers_s.extend(run.edges_s[spacing::spacing].tolist())
        ending = self._switches.ending(run.edges_s, homeward, seeking)
        self._halt(ending.at_s)
        return ending

    def _halt(self, at_s: float) -> None:
        self._carriage.halt(at_s)
        del self._triggers_s[bisect_right(self._triggers_s, at_s) :]

    def _end(self, ending: Ending) -> None:
        self._cancel_ending()
        self._halt(ending.at_s)
        if self._run and ending.mark is not None:
            self.mark = self._run.origin + self._run.direction * ending.mark
            self.fault = ending.fault
            self.state = self.state & ~State.TRUSTED if ending.fault else self.state | State.FOUND
        self._resting_at, self._run = self.position, None
        self.state &= ~State.MOVING
        self._on_done()
