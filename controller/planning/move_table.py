"""What each move that fits in a block costs. It depends on the distance, not on the channel."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ...configs.schema import Config
from ...physics.drive import Drive, MoveCosts, burden_w
from ...physics.units import Array
from .search import Search


@dataclass(frozen=True, eq=False)
class MoveTable:
    """`costs` has an entry for each number of steps, from none to the most that fit."""

    config: Config
    drive: Drive
    costs: MoveCosts

    @classmethod
    def cheapest(cls, config: Config, drive: Drive) -> Self:
        """Each move at the speed that burdens the block least."""
        if drive.top_speed_rad_s <= 0:
            return cls(config, drive, MoveCosts(*np.zeros((4, 1))))
        costs = drive.cheapest_costs(_distances_rad(config, drive), config.link.block_s)
        return cls(config, drive, _fitting(costs, config.link.block_s))

    @classmethod
    def at_speed(cls, config: Config, drive: Drive, cruise_rad_s: float) -> Self:
        costs = drive.costs(_distances_rad(config, drive), cruise_rad_s)
        return cls(config, drive, _fitting(costs, config.link.block_s))

    @cached_property
    def overhead_w(self) -> Array:
        """c = P_s + E/(T − τ), and the holding power if the motor stays on."""
        link, holding_w = self.config.link, self.drive.holding_w if self.config.stage.hold else 0.0
        return link.static_power_w + holding_w + burden_w(self.costs, link.block_s)

    def search(self, start_step: int, low_w: float, high_w: float) -> Search:
        """The search over all that is in reach of a start, between two transmit powers."""
        below_w = self.overhead_w[start_step:0:-1]
        onward_w = self.overhead_w[: self.config.geometry.position_count - start_step]
        steps = slice(start_step - len(below_w), start_step + len(onward_w))
        overhead_w, link = np.concatenate([below_w, onward_w]), self.config.link
        return Search(steps, overhead_w, len(below_w), link.noise_w, link.mean_gain, low_w, high_w)

    def why_stay(self) -> str:
        if self.drive.top_speed_rad_s <= 0:
            reason = "the motor's usable torque does not overcome friction"
        elif len(self.overhead_w) == 1:
            reason = f"not even one step fits in the block of {self.config.link.block_s:g} s"
        else:
            reason = (
                "no position in reach has enough extra gain to repay a move; one step takes "
                f"{self.costs.time_s[1] * 1e3:.4g} ms and {self.costs.energy_j[1] * 1e3:.4g} mJ"
            )
        return f"The antenna stays put: {reason}."

    def why_slow(self, move_s: float) -> str | None:
        """Why the move that takes this long peaks below v_max, if it does."""
        steps = int(np.abs(self.costs.time_s - move_s).argmin())
        move_j, peak_rad_s = self.costs.energy_j[steps], self.costs.peak_rad_s[steps]
        top_rad_s = self.drive.top_speed_rad_s
        if peak_rad_s >= top_rad_s * (1 - 1e-9):
            return None
        lead = f"The move peaks at {peak_rad_s:.4g} rad/s, below the usable {top_rad_s:.4g} rad/s"
        at_top = self.drive.costs(np.array([steps * self.config.geometry.step_rad]))
        top_s, top_j, top_peak_rad_s, _ = (part.item() for part in at_top)
        if top_peak_rad_s < top_rad_s and math.isclose(top_j, move_j, rel_tol=0.01):
            return f"{lead}: it is too short to reach that speed."
        cause = "the motor draws more at speed" if top_s < move_s else "its ramps can be steeper"
        return (
            f"{lead}: {cause}, so it takes {move_j:.4g} J in {move_s:.4g} s, "
            f"against {top_j:.4g} J in {top_s:.4g} s with that as the limit."
        )


def _distances_rad(config: Config, drive: Drive) -> Array:
    geometry = config.geometry
    most_steps = math.floor(drive.top_speed_rad_s * config.link.block_s / geometry.step_rad)
    count = min(most_steps + 1, geometry.position_count)
    return np.arange(count, dtype=np.float64) * geometry.step_rad


def _fitting(costs: MoveCosts, block_s: float) -> MoveCosts:
    fits = np.logical_and.accumulate(costs.time_s < block_s)
    return MoveCosts(*(part[fits] for part in costs))
