"""The true channel: drawn from the field-response model."""

import math
from typing import Protocol

import numpy as np

from ...configs.schema.experiment import LinkSection
from ...physics.channel import draw_paths, power_gain
from ...physics.units import Array, ComplexArray


class Channel(Protocol):
    def gain(self, positions_m: Array) -> Array: ...

    def response(self, positions_m: Array) -> ComplexArray:
        """h, whose squared magnitude is the gain."""
        ...

    def advance_to(self, block: int) -> None: ...


class FadingChannel:
    """Constant within a block. Between blocks the path amplitudes wander; the angles stay."""

    def __init__(self, link: LinkSection, correlation: float, rng: np.random.Generator) -> None:
        self._link, self._correlation, self._rng = link, correlation, rng
        self._amplitudes, self._angles_rad = draw_paths(rng, (link.paths,), link.mean_gain)
        self._block = 0

    def gain(self, positions_m: Array) -> Array:
        return power_gain(self._amplitudes, self._angles_rad, positions_m, self._link.wavelength_m)

    def response(self, positions_m: Array) -> ComplexArray:
        turns = np.outer(positions_m, np.sin(self._angles_rad)) / self._link.wavelength_m
        return np.exp(2j * np.pi * turns) @ self._amplitudes

    def advance_to(self, block: int) -> None:
        fresh_share = math.sqrt(1 - self._correlation**2)
        while self._block < block:
            fresh, _ = draw_paths(self._rng, (self._link.paths,), self._link.mean_gain)
            self._amplitudes = self._correlation * self._amplitudes + fresh_share * fresh
            self._block += 1
