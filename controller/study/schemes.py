"""Ways to choose a position and a power, and the efficiency that each one gets."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...configs.schema import Config
from ...physics.drive import Drive
from ...physics.efficiency import efficiency
from ...physics.units import Array, IntArray
from ..planning.move_table import MoveTable
from ..planning.search import Search

EQUAL_GAIN = 1 - 1e-12  # a single path has the same gain everywhere, but for rounding


class Picks(NamedTuple):
    """One entry for each channel."""

    step: IntArray
    efficiency: Array


Schemes = dict[str, Callable[[Array], Picks]]


def paper_schemes(config: Config, drive: Drive, cruise_rad_s: float | None = None) -> Schemes:
    """The proposed scheme and the paper's three benchmarks, at the planner's speed or this one."""
    if cruise_rad_s is None:
        moves = MoveTable.cheapest(config, drive)
    else:
        moves = MoveTable.at_speed(config, drive, cruise_rad_s)
    flat_j = moves.costs.time_s * drive.power_w(drive.top_speed_rad_s / 2)
    flat_moves = replace(moves, costs=moves.costs._replace(energy_j=flat_j))
    search = _search(moves)
    return {
        "proposed": partial(_most_efficient, search),
        "max_rate": partial(_strongest, search),
        "fixed_motor_power": partial(_most_efficient, _search(flat_moves)),
        "fixed_antenna": partial(_staying, search),
    }


def physical_schemes(config: Config, real: Drive, idealised: Drive) -> Schemes:
    """All three pay what the real drive costs, whichever drive they planned with."""
    search = _search(MoveTable.cheapest(config, real))
    believed = _search(MoveTable.cheapest(config, idealised))
    return {
        "proposed": partial(_most_efficient, search),
        "paper_position": partial(_misinformed, search, believed),
        "fixed_antenna": partial(_staying, search),
    }


def _search(moves: MoveTable) -> Search:
    return moves.search(moves.config.start_step, 0.0, moves.config.link.max_power_w)


def _most_efficient(search: Search, gain: Array) -> Picks:
    columns, _, efficiencies = search.many(gain[:, search.steps])
    return Picks(search.steps.start + columns, efficiencies)


def _staying(search: Search, gain: Array) -> Picks:
    steps = np.full(len(gain), search.steps.start + search.start)
    return Picks(steps, search.staying(gain[:, search.steps]))


def _strongest(search: Search, gain: Array) -> Picks:
    """The highest gain in reach, the nearest on a tie, at full power."""
    in_reach = gain[:, search.steps]
    highest = in_reach.max(axis=1)
    steps_away = np.abs(np.arange(in_reach.shape[1]) - search.start)
    tied = in_reach >= highest[:, None] * EQUAL_GAIN
    columns = np.where(tied, steps_away, len(steps_away)).argmin(axis=1)
    reached = efficiency(highest / search.noise_w, search.high_w, search.overhead_w[columns])
    return Picks(search.steps.start + columns, reached)


def _misinformed(search: Search, believed: Search, gain: Array) -> Picks:
    """The position believed best, at the power truly best there. A late arrival sends nothing."""
    steps = _most_efficient(believed, gain).step
    in_time = (search.steps.start <= steps) & (steps < search.steps.stop)
    overhead_w = search.overhead_w.take(steps - search.steps.start, mode="clip")
    _, reached = search.best(gain[np.arange(len(gain)), steps], overhead_w)
    return Picks(steps, reached * in_time)
