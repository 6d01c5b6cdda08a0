"""What the readings say of the channel, along the stage and from block to block.

The amplitude |h| is a level plus a few waves along the stage, whose weights wander. Which waves
there are, how strong, and how fast they change is unknown. So there is a Kalman filter for each
guess at that, trusted by how well it has foreseen the readings.
"""

import math
from typing import NamedTuple

import numpy as np

from ...physics.units import Array

REACHES = (0.14, 0.2, 0.3, 0.6, 30.0)  # wavelengths over which the amplitude stays alike
SPREADS = (0.35, 0.15)  # of the amplitude, as a share of its level
BEAT_SHARE = 0.7  # of the variance, in one wave: the beat of two strong paths
MEMORIES = (0.0, 0.4, 0.65, 0.8, 0.9, 0.97, 0.999)  # correlation from one block to the next
NOISE = 0.04  # of a reading, as a share of the level; it includes what the waves cannot show
LEVEL_DRIFT = 0.015  # in a block
LEVEL_READINGS = 50  # that the level is a mean of
UPHEAVAL = 0.01  # the chance that a reading finds a wholly new channel
DOUBT = 0.002  # the share of trust that every block hands out afresh
FINEST_WAVE = 2.0  # cycles per wavelength: the gain holds none finer
MARGIN = 0.6  # wavelengths beyond the span, so that its two ends are not taken for neighbours


class Forecast(NamedTuple):
    """Of the amplitude at the spots."""

    mean: Array
    covariance: Array
    noise: float  # the variance of one reading
    memory: float


class Belief:
    """Places are in wavelengths. The filters' covariances are in units of the squared level."""

    def __init__(self, spots: Array) -> None:
        period = np.ptp(spots) + MARGIN
        cycles = np.arange(1, math.ceil(FINEST_WAVE * period) + 1) / period
        self._cycles = np.concatenate([[0.0, 0.0], cycles, cycles])  # the first is the level
        self._phases = np.repeat([0.0, np.pi / 2], [2 + len(cycles), len(cycles)])
        self._at_spots = self._waves(spots)
        spectra = _spectra(self._cycles)
        self._memory = np.tile(MEMORIES, len(spectra))
        spectra = spectra.repeat(len(MEMORIES), axis=0)
        kept = np.where(np.arange(len(self._cycles)) > 0, self._memory[:, None], 1.0)
        self._kept, self._kept_twice = kept, kept[:, :, None] * kept[:, None, :]
        self._renewal = _diagonal(spectra * (1 - kept**2), level=LEVEL_DRIFT**2)
        self._ignorance = _diagonal(spectra, level=0.1)
        self._means, self._covariances = np.zeros_like(spectra), _diagonal(spectra, level=10.0)
        self._trust = np.full(len(spectra), 1 / len(spectra))
        self._level, self._count = 0.0, 0

    def age(self) -> None:
        """A block has passed."""
        self._means *= self._kept
        self._covariances *= self._kept_twice
        self._covariances += self._renewal
        self._trust += DOUBT * (1 / len(self._trust) - self._trust)

    def learn(self, places: Array, amplitude: float) -> None:
        """The mean amplitude over some places has been read."""
        self._count += 1
        self._level += (amplitude - self._level) / min(self._count, LEVEL_READINGS)
        waves = self._waves(places).mean(axis=0)
        surprise = amplitude - self._means @ waves
        shared, variance = self._spread_along(waves)
        share = surprise / self._level
        usual = np.exp(-(share**2) / (2 * variance)) / np.sqrt(variance)
        upheaval = UPHEAVAL / (1 + share**2)
        self._trust *= usual + upheaval
        self._trust /= self._trust.sum()
        if (is_upset := upheaval > usual).any():
            self._covariances[is_upset] += self._ignorance[is_upset]
            shared, variance = self._spread_along(waves)
        gain = shared / variance[:, None]
        self._means += gain * surprise[:, None]
        self._covariances -= np.einsum("fi,fj->fij", gain, shared)

    def forecast(self) -> Forecast:
        trust, waves = self._trust, self._at_spots
        mean = trust @ self._means
        apart = self._means - mean
        within = np.tensordot(trust, self._covariances, 1) * self._level**2
        covariance = waves @ (within + (trust * apart.T) @ apart) @ waves.T
        noise = (NOISE * self._level) ** 2
        return Forecast(waves @ mean, covariance, noise, float(trust @ self._memory))

    def _spread_along(self, waves: Array) -> tuple[Array, Array]:
        """Each filter's covariance of a reading with the weights, and the reading's variance."""
        shared = (self._covariances.reshape(-1, len(waves)) @ waves).reshape(self._means.shape)
        return shared, shared @ waves + NOISE**2

    def _waves(self, places: Array) -> Array:
        return np.cos(2 * np.pi * places[:, None] * self._cycles - self._phases)


def _spectra(cycles: Array) -> Array:
    """Guesses at the variance of each wave's weight: smooth ones, and ones with a beat."""
    smooth = np.exp(-2 * (np.pi * np.array(REACHES)[:, None] * cycles) ** 2)
    smooth[:, :2] = 0.0, 0.5
    smooth /= smooth[:, : len(cycles) // 2 + 1].sum(axis=1, keepdims=True)
    beats = np.unique(cycles[2:])[:, None] == cycles
    beating = BEAT_SHARE * beats + (1 - BEAT_SHARE) * smooth[0]
    return np.concatenate([*(spread**2 * smooth for spread in SPREADS), SPREADS[0] ** 2 * beating])


def _diagonal(rows: Array, level: float) -> Array:
    matrices = rows[:, :, None] * np.eye(rows.shape[1])
    matrices[:, 0, 0] = level
    return matrices
