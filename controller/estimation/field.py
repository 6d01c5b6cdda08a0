"""The gain from readings with their phase, with positions in wavelengths.

Plane waves from all sides give h the covariance J0(2πd), which holds no frequency above 1: half
of what |h|² holds. So half as many readings determine it, as long as the phase is the channel's.
"""

import math
from typing import NamedTuple

import numpy as np

from ...physics.units import Array, ComplexArray

NOISE = 0.03  # of a reading, as a share of the field's RMS
_REACH = 3.0  # beyond it, a reading tells nothing more
_CHUNK = 1.0
_FEWEST_DENSE = 30
_ROUGH = 1.7  # Durbin and Watson's statistic, which is 2 for white noise
_NEGLIGIBLE = 0.005


class Field(NamedTuple):
    mean: ComplexArray
    sigma: Array  # the RMS of its complex error


def predict_field(read_x: Array, read: ComplexArray, x: Array, noise: float = NOISE) -> Field:
    """`x` rises. It is fitted a wavelength at a time, so the cost is linear in the stage."""
    mean, share = np.empty(len(x), np.complex128), np.empty(len(x))
    bounds = np.flatnonzero(np.diff((x - x[0]) // _CHUNK)) + 1
    for chunk in np.split(np.arange(len(x)), bounds):
        near = (read_x > x[chunk[0]] - _REACH) & (read_x < x[chunk[-1]] + _REACH)
        between = _covariance(read_x[near], x[chunk])
        among = _covariance(read_x[near], read_x[near]) + noise**2 * np.eye(near.sum())
        weights = np.linalg.solve(among, between)
        mean[chunk], share[chunk] = read[near] @ weights, 1 - (weights * between).sum(axis=0)
    return Field(mean, np.sqrt(np.maximum(share, 0.0)) * rms(read))


def noise_if_explained(x: Array, read: ComplexArray) -> float | None:
    """Of dense readings, at rising `x`: their noise, if the fit leaves only that of the amplitude.

    Noise is rough, and what a flexing cable or a reflection off the carriage leaves is smooth.
    """
    if len(x) < _FEWEST_DENSE:
        return None
    amplitude = abs(read) / rms(read)
    noise = max(math.sqrt(np.mean(np.diff(amplitude, 2) ** 2) / 3), NOISE)
    left = amplitude - abs(predict_field(x, read, x, noise).mean) / rms(read)
    is_rough = np.mean(np.diff(left) ** 2) > _ROUGH * np.mean(left**2)
    return noise if is_rough or np.mean(left**2) < _NEGLIGIBLE**2 else None


def rms(field: ComplexArray) -> float:
    return math.sqrt(np.mean(abs(field) ** 2))


def _covariance(x: Array, other_x: Array) -> Array:
    from scipy.special import j0

    return j0(math.tau * np.subtract.outer(x, other_x))
