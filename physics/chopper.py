"""What a chopper makes of a sine that it cannot follow.

Each winding gets the supply, either way round, until its current meets the target. If the target
demands more than the supply, the voltage is a clipped sine, and in the end a square wave. Its shape
depends on two numbers only, so one winding is integrated once for a table of them.
"""

from functools import cache

import numpy as np

from .units import Array, ComplexArray, IntArray

SHARES, LAGS = 33, 17  # rows and columns of the table
STEPS_PER_TURN = 360


def clipped_wave(supply_share: Array, lag_rad: Array) -> tuple[ComplexArray, Array]:
    """The fundamental of the voltage, in supplies and in phase with the demand if real; and the
    summed squares of the current's harmonics, in (supply / impedance)².

    `supply_share` is the supply over the demand, up to 1. `lag_rad` is the impedance's angle.
    """
    row, row_part = _cell(supply_share, SHARES)
    column, column_part = _cell(lag_rad / (np.pi / 2), LAGS)
    corner = row * LAGS + column

    def along_row(at: IntArray) -> Array:
        return (1 - column_part) * _table().take(at, 1) + column_part * _table().take(at + 1, 1)

    below, above = along_row(corner), along_row(corner + LAGS)
    in_phase, ahead, harmonics = below + row_part * (above - below)
    return in_phase + 1j * ahead, harmonics


def _cell(share: Array, count: int) -> tuple[IntArray, Array]:
    """The table's entry below a share of its range, and how far on toward the next that lies."""
    place = share * (count - 1)
    below = np.clip(place.astype(np.intp), 0, count - 2)
    return below, place - below


@cache
def _table() -> Array:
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
    harmonics = np.abs(waves[1:] / (damping + 1j * orders[1:] * np.sin(lag))) ** 2
    return np.array([waves[0].real, waves[0].imag, harmonics.sum(axis=0)])
