"""Two-pass homing, made of our own controller's one primitive: step until the switch changes."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ....physics.geometry import Geometry
from ....physics.motor import STEPS_PER_SLIP
from ...errors import DeviceError, SetupError
from .protocol import MAX_COUNT, SLOWEST_INTERVAL_TICKS, Fault, Report, State

SLOW_PASS_FACTOR = 4
PRESSED_M = 6e-3  # no switch stays closed for longer than this, or three home offsets

Seek = Callable[[int, int], Report]
"""Takes the most steps to make, negative toward the switch, and the ticks between them."""


class SwitchPoints(NamedTuple):
    """The counts at which the switch closed and opened again, both at slow speed."""

    closed: int
    opened: int


class SwitchSearch:
    """Keeps track of how far away the switch can be, so that a dead one grinds little."""

    def __init__(self, geometry: Geometry, fast_ticks: int, seek: Seek) -> None:
        self._geometry, self._seek = geometry, seek
        self._fast_ticks = fast_ticks
        self.slow_ticks = min(SLOW_PASS_FACTOR * fast_ticks, SLOWEST_INTERVAL_TICKS)
        pressed_m = max(PRESSED_M, 3 * geometry.home_offset_m)
        self._slip = STEPS_PER_SLIP * geometry.microsteps
        self._near = min(math.ceil(pressed_m / geometry.microstep_m) + self._slip, MAX_COUNT)
        self._whole_stage = min(geometry.reach_microsteps + self._near, MAX_COUNT)
        self._farthest = self._whole_stage

    def allow_for(self, steps: int) -> None:
        """Note a move. At worst it loses every step toward the switch, and none away from it."""
        self._farthest = min(self._farthest + max(steps, 0) + self._slip, self._whole_stage)

    def run(self) -> SwitchPoints:
        farthest, self._farthest = self._farthest, self._whole_stage
        self._leave()
        self._approach(farthest, self._fast_ticks)
        self._leave()
        points = SwitchPoints(self._approach(self._near, self.slow_ticks), self._leave())
        self._farthest = points.opened - points.closed + self._slip
        return points

    def _leave(self) -> int:
        report = self._seek(self._near, self.slow_ticks)
        if report.fault is Fault.LIMIT_SWITCH:
            raise DeviceError(
                "the home and limit switches both read closed, so one is stuck and the position "
                "is unknown. Check them, and their settings under `devices.stage.mastage`."
            )
        if State.FOUND not in report.state:
            raise DeviceError(
                "the home switch is stuck: it stayed closed while the stage was driven away from "
                f"it for {self._mm(self._near)}, so the position is unknown. Check the "
                "switch, `devices.stage.mastage.home_switch`, and that the motor turns the right "
                "way."
            )
        return report.mark

    def _approach(self, steps: int, interval_ticks: int) -> int:
        report = self._seek(-steps, interval_ticks)
        if State.FOUND not in report.state:
            cut_short = steps < self._whole_stage
            by_hand = " If the stage was moved by hand, home it again." if cut_short else ""
            raise SetupError(  # searching again would only grind at the hard stop
                f"the home switch seems dead: it never closed in {self._mm(steps)} of travel "
                "toward it, so the position is unknown. Check its wires, and that the motor has "
                f"power, turns the right way, and can start at `stage.homing_speed_rad_s`.{by_hand}"
            )
        return report.mark

    def _mm(self, steps: int) -> str:
        return f"{steps * self._geometry.microstep_m * 1e3:.1f} mm"
