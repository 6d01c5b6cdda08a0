"""The field-response channel: a few plane waves that interfere along the stage."""

import math

import numpy as np
from numpy.typing import NDArray

from .units import Array

Complex = NDArray[np.complex128]

TILE_POSITIONS = 4096  # a larger product wakes BLAS's threads, which cost more than they save


def mean_gain(wavelength_m: float, distance_m: float, path_loss_exponent: float) -> float:
    """The paper's ρ·d^−α, with free-space loss over the first metre."""
    return (wavelength_m / (4 * math.pi)) ** 2 * distance_m**-path_loss_exponent


def draw_paths(
    rng: np.random.Generator, shape: tuple[int, ...], mean: float
) -> tuple[Complex, Array]:
    """Path amplitudes g_k and departure angles θ_k in rad; the last axis counts paths."""
    spread = math.sqrt(mean / shape[-1] / 2)
    amplitudes = rng.normal(0, spread, shape) + 1j * rng.normal(0, spread, shape)
    return amplitudes, rng.uniform(-math.pi / 2, math.pi / 2, shape)


def power_gain(
    amplitudes: Complex, angles_rad: Array, positions_m: Array, wavelength_m: float
) -> Array:
    """|h(x)|², with the axis of paths replaced by one of positions."""
    phase = 2 * math.pi / wavelength_m * np.sin(angles_rad)[..., None] * positions_m
    return np.abs((amplitudes[..., None] * np.exp(1j * phase)).sum(axis=-2)) ** 2


def grid_gain(
    amplitudes: Complex, angles_rad: Array, step_m: float, count: int, wavelength_m: float
) -> Array:
    """`power_gain` at 0, 1, … `count` − 1 steps, with far fewer exponentials.

    Each position is a coarse one plus a fine one, so the sum over paths is a matrix product.
    """
    tiles = math.ceil(count / TILE_POSITIONS)
    width = math.ceil(math.sqrt(count / tiles))
    coarse_steps = width * np.arange(tiles * width).reshape(tiles, width, 1)
    turn = 2j * math.pi * step_m / wavelength_m * np.sin(angles_rad)
    coarse = amplitudes[..., None, None, :] * np.exp(turn[..., None, None, :] * coarse_steps)
    fine = np.exp(turn[..., None, :, None] * np.arange(width))
    field = (coarse @ fine).reshape(*turn.shape[:-1], -1)[..., :count]
    return field.real**2 + field.imag**2
