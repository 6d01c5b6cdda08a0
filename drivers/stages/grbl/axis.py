"""Moves of GRBL's X axis, checked before and after."""

from collections.abc import Callable

from ...errors import DeviceError, LinkError, PositionLostError
from ...interfaces import Clock
from ..maker_stage import Move, Spot
from .codes import restart_error, stop_error
from .console import ATTEMPTS, JOG_CANCEL, Console
from .reports import REPORTS_PER_OFFSET, Report
from .setup import ACCELERATION_MM_S2, STEPS_PER_MM, Setup
from .targets import JogsToAnOffset, PlainMoves, Targets

POLL_MARGIN_S = 0.001  # a poll that comes too soon costs a whole report
FIRST_POLL_S, SLOWEST_POLL_S = 0.0005, 0.02
OVERDUE_SHARE, OVERDUE_S = 0.2, 0.5
LOOKAHEAD_S = 0.06  # of pulses that GRBL has prepared, and that a feed hold no longer changes
QUIET_S = 0.006  # before the end of a move, so that no report delays the one that tells of it
SECOND_LOOK_S = 0.05


class Axis:
    """Counts GRBL's machine position in microsteps, rising away from the home switch."""

    def __init__(self, console: Console, clock: Clock, setup: Setup) -> None:
        self._console, self._clock, self._setup = console, clock, setup
        self._targets: Targets = (
            PlainMoves(console) if setup.firmware == "grblHAL" else JogsToAnOffset(console, setup)
        )
        self._scale = setup.settings[STEPS_PER_MM]
        self._acceleration = setup.settings[ACCELERATION_MM_S2] * self._scale
        self._position = self._target = 0
        self._due_s = self._overdue_s = self._released_s = 0.0
        self._acknowledged = False
        self._cancel_watch: Callable[[], None] = lambda: None

    def aim(self, target: int) -> None:
        for _ in range(2 * ATTEMPTS):
            report, is_right = self._targets.aim(self._mm(target))
            if self._count(report) != self._position:
                self._require_in_place()
            elif is_right and report.state == "Idle":
                self._target = target
                return
        raise self._garbled("a target")

    def begin(self, speed: float) -> None:
        """A line that got no answer is not repeated: it may have run, and been stopped."""
        speed = min(speed, self._setup.top_steps_per_s)
        feed = max(60 * speed / self._scale, 1.0)
        line, reply = self._targets.line(f"{feed:.{0 if feed >= 1000 else 2}f}"), None
        move = Move(self._target, speed, self._acceleration, self._acceleration)
        for _ in range(ATTEMPTS):
            if (reply := self._console.exchange(line)[0]) in ("ok", None):
                self._acknowledged = reply == "ok"
                return self._expect(move)
        raise self._console.failure(line, reply)

    def arrive(self, speed: float) -> Spot:
        """See a move to its target, with further ones only if the line is known to be at fault."""
        target = self._target
        for _ in range(ATTEMPTS):
            if not self._is_there(report := self._await_end()):
                self._console.listen(SECOND_LOOK_S)
                report = self._await_end()
            if self._is_there(report):
                self._position = target
                self._targets.arrived()
                self._released_s = self._clock.now_s() + self._setup.idle_delay_s
                return Spot(target, report.on_switch)
            start = self._position
            self.halt()
            if self.follow().position != target and not report.moving:
                self._require_known_reason(start)
            self.aim(target)
            self.begin(speed)
        self.halt()
        raise self._garbled("a move")

    def await_release(self) -> None:
        self._console.listen(self._released_s - self._setup.deaf_s - self._clock.now_s())

    def halt(self) -> str:
        """Brake any move, and return the state that GRBL is left in."""
        self.end_watch()
        braking_s = self._setup.top_steps_per_s / self._acceleration
        for _ in range(ATTEMPTS):
            self._console.send(JOG_CANCEL)
            if (report := self._console.report()).state == "Run":
                self._console.hold()
            if report.moving:
                report = self._await_rest(self._clock.now_s() + braking_s + OVERDUE_S)
            if not report.moving:
                return (self._console.reset() if report.state == "Hold" else report).state
        raise DeviceError(f"{self._console.name} does not stop. Switch off the motor's supply.")

    def locate(self) -> Spot:
        self._targets.clear()
        spot = self._confirmed_spot()
        self._position = spot.position
        self._targets.rests_at(self._mm(spot.position))
        return spot

    def follow(self) -> Spot:
        """`locate`, unless the count has the look of a restart whose greeting was lost."""
        zero_was_near = self._is_on_the_way(0, self._position)
        if (spot := self.locate()).position == 0 and not zero_was_near:
            raise restart_error(self._console.name)
        return spot

    def confirm_switch(self, spot: Spot) -> Spot:
        """Read the switch until it says the same twice. One that never does counts as closed."""
        for _ in range(ATTEMPTS):
            last, spot = spot, spot._replace(on_switch=self._console.report().on_switch)
            if spot == last:
                return spot
        return spot._replace(on_switch=True)

    def end_watch(self) -> None:
        self._cancel_watch()

    def _expect(self, move: Move) -> None:
        """A hold in a jog's last stretch cannot cut it short. So look at the buttons there,
        however busy the caller is."""
        duration_s = move.duration_s(self._position)
        end_s = self._clock.now_s() + duration_s
        self._due_s = due_s = end_s + self._setup.deaf_s + POLL_MARGIN_S
        self._overdue_s = due_s + OVERDUE_SHARE * duration_s + OVERDUE_S
        last_stretch_s = end_s - move.speed / move.down - LOOKAHEAD_S

        def look() -> None:
            if last_stretch_s <= self._clock.now_s() <= due_s + SLOWEST_POLL_S:
                self._console.prompt()

        self.end_watch()
        self._cancel_watch = self._clock.every(SLOWEST_POLL_S, look)

    def _await_end(self) -> Report:
        try:
            self._console.listen(self._due_s - QUIET_S - self._clock.now_s())
        finally:
            self.end_watch()
        self._console.listen(self._due_s - self._clock.now_s())
        return self._await_rest(self._overdue_s)

    def _await_rest(self, deadline_s: float) -> Report:
        pause_s = FIRST_POLL_S
        while (report := self._console.report()).moving and self._clock.now_s() < deadline_s:
            self._console.listen(pause_s)
            pause_s = min(3 * pause_s, SLOWEST_POLL_S)
        return report

    def _require_known_reason(self, start: int) -> None:
        """A stop never ends a move beyond its target. A damaged line can."""
        never_heard = not self._acknowledged and self._position == start
        if self._is_on_the_way(self._position, start) and not never_heard:
            short_mm = abs(self._mm(self._target - self._position))
            raise stop_error(
                self._console.name, f"a move ended {short_mm:.3g} mm short, as after a feed hold"
            )

    def _require_in_place(self) -> None:
        if (found := self._confirmed_spot().position) == self._position:
            return
        if found == 0:
            raise restart_error(self._console.name)
        raise PositionLostError(
            f"{self._console.name} has moved by {self._mm(found - self._position):.3f} mm unasked. "
            "Check its cable, and that no pendant or other program drives it. Then run "
            "`mastage home`.",
            code="bad_line",
        )

    def _confirmed_spot(self) -> Spot:
        """What GRBL reports twice in a row, once it has told its work offset if that matters."""
        last, is_certain = None, False
        for _ in range(2 * ATTEMPTS + REPORTS_PER_OFFSET):
            report = self._console.report()
            is_certain = is_certain or report.is_certain
            if is_certain and report.state == "Idle":
                if (spot := Spot(self._count(report), report.on_switch)) == last:
                    return spot
                last = spot
        raise self._garbled("its position")

    def _is_there(self, report: Report) -> bool:
        return report.state == "Idle" and self._count(report) == self._target

    def _is_on_the_way(self, count: int, start: int) -> bool:
        return min(start, self._target) <= count <= max(start, self._target)

    def _count(self, report: Report) -> int:
        machine_mm = report.position * self._setup.report_unit_mm
        return round(self._setup.outward * machine_mm * self._scale)

    def _mm(self, count: int) -> float:
        return self._setup.outward * count / self._scale

    def _garbled(self, what: str) -> LinkError:
        return LinkError(
            f"{self._console.name} keeps garbling {what}. Check the cable, and keep it away from "
            "the motor's leads. Then run `mastage home`."
        )
