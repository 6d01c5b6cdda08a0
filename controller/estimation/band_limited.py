"""A Gaussian process for the gain over a few wavelengths, with positions in wavelengths.

Plane waves from all sides give |h|² the covariance J0(2πd)² at a distance d, which holds no
frequency above 2. Real scans add noise, and a rough part that is not band-limited; both are
shares of the local gain. Their sizes are unknown, so a grid of hypotheses is weighed by the data.
"""

import itertools
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...physics.units import Array, IntArray

SHARE_PER_DB = math.log(10) / 10

_ROUGH_LENGTH = 0.1
_FLOOR = 0.05  # of the mean gain: in a null, errors no longer shrink with the gain
_PILOT_NOISE = 0.25
_JITTER = 1e-9
_LIKELY_HYPOTHESES = 32


class Samples(NamedTuple):
    x: Array  # rising
    gain: Array
    counts: IntArray  # of the readings that each one averages

    def between(self, low: float, high: float) -> "Samples":
        """With one more on each side, so that a gap never leaves none."""
        start, stop = np.searchsorted(self.x, (low, high))
        return Samples._make(column[max(start - 1, 0) : stop + 1] for column in self)


@dataclass(frozen=True)
class Hypotheses:
    """One entry of each array per hypothesis."""

    depth: Array  # of the fading: its standard deviation over the mean gain
    noise_db: Array
    rough_db: Array
    log_weight: Array

    @property
    def weights(self) -> Array:
        weights = np.exp(self.log_weight - self.log_weight.max())
        return weights / weights.sum()

    def typical(self, values: Array) -> float:
        return math.exp(self.weights @ np.log(values))

    def with_added_noise(self, noise_db: float) -> "Hypotheses":
        return replace(self, noise_db=np.hypot(self.noise_db, noise_db))

    def given(self, windows: list[Samples]) -> "Hypotheses":
        """The likely ones, weighed by how well they explain these stretches of a scan."""
        log_weight = self.log_weight + sum(Fit(one, self).log_evidence for one in windows)
        best = np.argsort(-log_weight)[:_LIKELY_HYPOTHESES]
        best = best[log_weight[best] > log_weight.max() - 6]
        return Hypotheses(
            self.depth[best], self.noise_db[best], self.rough_db[best], log_weight[best]
        )


def _prior() -> Hypotheses:
    """Every combination of three sizes, each given with its relative weight."""
    depths = {0.03: 0.05, 0.2: 0.15, 0.8: 0.8}
    noises_db = {0.005: 2, 0.02: 3, 0.05: 4, 0.1: 4, 0.2: 4, 0.35: 4, 0.6: 3, 1: 1, 2: 0.2, 4: 0.03}
    roughs_db = {0.0: 0.7, 0.6: 0.15, 2.0: 0.13, 6.0: 0.02}
    grid = np.array(list(itertools.product(depths.items(), noises_db.items(), roughs_db.items())))
    depth, noise_db, rough_db = grid[:, :, 0].T
    return Hypotheses(depth, noise_db, rough_db, np.log(grid[:, :, 1]).sum(axis=1))


PRIOR = _prior()


class Fit:
    """The process conditioned on one stretch of samples, under every hypothesis at once."""

    def __init__(self, samples: Samples, hypotheses: Hypotheses) -> None:
        self._x, self._hypotheses = samples.x, hypotheses
        self._scale = float(samples.gain.mean()) or 1e-300
        gain = samples.gain / self._scale
        # Errors scale with a smoothed gain. Scaled by the readings, noise would explain itself.
        pilot = 1 + _fading(self._x, self._x) + np.diag((_PILOT_NOISE * (gain + _FLOOR)) ** 2)
        self._pilot_weights = np.linalg.solve(pilot, gain - 1)
        self._levels = self._level(self._x)
        noise = np.outer(hypotheses.noise_db * SHARE_PER_DB, self._levels)
        covariance = self._covariance(self._x, self._levels)
        diagonal = np.arange(len(self._x))
        covariance[:, diagonal, diagonal] += noise**2 / samples.counts + _JITTER
        self._lower = np.linalg.cholesky(covariance).astype(np.float64, copy=False)
        self._white = _solve_lower(self._lower, gain - 1)

    @property
    def log_evidence(self) -> Array:
        log_root_determinant = np.log(self._lower.diagonal(axis1=1, axis2=2)).sum(axis=1)
        return -0.5 * (self._white**2).sum(axis=1) - log_root_determinant

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and standard deviation of the true gain."""
        known, levels = self._hypotheses, self._level(x)
        projected = self._whitener @ self._covariance(x, levels)
        means = 1 + np.einsum("hn,hnx->hx", self._white, projected)
        rough = np.outer(known.rough_db * SHARE_PER_DB, levels)
        variances = 1 + known.depth[:, None] ** 2 + rough**2 - (projected**2).sum(axis=1)
        mean = known.weights @ means
        variance = known.weights @ (np.maximum(variances, 0) + (means - mean) ** 2)
        return self._scale * mean, self._scale * np.sqrt(variance)

    @cached_property
    def _whitener(self) -> Array:
        return np.linalg.inv(self._lower).astype(np.float64, copy=False)

    def _level(self, x: Array) -> Array:
        return np.maximum(1 + self._pilot_weights @ (1 + _fading(self._x, x)), 0) + _FLOOR

    def _covariance(self, x: Array, levels: Array) -> Array:
        """By hypothesis, sample and `x`. The constant lets the mean gain be unknown."""
        rough = _roughness(self._x, x) * np.outer(self._levels, levels) * SHARE_PER_DB**2
        covariance = np.multiply.outer(self._hypotheses.depth**2, _fading(self._x, x))
        covariance += np.multiply.outer(self._hypotheses.rough_db**2, rough)
        covariance += 1
        return covariance


def _fading(x: Array, other_x: Array) -> Array:
    from scipy.special import j0

    return j0(math.tau * np.subtract.outer(x, other_x)) ** 2


def _roughness(x: Array, other_x: Array) -> Array:
    """Matérn's covariance of order 3/2."""
    distance = np.abs(x[:, None] - other_x, dtype=np.float64) / _ROUGH_LENGTH
    return np.exp(-distance) * (1 + distance)


def _solve_lower(lower: Array, values: Array) -> Array:
    """Forward substitution for a stack of matrices, which NumPy would invert in full."""
    solution = np.empty(lower.shape[:2])
    for row, value in enumerate(values):
        known = np.vecdot(lower[:, row, :row], solution[:, :row])
        solution[:, row] = (value - known) / lower[:, row, row]
    return solution
