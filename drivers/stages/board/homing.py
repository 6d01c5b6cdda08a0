"""Two-pass homing, made of our own controller's one primitive: step until the switch changes."""

import math
from typing import NamedTuple

from ....physics.geometry import Geometry
from ....physics.motor import STEPS_PER_SLIP
from ...errors import DeviceError, SetupError
from ..limit_switch import LIMIT_DEPTH_M, limit_closed_homeward, limit_stays_closed
from .axis import Axis
from .errors import INVERTING
from .protocol import (
    DEBOUNCE_TICKS,
    MAX_COUNT,
    SLOWEST_INTERVAL_TICKS,
    Fault,
    Report,
    Settings,
    State,
    Wiring,
)

SLOW_PASS_FACTOR = 4
MARKING_FACTOR = 8  # any faster, and the rotor's ringing and its lag with speed shift the marks
PRESSED_M = 6e-3  # no switch stays closed for longer than this, or three home offsets
ANSWER_TICKS = 16_000  # the board looks at its switches only once it has answered a command
_MIRROR = Wiring.INVERT_DIRECTION | Wiring.HOME_NORMALLY_CLOSED


class SwitchPoints(NamedTuple):
    """The counts at which the switch closed and opened again, both at slow speed."""

    closed: int
    opened: int


class SwitchSearch:
    """Keeps track of how far away the switch can be, so that a dead one grinds little."""

    def __init__(self, axis: Axis, geometry: Geometry, settings: Settings) -> None:
        self._axis, self._geometry, self._settings = axis, geometry, settings
        self._fast_ticks = settings.gentle_ticks
        self.slow_ticks = min(SLOW_PASS_FACTOR * self._fast_ticks, SLOWEST_INTERVAL_TICKS)
        self._marking_ticks = min(MARKING_FACTOR * self._fast_ticks, SLOWEST_INTERVAL_TICKS)
        pressed_m = max(PRESSED_M, 3 * geometry.home_offset_m)
        self._slip = STEPS_PER_SLIP * geometry.microsteps
        self._near = min(math.ceil(pressed_m / geometry.microstep_m) + self._slip, MAX_COUNT)
        self._whole_stage = min(geometry.reach_microsteps + self._near, MAX_COUNT)
        self._farthest = self._whole_stage

    def allow_for(self, steps: int) -> None:
        """Note a move. At worst it loses every step toward the switch, and none away from it."""
        self._farthest = min(self._farthest + max(steps, 0) + self._slip, self._whole_stage)

    def run(self, direction_proven: bool) -> SwitchPoints:
        """Unless a homing has proven the motor's direction, the count is not kept."""
        farthest, self._farthest = self._farthest, self._whole_stage
        self._leave(self.slow_ticks)
        if direction_proven:
            self._approach(farthest, self._fast_ticks)
        else:
            self._leave_limit()
            self._require_found(self._mirrored_seek(farthest, self._fast_ticks), farthest)
        self._leave(self.slow_ticks)
        closed = self._approach(self._near, self._marking_ticks)
        points = SwitchPoints(closed, self._leave(self._marking_ticks))
        self._farthest = points.opened - points.closed + self._slip
        return points

    def _leave(self, interval_ticks: int) -> int:
        report = self._axis.seek(self._near, interval_ticks)
        if report.fault is Fault.LIMIT_SWITCH:
            raise DeviceError(
                "the home and limit switches both read closed, so one is stuck and the position "
                "is unknown. Check them, and their settings under `devices.stage.mastage`.",
                code="switch",
            )
        if State.FOUND not in report.state:
            raise DeviceError(
                "the home switch is stuck: it stayed closed while the stage was driven away from "
                f"it for {self._mm(self._near)}, so the position is unknown. Check the switch, and "
                "`home_switch`, `invert_direction` and `shield` under `devices.stage.mastage`.",
                code="switch",
            )
        return report.mark

    def _approach(self, steps: int, interval_ticks: int) -> int:
        report = self._axis.seek(-steps, interval_ticks)
        self._require_found(report, steps)
        return report.mark

    def _mirrored_seek(self, steps: int, interval_ticks: int) -> Report:
        """Seek home, and stop at a closed limit switch.

        The first image watches that switch only on the way out. With DIR and the home switch
        both inverted, a seek outward is one toward home, on every image.
        """
        self._axis.configure(self._settings._replace(wiring=self._settings.wiring ^ _MIRROR))
        report = self._axis.seek(steps, interval_ticks)
        self._axis.configure(self._settings)
        return report

    def _leave_limit(self) -> None:
        if self._is_on_limit():
            steps = math.ceil(LIMIT_DEPTH_M / self._geometry.microstep_m)
            self._axis.seek(-steps, self._fast_ticks)
            if self._is_on_limit():
                raise limit_stays_closed(INVERTING)

    def _is_on_limit(self) -> bool:
        """Tries one step, so late that a closed switch prevents it."""
        ticks = max(self._settings.debounce * DEBOUNCE_TICKS + ANSWER_TICKS, self._fast_ticks)
        return self._mirrored_seek(1, ticks).fault is Fault.LIMIT_SWITCH

    def _require_found(self, report: Report, steps: int) -> None:
        if report.fault is Fault.LIMIT_SWITCH:
            raise limit_closed_homeward(INVERTING)
        if State.FOUND not in report.state:
            cut_short = steps < self._whole_stage
            by_hand = " If the stage was moved by hand, home it again." if cut_short else ""
            raise SetupError(  # searching again would only grind at the hard stop
                f"the home switch seems dead: it never closed in {self._mm(steps)} of travel "
                "toward it, so the position is unknown. If the carriage went the other way, change "
                f"{INVERTING}. If it stood still, check the motor's power, "
                "`stage.homing_speed_rad_s`, and `devices.stage.mastage.shield`: a CNC shield V4 "
                f"needs `v4`. Else check the switch's wires.{by_hand}",
                code="switch",
            )

    def _mm(self, steps: int) -> str:
        return f"{steps * self._geometry.microstep_m * 1e3:.1f} mm"
