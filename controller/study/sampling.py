"""Random channels in chunks, and averages over them that need no more memory than a chunk."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...configs.schema import Config
from ...physics.channel import TILE_POSITIONS, draw_paths, grid_gain
from ...physics.units import Array

DRAWS_AT_ONCE = 2000  # fixed, so that a seed gives the same paths on a stage of any size
CHUNK_VALUES = 1 << 19

Progress = Callable[[int, int], None]


@dataclass
class Sampler:
    """Every pass starts from the seed, so all schemes and settings see the same draws."""

    draws: int
    seed: int
    passes: int
    progress: Progress | None = None
    done: int = 0

    def gains(self, config: Config) -> Iterator[Array]:
        for gain in self._chunks(config):
            yield gain
            self.count(len(gain))

    def count(self, draws: int) -> None:
        self.done += draws
        if self.progress:
            self.progress(self.done, self.passes * self.draws)

    def _chunks(self, config: Config) -> Iterator[Array]:
        link, rng = config.link, np.random.default_rng(self.seed)
        step_m, count = config.geometry.step_m, config.geometry.position_count
        exponentials = link.paths * max(math.isqrt(count), count // math.isqrt(TILE_POSITIONS))
        rows = max(CHUNK_VALUES // max(count, exponentials), 1)
        for drawn in range(0, self.draws, DRAWS_AT_ONCE):
            shape = min(DRAWS_AT_ONCE, self.draws - drawn), link.paths
            amplitudes, angles_rad = draw_paths(rng, shape, link.mean_gain)
            for row in range(0, shape[0], rows):
                paths = amplitudes[row : row + rows], angles_rad[row : row + rows]
                yield grid_gain(*paths, step_m, count, link.wavelength_m)


@dataclass
class Average:
    """A running mean and its standard error, merged chunk by chunk without cancellation."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0  # of the deviations from the mean

    @classmethod
    def of(cls, values: Array) -> Self:
        average = cls()
        average.add(values)
        return average

    def add(self, values: Array) -> None:
        shift, share = float(values.mean()) - self.mean, len(values) / (self.count + len(values))
        self.squares += float(values.var()) * len(values) + shift**2 * self.count * share
        self.mean += shift * share
        self.count += len(values)

    @property
    def stderr(self) -> float:
        return math.sqrt(self.squares / (self.count - 1) / self.count)

    @property
    def ci95(self) -> float:
        """Half the width of the mean's 95% confidence interval."""
        from scipy.special import stdtrit

        return float(stdtrit(self.count - 1, 0.975)) * self.stderr

    def summary(self) -> dict[str, float]:
        return {"mean": self.mean, "stderr": self.stderr}
