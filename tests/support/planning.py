"""The planner's problem, solved in ways that share no code with it."""

import math
from decimal import Decimal, localcontext

import numpy as np


def dinkelbach(a, c, low_w, high_w):
    """The paper's iteration in 60 digits. Returns the power and the efficiency."""
    with localcontext(prec=60):
        a, c, low, high = (Decimal(float(value)) for value in (a, c, low_w, high_w))
        power, previous = high, Decimal(-1)
        while abs(power - previous) > power * Decimal("1e-14"):
            eta = (1 + a * power).ln() / (power + c)
            power, previous = min(max(1 / eta - 1 / a, low), high), power
        return float(power), float((1 + a * power).ln() / (power + c) / Decimal(2).ln())


def brute_force(a, c, low_w, high_w):
    """Each element's best efficiency, from ever finer grids of powers."""
    a, c = (part[..., None] for part in np.broadcast_arrays(a, c))
    low = np.full(a.shape, math.log(low_w or high_w * 1e-30))
    high = np.full(a.shape, math.log(high_w))
    for _ in range(9):
        grid = low + (high - low) * np.linspace(0, 1, 21)
        values = np.log1p(a * np.exp(grid)) / (np.exp(grid) + c) / math.log(2)
        peak = values.argmax(axis=-1)[..., None]
        low = np.take_along_axis(grid, np.maximum(peak - 1, 0), -1)
        high = np.take_along_axis(grid, np.minimum(peak + 1, 20), -1)
    return values.max(axis=-1)


def paper_overheads_w(block_s, start=46, static_w=1.0):
    """c at the paper's 91 positions, from its own formulas; NaN where the block ends first."""
    omega, teeth, flux, volts, ohms, henries = 552, 6, 0.023, 11.94, 75, 0.0656
    square = ohms**2 + (omega * henries) ** 2
    torque = teeth * flux * volts / math.sqrt(square) - teeth * omega * flux**2 * ohms / square
    move_s = np.abs(np.arange(91) - start) * (math.pi / 12) / omega
    left_s = np.where(move_s < block_s, block_s - move_s, np.nan)
    return static_w + move_s * omega * torque / left_s


def random_gains(seed, count, positions_m):
    """Four-path channels at a wavelength of 60 mm, around the paper's mean gain."""
    rng = np.random.default_rng(seed)
    amplitudes = rng.normal(size=(count, 4, 1)) + 1j * rng.normal(size=(count, 4, 1))
    phase = math.tau / 0.06 * np.sin(rng.uniform(-1.57, 1.57, (count, 4, 1))) * positions_m
    return 2e-10 * np.abs((amplitudes * np.exp(1j * phase)).sum(axis=1)) ** 2
