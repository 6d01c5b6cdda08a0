"""The position and transmit power that make a block most efficient, the move's cost included."""

from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...calibration.drive import MotorSource, resolve_drive
from ...configs.errors import InputError
from ...configs.schema import Config
from ...physics.units import Array
from .gain_checks import as_gain, blank_out_unknown, is_all_known
from .move_table import MoveTable
from .search import Search

BATCH_VALUES = 1 << 20  # gains searched at once; this bounds the working memory


class Plan(NamedTuple):
    """Numbers for one channel; for a batch, arrays with one entry for each channel."""

    step: Any
    position_m: Any
    power_w: Any
    efficiency: Any  # bit/Hz/J
    efficiency_stay: Any  # at the start, with the best power there
    speed_m_s: Any  # the peak
    move_s: Any  # with settling
    move_j: Any
    cruise_rad_s: Any  # the speed limit to hand to `Drive.profile`


class Planner:
    """Plans for a config's stage and link, with its calibration, or else its nameplate."""

    def __init__(self, config: Config, motor: MotorSource = None) -> None:
        self.drive = resolve_drive(config, motor)
        self.positions_m = config.geometry.positions_m
        self._config, self._radius_m = config, config.geometry.radius_m
        self._moves = MoveTable.cheapest(config, self.drive)
        self._last_search: tuple[object, Search] | None = None

    def solve(
        self,
        gain: ArrayLike,
        *,
        start_step: int | None = None,
        max_power_w: float | None = None,
        min_power_w: float = 0.0,
    ) -> Plan:
        """The best plan for a linear |h|² of shape (J,), or for each row of one of shape (N, J).

        A position whose gain is NaN is never chosen, and the nearest wins a tie. The power
        limits are the transmitter's: `max_power_w` can only lower the config's.
        """
        gain = as_gain(gain, len(self.positions_m))
        search = self._search(start_step, min_power_w, max_power_w)
        if gain.ndim == 2:
            rows = max(BATCH_VALUES // gain.shape[1], 1)
            batches = (gain[row : row + rows] for row in range(0, len(gain), rows))
            plans = [self._solve_many(batch, search) for batch in batches]
            return Plan(*map(np.concatenate, zip(*plans, strict=True)))
        if is_all_known(gain):
            return self._solve_one(gain[search.steps], search)
        return Plan(*(field.item() for field in self._solve_many(gain[None], search)))

    def efficiencies(
        self,
        gain: ArrayLike,
        *,
        start_step: int | None = None,
        max_power_w: float | None = None,
        min_power_w: float = 0.0,
    ) -> Array:
        """Each position's best efficiency; NaN where it is out of reach or its gain is NaN."""
        gain = blank_out_unknown(as_gain(gain, len(self.positions_m)))
        search = self._search(start_step, min_power_w, max_power_w)
        in_reach, result = np.maximum(gain[..., search.steps], 0.0), np.full(gain.shape, np.nan)
        _, result[..., search.steps] = search.best(in_reach, search.overhead_w)
        return np.where(gain < 0, np.nan, result)

    def explain(self, plan: Plan) -> str | None:
        """Why a plan for one channel stays put or moves slower than v_max; None if neither."""
        if np.ndim(plan.step):
            raise InputError("`explain` takes the plan for one channel, not for a batch.")
        return self._moves.why_slow(plan.move_s) if plan.move_s else self._moves.why_stay()

    def pulse_times_s(self, steps: int) -> Array:
        """When each microstep falls in the planned move of so many full steps, from its start."""
        geometry, cruises_rad_s = self._config.geometry, self._moves.costs.cruise_rad_s
        if not isinstance(steps, Integral) or not 0 <= steps < len(cruises_rad_s):
            raise InputError(
                f"`steps` is {steps}, but should be a whole number from 0 to "
                f"{len(cruises_rad_s) - 1}, the longest move that fits the stage and the block."
            )
        if steps == 0:
            return np.empty(0)
        profile = self.drive.profile(steps * geometry.step_rad, cruises_rad_s.item(steps))
        return profile.pulse_times_s(steps * geometry.microsteps)

    def with_backlash(self, plan: Plan, distance_rad: float) -> Plan:
        """The plan, with the time and energy of the distance that the shaft must really turn."""
        costs = self.drive.costs(np.array([distance_rad]), plan.cruise_rad_s)
        return plan._replace(move_s=costs.time_s.item(), move_j=costs.energy_j.item())

    def _search(self, start_step: int | None, low_w: float, high_w: float | None) -> Search:
        arguments, last = (start_step, low_w, high_w), self._last_search
        if last and last[0] == arguments:
            return last[1]
        search = self._moves.search(self._start(start_step), *self._limits_w(low_w, high_w))
        self._last_search = arguments, search
        return search

    def _start(self, step: int | None) -> int:
        if step is None:
            return self._config.start_step
        if not isinstance(step, Integral) or not 0 <= step < len(self.positions_m):
            raise InputError(
                f"`start_step` is {step}, but should be a whole number "
                f"from 0 to {len(self.positions_m) - 1}."
            )
        return int(step)

    def _limits_w(self, low_w: float, high_w: float | None) -> tuple[float, float]:
        ceiling_w = self._config.link.max_power_w
        high_w = ceiling_w if high_w is None else min(high_w, ceiling_w)
        if not (0 <= low_w <= high_w and high_w > 0):
            raise InputError(
                f"no transmit power lies between the lowest allowed, {low_w:g} W, and the "
                f"highest, {high_w:g} W. Check `link.max_power_dbm` and the transmitter's range."
            )
        return float(low_w), float(high_w)

    def _solve_one(self, in_reach: Array, search: Search) -> Plan:
        column, power_w, efficiency = search.one(in_reach)
        _, stay = search.best_at(in_reach, search.start)
        step, away = search.steps.start + column, abs(column - search.start)
        time_s, energy_j, peak_rad_s, cruise_rad_s = self._moves.costs
        speed_m_s = peak_rad_s.item(away) * self._radius_m
        move = speed_m_s, time_s.item(away), energy_j.item(away), cruise_rad_s.item(away)
        return Plan(step, self.positions_m.item(step), power_w, efficiency, stay, *move)

    def _solve_many(self, gain: Array, search: Search) -> Plan:
        known = blank_out_unknown(gain)
        if known is not gain and (known[:, search.steps].max(axis=1) < 0).any():
            raise self._nothing_in_reach(search)
        column, power_w, efficiency = search.many(known[:, search.steps])
        stay = search.staying(gain[:, search.steps])
        step, away = search.steps.start + column, np.abs(column - search.start)
        time_s, energy_j, peak_rad_s, cruise_rad_s = (part.take(away) for part in self._moves.costs)
        move = peak_rad_s * self._radius_m, time_s, energy_j, cruise_rad_s
        return Plan(step, self.positions_m.take(step), power_w, efficiency, stay, *move)

    def _nothing_in_reach(self, search: Search) -> InputError:
        low_mm, start_mm, high_mm = self.positions_m[search.steps][[0, search.start, -1]] * 1e3
        return InputError(
            f"no position with a known gain is in reach: from {start_mm:.1f} mm, a block of "
            f"{self._config.link.block_s:g} s allows {low_mm:.1f} to {high_mm:.1f} mm. "
            "Scan there, or change `stage.start_mm` or `link.block_s`."
        )
