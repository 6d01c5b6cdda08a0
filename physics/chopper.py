"""What a chopper makes of a sine that it cannot follow.

Each winding gets the supply, either way round, until its current meets the target. If the target
demands more than the supply, the voltage is a clipped sine, and in the end a square wave. Its shape
depends on two numbers only, so one winding is integrated once for a table of them.
"""

from functools import cache
from typing import TypeVar

import numpy as np

from .units import Array, ComplexArray, IntArray

Table = TypeVar("Table", Array, ComplexArray)

SHARES, LAGS = 33, 17  # rows and columns of the table
STEPS_PER_TURN = 360


def fundamental(supply_share: Array, lag_rad: Array) -> ComplexArray:
    """The voltage's fundamental, in supplies; real where it is in phase with the demand.

    `supply_share` is the supply over the demand, up to 1. `lag_rad` is the impedance's angle.
    """
    return _look_up(_tables()[0], supply_share, lag_rad)


def harmonics(supply_share: Array, lag_rad: Array) -> Array:
    """The summed squares of the current's harmonics, in (supply / impedance)²."""
    return _look_up(_tables()[1], supply_share, lag_rad)


def _look_up(table: Table, supply_share: Array, lag_rad: Array) -> Table:
    row, row_part = _cell(supply_share, SHARES)
    column, column_part = _cell(lag_rad / (np.pi / 2), LAGS)
    corner = row * LAGS + column
    below, above = (
        (1 - column_part) * table.take(at) + column_part * table.take(at + 1)
        for at in (corner, corner + LAGS)
    )
    return below + row_part * (above - below)


def _cell(share: Array, count: int) -> tuple[IntArray, Array]:
    """The table's entry below a share of its range, and how far on toward the next that lies."""
    place = share * (count - 1)
    below = np.minimum(place.astype(np.intp), count - 2)
    return below, place - below


@cache
def _tables() -> tuple[ComplexArray, Array]:
    """In units of the demand and the impedance, the current's error obeys
    sin(lag)·d(error)/dθ + cos(lag)·error = demand − voltage."""
    share = np.linspace(1e-6, 1, SHARES).repeat(LAGS)
    lag = np.tile(np.linspace(0, np.pi / 2, LAGS), SHARES)
    step = 2 * np.pi / STEPS_PER_TURN
    angles = step * (np.arange(STEPS_PER_TURN) + 0.5)
    inertia, damping = np.sin(lag) / step, np.cos(lag)
    error, volts = np.zeros_like(share), np.empty((STEPS_PER_TURN, len(share)))
    for _turn in range(3):
        for index, angle in enumerate(angles):
            needed = np.sin(angle) + inertia * error
            volts[index] = np.clip(needed, -share, share)
            error = (needed - volts[index]) / (inertia + damping)
    orders = np.arange(1, 16, 2)[:, None]
    waves = 2j * np.exp(-1j * orders * angles) @ volts / (STEPS_PER_TURN * share)
    currents = waves / (damping + 1j * orders * np.sin(lag))
    return waves[0], np.sum(np.abs(currents[1:]) ** 2, axis=0)
