"""Jogs of GRBL's X axis, checked before and after, as the line has no checksum.

A target that loses its decimal point would send the carriage into a hard stop. So the target
goes in as a work offset (G92, which is not stored) and is read back; each jog then goes to 0.
"""

from ...errors import DeviceError, LinkError, PositionLostError
from ...interfaces import Clock
from ..maker_stage import Move, Spot
from .console import ATTEMPTS, JOG_CANCEL, Console, Report
from .setup import (
    ACCELERATION_MM_S2,
    STEPS_PER_MM,
    Setup,
    idle_delay_s,
    top_steps_per_s,
)

# One wrong bit makes G92 into F92, G93 or G90, and the line into a rapid move. Each of those
# then repeats a word that stands before it, so GRBL refuses the line. The x is small because X is
# one bit from the byte that resets GRBL.
SET_OFFSET = "F0G21G94G90G92x"

POLL_MARGIN_S = 0.001  # a poll that comes too soon costs a whole report
FIRST_POLL_S, SLOWEST_POLL_S = 0.0005, 0.2
OVERDUE_SHARE, OVERDUE_S = 0.2, 0.5
_MOVING = ("Jog", "Run")  # a true homing cycle sends no reports; "Home" is a refused `$H`


class Axis:
    """Counts GRBL's machine position in microsteps, rising away from the home switch."""

    def __init__(self, console: Console, clock: Clock, setup: Setup) -> None:
        self._console, self._clock, self._setup = console, clock, setup
        settings, self._scale = setup.settings, setup.settings[STEPS_PER_MM]
        self._acceleration = settings[ACCELERATION_MM_S2] * self._scale
        self._top_speed = top_steps_per_s(settings)
        self._position = self._target = 0
        self._offset_mm = 0.0
        self._parser_mm = 0.0  # G92 counts from the last target as written, not as stepped
        self._duration_s = self._due_s = 0.0

    def aim(self, target: int) -> None:
        """Put the work frame's 0 on the target."""
        target_mm, elsewhere = self._mm(target), None
        tolerance_mm = max(1.1 * self._setup.resolution_mm, 0.3 / self._scale)
        for _ in range(2 * ATTEMPTS):
            report = self._report_after(f"{SET_OFFSET}{self._parser_mm - target_mm:.5f}")
            if report is None:
                continue
            if (position := self._count(report)) == elsewhere:
                raise self._moved_unbidden(position)
            miss_mm = self._offset_mm - target_mm
            if position != self._position:
                elsewhere = position
            elif abs(miss_mm) <= tolerance_mm:
                return
            elif abs(miss_mm) * self._scale < 2:  # the last target lay between two steps
                self._parser_mm += miss_mm
        raise self._garbled("a target")

    def jog(self, target: int, speed: float) -> None:
        speed = min(speed, self._top_speed)
        feed = max(60 * speed / self._scale, 1.0)
        self._command(f"$J=F{feed:.{0 if feed >= 1000 else 2}f}x.0")
        move = Move(target, speed, self._acceleration, self._acceleration)
        self._duration_s = move.duration_s(self._position)
        still_s = idle_delay_s(self._setup.settings) + POLL_MARGIN_S
        self._target, self._due_s = target, self._clock.now_s() + self._duration_s + still_s

    def arrive(self, target: int, speed: float) -> Spot:
        """See a jog to its target, with further jogs if the line was damaged on its way."""
        for _ in range(ATTEMPTS):
            self._console.listen(self._due_s - self._clock.now_s())
            report = self._await_rest(OVERDUE_SHARE * self._duration_s + OVERDUE_S)
            if report.state == "Idle" and self._count(report) == target:
                self._position, self._parser_mm = target, self._offset_mm
                return Spot(target, report.on_switch)
            self.halt()
            self.follow()
            self.aim(target)
            self.jog(target, speed)
        self.halt()
        raise self._garbled("a move")

    def halt(self) -> str:
        """Brake any jog, and return the state that GRBL is left in."""
        braking_s = self._top_speed / self._acceleration
        for _ in range(ATTEMPTS):
            self._console.send(JOG_CANCEL)
            if (state := self._await_rest(braking_s + OVERDUE_S).state) not in _MOVING:
                return state
        raise DeviceError(f"{self._console.name} does not stop. Switch off the motor's supply.")

    def locate(self) -> Spot:
        """Take on the position that GRBL reports twice in a row."""
        last = None
        for _ in range(2 * ATTEMPTS):
            if (report := self._report_after("G92.1")) is not None:
                if (spot := Spot(self._count(report), report.on_switch)) == last:
                    self._position, self._parser_mm = spot.position, self._mm(spot.position)
                    return spot
                last = spot
        raise self._garbled("its position")

    def follow(self) -> Spot:
        """`locate`, unless the count has the look of a restart whose greeting was lost."""
        before = self._position
        if (spot := self.locate()).position == 0 and 0 not in (before, self._target):
            raise self._moved_unbidden(0, before)
        return spot

    def confirm_switch(self, spot: Spot) -> Spot:
        """Read the switch until it says the same twice. One that never does counts as closed."""
        for _ in range(ATTEMPTS):
            last, spot = spot, spot._replace(on_switch=self._console.report().on_switch)
            if spot == last:
                return spot
        return spot._replace(on_switch=True)

    def _require_usable(self, state: str) -> None:
        if state == "Alarm":
            raise PositionLostError(
                f"{self._console.name} is locked by an alarm, so the position is unknown. "
                "Run `mastage home`."
            )
        if state not in ("Idle", *_MOVING):
            raise DeviceError(
                f"{self._console.name} is in the state `{state}`; the position is still known. "
                "Check its hold and door inputs, and its cable, as a damaged byte can do the same. "
                "Then run `mastage home`."
            )

    def _await_rest(self, patience_s: float) -> Report:
        deadline_s, pause_s = self._clock.now_s() + patience_s, FIRST_POLL_S
        while (report := self._console.report()).state in _MOVING:
            if self._clock.now_s() > deadline_s:
                break
            self._console.listen(pause_s)
            pause_s = min(3 * pause_s, SLOWEST_POLL_S)
        return report

    def _command(self, line: str) -> None:
        try:
            self._console.command(line)
        except PositionLostError:
            raise
        except DeviceError:
            self._require_usable(self._console.report().state)  # the likelier cause
            raise

    def _report_after(self, offset_line: str) -> Report | None:
        """Change the work offset. The next report holds it, unless that one goes astray."""
        self._command(offset_line)
        report = self._console.report()
        self._require_usable(report.state)
        if report.offset is None or report.state != "Idle":
            return None
        self._offset_mm = report.offset * self._setup.report_unit_mm
        return report

    def _count(self, report: Report) -> int:
        offset_mm = self._offset_mm if report.in_work_frame else 0.0
        machine_mm = report.position * self._setup.report_unit_mm + offset_mm
        return round(self._setup.outward * machine_mm * self._scale)

    def _mm(self, count: int) -> float:
        return self._setup.outward * count / self._scale

    def _moved_unbidden(self, found: int, expected: int | None = None) -> PositionLostError:
        expected_mm = self._mm(self._position if expected is None else expected)
        return PositionLostError(
            f"{self._console.name} reports X = {self._mm(found):.3f} mm, but was left at "
            f"{expected_mm:.3f} mm, so the position is unknown. It has probably restarted. "
            "Run `mastage home`."
        )

    def _garbled(self, what: str) -> LinkError:
        return LinkError(
            f"{self._console.name} keeps garbling {what}. Check the cable, and keep it away from "
            "the motor's leads. Then run `mastage home`."
        )
