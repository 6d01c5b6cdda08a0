"""Changing channels that share neither the simulator's model nor the policy's, for replay."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from mastage.configs.schema import Config
from mastage.physics.units import Array, ComplexArray

Maker = Callable[[np.random.Generator, Array, Array], Array]
"""From block numbers (a column) and places in wavelengths, gains whose mean is about 1."""


def _waves(rng: np.random.Generator, places: Array, count: int) -> ComplexArray:
    """Of equal strength, from all around."""
    directions = np.cos(rng.uniform(0, 2 * np.pi, (count, 1)))
    return np.exp(2j * np.pi * (directions * places + rng.random((count, 1)))) / count**0.5


def _gain(field: ArrayLike) -> Array:
    return np.asarray(np.abs(field) ** 2, np.float64)


def doppler(rng: np.random.Generator, blocks: Array, places: Array) -> Array:
    """Clarke's model: many scatterers, each of whose phases turns at its own steady rate."""
    turns = 0.07 * np.cos(rng.uniform(0, 2 * np.pi, 24)) * blocks
    return _gain(np.exp(2j * np.pi * turns) @ _waves(rng, places, 24))


def walls(rng: np.random.Generator, blocks: Array, places: Array) -> Array:
    """Three reflections that never change, and a third of the power in restless ones."""
    restless = np.exp(1j * rng.normal(0, 0.8, (len(blocks), 8)).cumsum(axis=0))
    steady = _waves(rng, places, 3).sum(axis=0)
    return _gain(0.82 * steady + 0.57 * restless @ _waves(rng, places, 8))


def jumps(rng: np.random.Generator, blocks: Array, places: Array) -> Array:
    """Still, until a door opens: a wholly new channel after 15 blocks, on average."""
    spell = (rng.random(len(blocks)) < 1 / 15).cumsum()
    fields = [_waves(rng, places, 6).sum(axis=0) for _ in range(spell[-1] + 1)]
    return _gain(np.array(fields)[spell])


def shadows(rng: np.random.Generator, blocks: Array, places: Array) -> Array:
    """A trap: the gain swings by 6 dB from block to block, but alike at every position."""
    return 10 ** (rng.normal(0, 0.6, blocks.shape) - 0.4) * np.ones_like(places)


CHANNELS: dict[str, Maker] = {maker.__name__: maker for maker in (doppler, walls, jumps, shadows)}


def write_recording(path: Path, name: str, config: Config, blocks: int) -> Path:
    """A table for `sim.recording`, at the config's mean gain and from its seed."""
    numbers, positions_mm = (
        np.arange(blocks, dtype=np.float64)[:, None],
        np.linspace(0, config.stage.travel_mm, 61),
    )
    places = positions_mm * 1e-3 / config.link.wavelength_m
    gain = CHANNELS[name](np.random.default_rng(config.sim.seed), numbers, places)
    columns = np.broadcast_arrays(
        numbers, positions_mm, 10 * np.log10(gain * config.link.mean_gain)
    )
    table = np.stack(columns, axis=-1).reshape(-1, 3)
    np.savetxt(path, table, "%.6g", ",", header="block,position_mm,gain_db", comments="")
    return path
