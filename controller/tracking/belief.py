"""What the readings say of the channel, along the stage and from block to block.

The amplitude |h| is a level plus a few waves along the stage, whose weights wander. How far a
peak reaches, how strong it is and how fast it fades are unknown, so there is a Kalman filter for
each guess at them, trusted by how well it has foreseen the readings.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...physics.units import Array

REACHES = (0.14, 0.22, 0.4, 1.0, 30.0)  # wavelengths over which the amplitude stays alike
SPREADS = (0.45, 0.2)  # of the amplitude, as a share of its level
MEMORIES = (0.0, 0.4, 0.65, 0.8, 0.9, 0.97, 0.999)  # correlation from one block to the next
NOISES = (0.03, 0.12)  # of a reading, as a share of the level
LEVEL_DRIFT = 0.02  # in a block
UPHEAVAL = 0.01  # the chance that a reading finds a wholly new channel
DOUBT = 0.002  # the share of trust that every block hands out afresh
LEVEL_READINGS = 50
FINEST_WAVE = 2.0  # cycles per wavelength: the gain holds none finer
MARGIN = 0.6  # wavelengths beyond the span, so that its two ends are not taken for neighbours


class Forecast(NamedTuple):
    """Of the amplitude at some spots."""

    mean: Array
    covariance: Array
    noise: float  # the variance of one reading
    memory: float


class Belief:
    """Places are in wavelengths. Covariances are in units of the squared level."""

    def __init__(self, span: float) -> None:
        period = span + MARGIN
        cycles = np.arange(1, math.ceil(FINEST_WAVE * period) + 1) / period
        self._cycles = np.concatenate([[0.0, 0.0], cycles, cycles])  # the first is the level
        self._phases = np.repeat([0.0, np.pi / 2], [2 + len(cycles), len(cycles)])
        guesses = np.array(list(itertools.product(REACHES, SPREADS, MEMORIES, NOISES)))
        reach, spread, self._memory, noise = guesses.T
        self._noise = noise**2
        spectrum = np.exp(-2 * (np.pi * reach[:, None] * self._cycles) ** 2)
        spectrum[:, :2] = 0.0, 0.5
        spectrum *= (spread**2 / spectrum.sum(axis=1))[:, None]
        kept = np.where(np.arange(len(self._cycles)) > 0, self._memory[:, None], 1.0)
        self._kept, self._kept_twice = kept, kept[:, :, None] * kept[:, None, :]
        self._renewal = _diagonal(spectrum * (1 - kept**2))
        self._renewal[:, 0, 0] = LEVEL_DRIFT**2
        self._ignorance = _diagonal(spectrum)
        self._ignorance[:, 0, 0] = 0.3**2
        self._means, self._covariances = np.zeros_like(spectrum), self._ignorance.copy()
        self._covariances[:, 0, 0] = 10.0
        self._trust = np.full(len(guesses), 1 / len(guesses))
        self._level, self._count = 0.0, 0

    def waves(self, places: Array) -> Array:
        return np.cos(2 * np.pi * places[..., None] * self._cycles - self._phases)

    def age(self) -> None:
        """A block has passed."""
        self._means *= self._kept
        self._covariances *= self._kept_twice
        self._covariances += self._renewal
        self._trust += DOUBT * (1 / len(self._trust) - self._trust)

    def learn(self, place: float, amplitude: float) -> None:
        self._count += 1
        self._level += (amplitude - self._level) / min(self._count, LEVEL_READINGS)
        waves = self.waves(np.array(place))
        surprise = amplitude - self._means @ waves
        shared = self._covariances @ waves
        variance = shared @ waves + self._noise
        share = surprise / self._level
        usual = np.exp(-(share**2) / (2 * variance)) / np.sqrt(variance)
        upheaval = UPHEAVAL / (1 + share**2)
        self._trust *= usual + upheaval
        self._trust /= self._trust.sum()
        if (is_upset := upheaval > usual).any():
            self._covariances[is_upset] += self._ignorance[is_upset]
            shared = self._covariances @ waves
            variance = shared @ waves + self._noise
        gain = shared / variance[:, None]
        self._means += gain * surprise[:, None]
        self._covariances -= gain[:, :, None] * shared[:, None, :]

    def forecast(self, places: Array) -> Forecast:
        trust, waves = self._trust, self.waves(places)
        mean = trust @ self._means
        apart = self._means - mean
        within = np.tensordot(trust, self._covariances, 1) * self._level**2
        covariance = waves @ (within + (trust * apart.T) @ apart) @ waves.T
        noise = float(trust @ self._noise) * self._level**2
        return Forecast(waves @ mean, covariance, noise, float(trust @ self._memory))


def _diagonal(rows: Array) -> Array:
    return rows[:, :, None] * np.eye(rows.shape[1])
