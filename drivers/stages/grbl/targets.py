"""Two ways to tell a board where to go: GRBL's, and grblHAL's.

Neither jogs, as a feed hold leaves no trace on a jog. Both set the feed rate ahead of the move. A
reset clears it, so a move that is on the wire as someone presses abort is refused.
"""

import math
from typing import Protocol

from .console import Console
from .reports import Report
from .setup import STEPS_PER_MM, Setup

# One wrong bit makes G92 into F92, G93 or G90, and the line into a move. Each of those then
# repeats a word that stands before it, so GRBL refuses the line. The x is small because X is one
# bit from the byte that resets GRBL.
SET_OFFSET = "G94G90G92x"
PLAIN_MODES = "F0G21G90G94"  # without a feed rate, a move that lost its line end cannot join in


class Targets(Protocol):
    def clear(self) -> None:
        """Undo what earlier moves, or earlier users, left in force."""
        ...

    def rests_at(self, position_mm: float) -> None:
        """Take note of where a move was cut short."""
        ...

    def aim(self, target_mm: float, feed: str) -> tuple[Report, bool]:
        """Try to set a target. Returns a fresh report, and whether the target is right."""
        ...

    def line(self) -> str:
        """The line that goes there. G1 comes last, so that no tail of it is a rapid move."""
        ...

    def arrived(self) -> None: ...


class OffsetTargets:
    """The line has no checksum, and a target that loses its decimal point would send the
    carriage into a hard stop. So it goes in as a work offset (G92, which is not stored) and is
    read back; each move then goes to 0."""

    def __init__(self, console: Console, setup: Setup) -> None:
        self._console, self._setup = console, setup
        self._step_mm = 1 / setup.settings[STEPS_PER_MM]
        self._offset_mm = 0.0
        self._parser_mm = 0.0  # G92 counts from the last target as written, not as stepped

    def clear(self) -> None:
        self._console.command(f"{PLAIN_MODES}G92.1")

    def rests_at(self, position_mm: float) -> None:
        self._parser_mm = position_mm

    def aim(self, target_mm: float, feed: str) -> tuple[Report, bool]:
        decimals = max(math.ceil(math.log10(3 / self._step_mm)), 0)  # more digits, more to damage
        self._console.command(f"{feed}{SET_OFFSET}{self._parser_mm - target_mm:.{decimals}f}")
        if not (report := self._console.report()).has_offset:
            return report, False
        self._offset_mm = report.offset * self._setup.report_unit_mm
        miss_mm, step_mm = self._offset_mm - target_mm, self._step_mm
        is_right = abs(miss_mm) <= max(1.1 * self._setup.resolution_mm, 0.3 * step_mm)
        if not is_right and abs(miss_mm) < 2 * step_mm:  # the last target lay between two steps
            self._parser_mm += miss_mm
        return report, is_right

    def line(self) -> str:
        # A damaged digit then overshoots, which no stop does, and so can be corrected.
        return f"x{'-' if self._offset_mm < self._parser_mm else ''}.0G1"

    def arrived(self) -> None:
        self._parser_mm = self._offset_mm


class MachineTargets:
    """grblHAL stores every G92, so its targets cannot be read back before the move."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._target_mm = 0.0

    def clear(self) -> None:
        self._console.command(PLAIN_MODES)

    def rests_at(self, position_mm: float) -> None:
        """Its targets are absolute."""

    def aim(self, target_mm: float, feed: str) -> tuple[Report, bool]:
        self._target_mm = target_mm
        self._console.command(feed)
        return self._console.report(), True

    def line(self) -> str:
        return f"x{self._target_mm:.4f}G53G1"

    def arrived(self) -> None:
        """Its targets are absolute."""
