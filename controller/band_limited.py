"""A Gaussian process for the gain over a few wavelengths, with positions in wavelengths.

Plane waves from all sides give |h|² the covariance J0(2πd)² at a distance d, which holds no
frequency above 2. Real scans add noise, and a rough part that is not band-limited; both are
shares of the local gain. Their sizes are unknown, so a grid of hypotheses is weighed by the data.
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..physics.units import Array, IntArray

SHARE_PER_DB = math.log(10) / 10

_ROUGH_LENGTH = 0.1
_FLOOR = 0.03  # of the mean gain: in a null, errors no longer shrink with the gain
_JITTER = 1e-9
_LIKELY_HYPOTHESES = 16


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

    def given(self, windows: list[Samples]) -> "Hypotheses":
        """The likely ones, weighed by how well they explain these stretches of a scan."""
        log_weight = self.log_weight + sum(Fit(one, self).log_evidence for one in windows)
        best = np.argsort(-log_weight)[:_LIKELY_HYPOTHESES]
        best = best[log_weight[best] > log_weight.max() - 6]
        return Hypotheses(
            self.depth[best], self.noise_db[best], self.rough_db[best], log_weight[best]
        )


def _prior() -> Hypotheses:
    depths = {0.03: 0.05, 0.2: 0.15, 0.8: 0.8}
    noises_db = dict.fromkeys((0.005, 0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1, 2, 4), 1.0)
    roughs_db = {0.0: 0.7, 0.3: 0.1, 1.0: 0.15, 3.0: 0.05}
    grid = np.array(list(itertools.product(depths.items(), noises_db.items(), roughs_db.items())))
    depth, noise_db, rough_db = grid[:, :, 0].T
    return Hypotheses(depth, noise_db, rough_db, np.log(grid[:, :, 1]).sum(axis=1))


PRIOR = _prior()


class Fit:
    """The process conditioned on one stretch of samples, under every hypothesis at once."""

    def __init__(self, samples: Samples, hypotheses: Hypotheses) -> None:
        self._samples, self._hypotheses = samples, hypotheses
        self._scale = float(samples.gain.mean()) or 1e-300
        noise = np.outer(hypotheses.noise_db * SHARE_PER_DB, self._level(samples.x))
        covariance = self._covariance(samples.x)
        diagonal = np.arange(len(samples.x))
        covariance[:, diagonal, diagonal] += noise**2 / samples.counts + _JITTER
        lower = np.linalg.cholesky(covariance)
        self._whitener = np.linalg.inv(lower)
        self._white = self._whitener @ (samples.gain / self._scale - 1)
        log_root_determinant = np.log(lower[:, diagonal, diagonal]).sum(axis=1)
        self.log_evidence: Array = -0.5 * (self._white**2).sum(axis=1) - log_root_determinant

    def predict(self, x: Array) -> tuple[Array, Array]:
        """The mean and standard deviation of the true gain."""
        known = self._hypotheses
        projected = self._whitener @ self._covariance(x)
        means = 1 + np.einsum("hn,hnx->hx", self._white, projected)
        rough = np.outer(known.rough_db * SHARE_PER_DB, self._level(x))
        variances = 1 + known.depth[:, None] ** 2 + rough**2 - (projected**2).sum(axis=1)
        mean = known.weights @ means
        variance = known.weights @ (np.maximum(variances, 0) + (means - mean) ** 2)
        return self._scale * mean, self._scale * np.sqrt(variance)

    def _level(self, x: Array) -> Array:
        return np.interp(x, self._samples.x, self._samples.gain) / self._scale + _FLOOR

    def _covariance(self, x: Array) -> Array:
        """By hypothesis, sample and `x`. The constant lets the mean gain be unknown."""
        from scipy.special import j0

        distance = abs(self._samples.x[:, None] - x)
        fading = j0(math.tau * distance) ** 2
        rough = (1 + distance / _ROUGH_LENGTH) * np.exp(-distance / _ROUGH_LENGTH)  # Matérn 3/2
        rough *= np.outer(self._level(self._samples.x), self._level(x)) * SHARE_PER_DB**2
        known = self._hypotheses
        return (
            1
            + np.multiply.outer(known.depth**2, fading)
            + np.multiply.outer(known.rough_db**2, rough)
        )
