"""The position and transmit power that make a block most efficient, the move's cost included."""

import math
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..calibration.drive import resolve_drive
from ..configs.errors import InputError
from ..configs.schema import Config
from ..physics.drive import Drive, MoveCosts, burden_w
from ..physics.efficiency import best_of_one
from ..physics.units import Array
from .gains import as_gain, blank_out_unknown, is_all_known
from .search import Search

FEW_POSITIONS = 1000  # up to here, plain floats search one channel faster than arrays do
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

    def __init__(self, config: Config, motor: Drive | None = None) -> None:
        self.drive = resolve_drive(config, motor)
        self.positions_m = config.geometry.positions_m
        self._geometry, self._link = config.geometry, config.link
        self._start_step, self._max_power_w = config.start_step, config.link.max_power_w
        self._costs = _moves_that_fit(self.drive, config)
        resting_w = config.link.static_power_w + (self.drive.holding_w if config.stage.hold else 0)
        self._overhead_w = resting_w + burden_w(self._costs, config.link.block_s)
        self._last_search: tuple[object, int, Search] | None = None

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
        first, search = self._search(start_step, max_power_w, min_power_w)
        if gain.ndim == 2:
            rows = max(BATCH_VALUES // gain.shape[1], 1)
            batches = (gain[row : row + rows] for row in range(0, len(gain), rows))
            plans = [self._solve_many(batch, first, search) for batch in batches]
            return Plan(*map(np.concatenate, zip(*plans, strict=True)))
        if len(search.overhead_w) <= FEW_POSITIONS and is_all_known(gain):
            return self._solve_one(gain, first, search)
        return Plan(*(field.item() for field in self._solve_many(gain[None], first, search)))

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
        first, search = self._search(start_step, max_power_w, min_power_w)
        in_reach = np.s_[..., first : first + len(search.overhead_w)]
        result = np.full(gain.shape, np.nan)
        result[in_reach] = search.best(np.maximum(gain[in_reach], 0.0), search.overhead_w)[1]
        return np.where(gain < 0, np.nan, result)

    def explain(self, plan: Plan) -> str | None:
        """Why a plan for one channel stays put or moves slower than v_max; None if neither."""
        if np.ndim(plan.step):
            raise InputError("`explain` takes the plan for one channel, not for a batch.")
        return self._why_slow(plan) if plan.move_s else self._why_stay()

    def _search(self, start_step: Any, high_w: float | None, low_w: float) -> tuple[int, Search]:
        """The first step in reach, and the search over the steps from there."""
        arguments, last = (start_step, high_w, low_w), self._last_search
        if last and last[0] == arguments:
            return last[1:]
        start, count = self._checked_start(start_step), len(self.positions_m)
        below_w, above_w = self._overhead_w[start:0:-1], self._overhead_w[: count - start]
        overhead_w, limits_w = np.concatenate([below_w, above_w]), self._limits_w(low_w, high_w)
        search = Search(overhead_w, len(below_w), self._link.noise_w, *limits_w)
        self._last_search = (arguments, start - len(below_w), search)
        return start - len(below_w), search

    def _checked_start(self, start_step: Any) -> int:
        if start_step is None:
            return self._start_step
        if not isinstance(start_step, Integral) or not 0 <= int(start_step) < len(self.positions_m):
            raise InputError(
                f"`start_step` is {start_step}, but should be a whole number "
                f"from 0 to {len(self.positions_m) - 1}."
            )
        return int(start_step)

    def _limits_w(self, low_w: float, high_w: float | None) -> tuple[float, float]:
        high_w = self._max_power_w if high_w is None else min(high_w, self._max_power_w)
        if not (0 <= low_w <= high_w and high_w > 0):
            raise InputError(
                f"no transmit power lies between the lowest allowed, {low_w:g} W, and the "
                f"highest, {high_w:g} W. Check `link.max_power_dbm` and the transmitter's range."
            )
        return float(low_w), float(high_w)

    def _solve_one(self, gain: Array, first: int, search: Search) -> Plan:
        column, power_w, efficiency = search.one(gain[first:])
        stay_snr = gain.item(first + search.start) / search.noise_w
        _, stay = best_of_one(stay_snr, self._overhead_w.item(0), search.low_w, search.high_w)
        step, away = first + column, abs(column - search.start)
        time_s, energy_j, peak_rad_s, cruise_rad_s = self._costs
        speed_m_s = peak_rad_s.item(away) * self._geometry.radius_m
        move = speed_m_s, time_s.item(away), energy_j.item(away), cruise_rad_s.item(away)
        return Plan(step, self.positions_m.item(step), power_w, efficiency, stay, *move)

    def _solve_many(self, gain: Array, first: int, search: Search) -> Plan:
        known = blank_out_unknown(gain)
        in_reach = known[:, first : first + len(search.overhead_w)]
        if known is not gain and (in_reach.max(axis=1) < 0).any():
            raise self._nothing_in_reach(first, search)
        column, power_w, efficiency = search.many(in_reach)
        _, stay = search.best(gain[:, first + search.start], self._overhead_w[0])
        step, away = first + column, np.abs(column - search.start)
        time_s, energy_j, peak_rad_s, cruise_rad_s = (part[away] for part in self._costs)
        move = peak_rad_s * self._geometry.radius_m, time_s, energy_j, cruise_rad_s
        return Plan(step, self.positions_m[step], power_w, efficiency, stay, *move)

    def _nothing_in_reach(self, first: int, search: Search) -> InputError:
        steps = first + np.array([0, search.start, len(search.overhead_w) - 1])
        low_mm, start_mm, high_mm = self.positions_m[steps] * 1e3
        return InputError(
            f"no position with a known gain is in reach: from {start_mm:.1f} mm, a block of "
            f"{self._link.block_s:g} s allows {low_mm:.1f} to {high_mm:.1f} mm. "
            "Scan there, or change `stage.start_mm` or `link.block_s`."
        )

    def _why_stay(self) -> str:
        if self.drive.top_speed_rad_s <= 0:
            return "The antenna stays put: the motor's usable torque does not overcome friction."
        if len(self._overhead_w) == 1:
            return (
                "The antenna stays put: not even one step fits in the block of "
                f"{self._link.block_s:g} s."
            )
        return (
            "The antenna stays put: no position in reach has enough extra gain to repay a move, "
            f"which takes at least {self._costs.time_s[1] * 1e3:.3g} ms "
            f"and {self._costs.energy_j[1] * 1e3:.3g} mJ."
        )

    def _why_slow(self, plan: Plan) -> str | None:
        top_rad_s, peak_rad_s = self.drive.top_speed_rad_s, plan.speed_m_s / self._geometry.radius_m
        if peak_rad_s >= top_rad_s * (1 - 1e-9):
            return None
        lead = f"The move peaks at {peak_rad_s:.3g} rad/s, below v_max of {top_rad_s:.3g} rad/s"
        if plan.cruise_rad_s >= top_rad_s:
            return f"{lead}: it is too short to get faster."
        chosen = (self._costs.time_s == plan.move_s) & (self._costs.energy_j == plan.move_j)
        fastest = self.drive.costs(np.flatnonzero(chosen)[:1] * self._geometry.step_rad)
        fastest_s, fastest_j = fastest.time_s.item(), fastest.energy_j.item()
        cause = (
            "the motor draws more at speed"
            if fastest_s < plan.move_s
            else "a lower top speed leaves torque for steeper ramps"
        )
        return (
            f"{lead}: {cause}, so it takes {plan.move_j:.3g} J in {plan.move_s:.3g} s, "
            f"against {fastest_j:.3g} J in {fastest_s:.3g} s."
        )


def _moves_that_fit(drive: Drive, config: Config) -> MoveCosts:
    """Costs by number of steps, from none up to the most that end within the block."""
    geometry, block_s = config.geometry, config.link.block_s
    if drive.top_speed_rad_s <= 0:
        return MoveCosts(*np.zeros((4, 1)))
    most_steps = math.floor(drive.top_speed_rad_s * block_s / geometry.step_rad)
    steps = np.arange(min(most_steps + 1, geometry.position_count), dtype=np.float64)
    costs = drive.cheapest_costs(steps * geometry.step_rad, block_s)
    fitting = np.logical_and.accumulate(costs.time_s < block_s)
    return MoveCosts(*(part[fitting] for part in costs))
