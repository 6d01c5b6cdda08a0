"""The shape of a scan in one stroke, and whether it beats stopping to read."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...configs.schema import Config
from ...physics.drive import Drive, MoveCosts
from .passages import WIDEST_BIN
from .scan_strategy import first_pass

# In wavelengths.
ROW_SPACING = 1 / 40  # or a step, if that is longer
SHORTEST_WAY_BACK, LONGEST_WAY_BACK = 0.4, 2.0

WAY_BACK_S = 0.16  # at the cruise speed; a slow stage makes less of a delay, and so needs less
WORTH_IT = 0.65  # of the time that stopping takes; a stroke may have to be repeated
READINGS_PER_ROW = 2
BUSY_SHARE = 0.9  # of the time between two trigger pulses, what a reading may take


@dataclass(frozen=True)
class StrokePlan:
    config: Config
    drive: Drive
    trigger_limit: int = 0  # the most microsteps between trigger pulses; 0 without a trigger

    @property
    def stride(self) -> int:
        """The steps from one row of the scan to the next."""
        return max(int(ROW_SPACING * self._steps_per_wavelength), 1)

    @property
    def route(self) -> tuple[int, int, int]:
        """From end to end, and part of the way back."""
        geometry, wavelength = self.config.geometry, self._steps_per_wavelength
        last, back = geometry.position_count - 1, WAY_BACK_S * self.drive.cruise_rad_s()
        back = max(back / geometry.step_rad, SHORTEST_WAY_BACK * wavelength)
        back = min(back, LONGEST_WAY_BACK * wavelength, last / 2)
        return 0, last, last - math.ceil(back)

    @property
    def row_steps(self) -> list[int]:
        return sorted({0, *range(self.route[1], 0, -self.stride)})

    @property
    def spacing(self) -> int:
        """The microsteps from one reading to the next."""
        row_steps = min(self.stride, WIDEST_BIN * self._steps_per_wavelength)
        wanted = max(round(row_steps * self.config.geometry.microsteps / READINGS_PER_ROW), 1)
        return min(wanted, self.trigger_limit or wanted)

    @property
    def wanted_period_s(self) -> float:
        return self._busy_rad / self.drive.cruise_rad_s()

    def cruise_rad_s(self, period_s: float) -> float:
        """A receiver that reads only so often slows the stroke down."""
        widest_rad = WIDEST_BIN * self._steps_per_wavelength * self.config.geometry.step_rad
        reading_rad = min(widest_rad, self._busy_rad) if self.trigger_limit else widest_rad
        return self.drive.cruise_rad_s(reading_rad / period_s if period_s else math.inf)

    def is_chosen(self, period_s: float, reading_s: float) -> bool:
        """For a receiver that reads so often on the move, and takes so long at rest."""
        config = self.config
        if config.scan.method != "auto":
            return config.scan.method == "stroke"
        if config.scan.points != "auto":
            return False
        stroke_s = self.costs(self.route, self.cruise_rad_s(period_s)).time_s.sum()
        _, last, end = self.route
        stops = [*first_pass(config), last // 3]  # with a check
        hops_s = self.costs([*stops, end]).time_s.sum()
        return bool(stroke_s < WORTH_IT * (hops_s + len(stops) * reading_s))

    def costs(self, steps: Sequence[int], cruise_rad_s: float = math.inf) -> MoveCosts:
        """Of the moves from each of these steps to the next."""
        hops = abs(np.diff(np.array(steps, dtype=np.float64)))
        return self.drive.costs(hops * self.config.geometry.step_rad, cruise_rad_s)

    @property
    def _busy_rad(self) -> float:
        return BUSY_SHARE * self.spacing * self.config.geometry.microstep_rad

    @property
    def _steps_per_wavelength(self) -> float:
        return self.config.link.wavelength_m / self.config.geometry.step_m
