"""Moves of GRBL's X axis, checked before and after."""

import re
from collections.abc import Iterator

from ...errors import LinkError, PositionLostError
from ...interfaces import Clock
from ..maker_stage import Move, Spot
from ..stops import stopped_short
from .codes import restart_error
from .console import ATTEMPTS, Console
from .reports import REPORTS_PER_OFFSET, Report
from .setup import ACCELERATION_MM_S2, STEPS_PER_MM, Setup
from .targets import MachineTargets, OffsetTargets, Targets

POLL_MARGIN_S = 0.002  # a poll that comes too soon costs a whole report
FIRST_POLL_S, SLOWEST_POLL_S = 0.0005, 0.02
OVERDUE_SHARE, OVERDUE_S = 0.2, 0.5
SECOND_LOOK_S = 0.05


class Axis:
    """Counts GRBL's machine position in microsteps, rising away from the home switch."""

    def __init__(self, console: Console, clock: Clock, setup: Setup) -> None:
        self._console, self._clock, self._setup = console, clock, setup
        self._targets: Targets = (
            MachineTargets(console)
            if setup.firmware == "grblHAL"
            else OffsetTargets(console, setup)
        )
        self._scale = setup.settings[STEPS_PER_MM]
        self._acceleration = setup.settings[ACCELERATION_MM_S2] * self._scale
        self._position = self._target = 0
        self._speed = self._due_s = self._overdue_s = self._released_s = 0.0
        self._cruises = False  # the move is long enough for too high a speed to matter

    def aim(self, target: int, speed: float) -> None:
        self._speed = min(speed, self._setup.top_steps_per_s)
        mm_min = max(60 * self._speed / self._scale, 1.0)
        feed = f"F{mm_min:#.{0 if mm_min >= 1000 else 2}f}"  # the point keeps further digits out
        self._cruises = abs(target - self._position) * self._acceleration > self._speed**2
        for _ in range(2 * ATTEMPTS):
            report, is_right = self._targets.aim(self._mm(target), feed)
            if self._count(report) != self._position:
                self._require_in_place()
            elif is_right and report.state == "Idle" and self._has_feed(mm_min):
                self._target = target
                return
        raise self._garbled("a target")

    def begin(self) -> None:
        """A line that got no answer is not repeated: it may have run, and been stopped."""
        line, reply = self._targets.line(), None
        for _ in range(ATTEMPTS):
            if (reply := self._console.exchange(line)[0]) in ("ok", None):
                return self._expect_end()
            self.aim(self._target, self._speed)
        raise self._console.failure(line, reply)

    def arrive(self) -> Spot:
        """See a move to its target, with further ones only if the line is known to be at fault."""
        target = self._target
        for _ in range(ATTEMPTS):
            self._require_no_rapid()
            self._console.listen(self._due_s - self._clock.now_s())
            if not self._is_there(report := self._await_end()) and not report.moving:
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
            self.aim(target, self._speed)
            self.begin()
        self.halt()
        raise self._garbled("a move")

    def await_release(self) -> None:
        self._console.listen(self._released_s - self._setup.deaf_s - self._clock.now_s())

    def halt(self) -> str:
        """Brake any move, and return the state that GRBL is left in."""
        if not (report := self._console.report()).moving and not self._console.is_holding:
            return report.state
        braking_s = self._setup.top_steps_per_s / self._acceleration
        for _ in range(ATTEMPTS):
            self._console.hold()
            deadline_s = self._clock.now_s() + braking_s + OVERDUE_S
            if any(not report.moving for report in self._reports(deadline_s)):
                return self._console.reset().state
        self._console.reset()
        raise PositionLostError(
            f"{self._console.name} did not brake, so it was reset, and the position is unknown. "
            "Check its cable, then run `mastage home`.",
            code="bad_line",
        )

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

    def _has_feed(self, mm_min: float) -> bool:
        """A damaged digit could stall the motor. FluidNC shows mm even if `$13` says inches."""
        if not (modes := self._modes()):
            return True
        shown = re.search(r" F(\d+\.?\d*)[ \]]", modes)
        return shown is not None and any(
            abs(float(shown[1]) - mm_min / unit_mm) <= 1
            for unit_mm in (1.0, self._setup.report_unit_mm)
        )

    def _require_no_rapid(self) -> None:
        """G0 is one bit from G1."""
        if all(":G0 " in self._modes() for _ in range(2)) and self._has_begun():
            self.halt()
            raise PositionLostError(
                f"{self._console.name} got a damaged line and moved at its top rate, so the motor "
                "may have stalled. Check the cable, then run `mastage home`.",
                code="bad_line",
            )

    def _has_begun(self) -> bool:
        report = self._console.report()
        return report.moving or self._count(report) != self._position

    def _modes(self) -> str:
        return " ".join(self._console.command("$G", optional=True)) if self._cruises else ""

    def _expect_end(self) -> None:
        move = Move(self._target, self._speed, self._acceleration, self._acceleration)
        duration_s = move.duration_s(self._position)
        self._due_s = self._clock.now_s() + duration_s + self._setup.deaf_s + POLL_MARGIN_S
        self._overdue_s = self._due_s + OVERDUE_SHARE * duration_s + OVERDUE_S

    def _await_end(self) -> Report:
        """The first report of a move that is over, astray or overdue."""
        for report in self._reports(self._overdue_s):
            if not (report.moving and self._is_on_the_way(self._count(report), self._position)):
                return report
        return self._console.report()

    def _reports(self, deadline_s: float) -> Iterator[Report]:
        pause_s = FIRST_POLL_S
        while self._clock.now_s() < deadline_s:
            yield self._console.report()
            self._console.listen(pause_s)
            pause_s = min(3 * pause_s, SLOWEST_POLL_S)

    def _require_known_reason(self, start: int) -> None:
        """No stop ends a move beyond its target, or keeps it from starting and leaves no trace."""
        if self._is_on_the_way(self._position, start) and self._position != start:
            raise stopped_short(self._console.name, abs(self._target - self._position))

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
