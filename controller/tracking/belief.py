"""What the readings say of the channel, along the stage and from block to block.

The amplitude |h| is a level plus a few waves along the stage, whose weights wander. Which waves
there are, how strong, and how fast they change is unknown. So there is a Kalman filter for each
guess at that, trusted by how well it has foreseen the readings.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from ...physics.units import Array

REACHES = (0.14, 0.2, 0.3, 0.6, 30.0)  # wavelengths over which the amplitude stays alike
SPREADS = (0.35, 0.15)  # of the amplitude, as a share of its level
BEAT_SHARE = 0.7  # of the variance, in one wave: the beat of two strong paths
MEMORIES = (0.0, 0.4, 0.65, 0.8, 0.9, 0.97, 0.999)  # correlation from one block to the next
NOISE = 0.04  # of a reading, as a share of the level; it includes what the waves cannot show
SCATTER_READINGS = 200  # that the noise is judged from
MEDIAN_BEND = 2.73  # of the squared second differences of white noise, over its variance
LEVEL_DRIFT = 0.015  # in a block
LEVEL_JUMP = 0.3  # in an upheaval
LEVEL_READINGS = 50  # that the level is a mean of
UPHEAVAL = 0.01  # the chance that a reading finds a wholly new channel
DOUBT = 0.002  # the share of trust that every block hands out afresh
FINEST_WAVE = 2.0  # cycles per wavelength: the gain holds none finer
STRETCH = 0.2  # wavelengths
MARGIN = 0.6  # wavelengths beyond the span, so that its two ends are not taken for neighbours


class Forecast(NamedTuple):
    """Of the amplitude at the spots."""

    mean: Array
    covariance: Array
    noise: float  # the variance of one reading
    memory: float


class Belief:
    """Places are in wavelengths. Covariances are in units of the squared level.

    The last axis of every array counts the filters, which is the quickest order.
    """

    def __init__(self, spots: Array) -> None:
        period = np.ptp(spots) + MARGIN
        cycles = np.arange(1, math.ceil(FINEST_WAVE * period) + 1) / period
        self._cycles = np.concatenate([[0.0, 0.0], cycles, cycles])  # the first is the level
        self._phases = np.repeat([0.0, np.pi / 2], [2 + len(cycles), len(cycles)])
        self._at_spots = self._waves(spots)
        spectra = _spectra(self._cycles, beats=cycles)
        self._memory = np.tile(MEMORIES, len(spectra))
        spectra = spectra.T.repeat(len(MEMORIES), axis=1)
        kept = np.where(np.arange(len(spectra))[:, None] > 0, self._memory, 1.0)
        self._kept, self._kept_twice = kept, kept[:, None] * kept
        self._renewal, self._ignorance = spectra * (1 - kept**2), spectra
        self._renewal[0], self._ignorance[0] = LEVEL_DRIFT**2, LEVEL_JUMP**2
        self._means, self._covariances = np.zeros(kept.shape), np.zeros(self._kept_twice.shape)
        self._variances = np.einsum("iif->if", self._covariances)  # a view of the diagonals
        self._variances += spectra
        self._variances[0] = 10.0  # the level is anyone's guess
        self._trust = np.full(len(self._memory), 1 / len(self._memory))
        self._level, self._count = 0.0, 0
        self._bends = deque[float](maxlen=SCATTER_READINGS)
        self._scatter = 0.0  # the variance of one reading, as far as strokes have shown it

    def age(self) -> None:
        """A block has passed."""
        self._means *= self._kept
        self._covariances *= self._kept_twice
        self._variances += self._renewal
        self._trust += DOUBT * (1 / len(self._trust) - self._trust)

    def learn(self, places: Array, amplitudes: Array) -> None:
        """One reading, or a stroke's in their order. Each stretch of those counts as its mean."""
        if len(amplitudes) > 2:
            self._bends.extend((np.diff(amplitudes, 2) ** 2).tolist())
            self._scatter = median(self._bends) / MEDIAN_BEND
        stretches = min(max(round(abs(places[-1] - places[0]) / STRETCH), 1), len(places))
        stretch = np.arange(len(places)) * stretches // len(places)
        is_in = stretch == np.arange(stretches)[:, None]
        means = is_in / is_in.sum(axis=1, keepdims=True)
        for count, reading in enumerate(
            zip(means @ self._waves(places), means @ amplitudes, strict=True)
        ):
            self._update(*reading, len(places) / stretches, may_upset=count == 0)

    def forecast(self) -> Forecast:
        trust, waves = self._trust, self._at_spots
        mean = self._means @ trust
        apart = self._means - mean[:, None]
        within = self._covariances @ trust * self._level**2
        covariance = waves @ (within + (trust * apart) @ apart.T) @ waves.T
        noise = self._noise(readings=1) * self._level**2
        return Forecast(waves @ mean, covariance, noise, float(trust @ self._memory))

    def _update(self, waves: Array, amplitude: float, readings: float, may_upset: bool) -> None:
        self._count += 1
        self._level += (amplitude - self._level) / min(self._count, LEVEL_READINGS)
        surprise = amplitude - waves @ self._means
        shared, variance = self._spread_along(waves, readings)
        squared = (surprise / self._level) ** 2
        usual = np.exp(-0.5 * squared / variance) / np.sqrt(variance)
        upheaval = UPHEAVAL / (1 + squared)
        self._trust *= usual + upheaval
        self._trust /= self._trust.sum()
        if may_upset:
            self._variances += self._ignorance * (upheaval > usual)
            shared, variance = self._spread_along(waves, readings)
        gain = shared / variance
        self._means += gain * surprise
        self._covariances -= gain[:, None] * shared

    def _spread_along(self, waves: Array, readings: float) -> tuple[Array, Array]:
        """Each filter's covariance of a reading with the weights, and the reading's variance."""
        shared = waves @ self._covariances
        return shared, waves @ shared + self._noise(readings)

    def _noise(self, readings: float) -> float:
        """The variance of their mean. A weak signal is read less well than is usual."""
        return max(NOISE**2, self._scatter / (readings * self._level**2))

    def _waves(self, places: Array) -> Array:
        return np.cos(2 * np.pi * places[:, None] * self._cycles - self._phases)


def _spectra(cycles: Array, beats: Array) -> Array:
    """Guesses at the variance of each wave's weight: smooth ones, and ones with a beat."""
    smooth = np.exp(-2 * (np.pi * np.array(REACHES)[:, None] * cycles) ** 2)
    smooth[:, :2] = 0.0, 0.5
    smooth /= smooth[:, : 2 + len(beats)].sum(axis=1, keepdims=True)
    beating = BEAT_SHARE * (beats[:, None] == cycles) + (1 - BEAT_SHARE) * smooth[0]
    return np.concatenate([*(spread**2 * smooth for spread in SPREADS), SPREADS[0] ** 2 * beating])
