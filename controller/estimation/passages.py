"""Readings taken on the move: where each was taken, and how late the receiver's clock runs.

A delay shifts the readings of a move one way, and those of the move back the other way. So the
true delay is the one under which both fit a single smooth curve.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from ...physics.units import Array, BoolArray, ComplexArray, IntArray

WIDEST_SHIFT = 1 / 4  # of a wavelength, either way
SHIFTS = 161
USUAL_DELAY_S = 0.005  # decides only where the channel is too even to tell
WIDEST_BIN = 1 / 20  # of a wavelength
SPARE_DEGREES = 4
SAME_DELAY_SIGMAS = 3


class Passage(NamedTuple):
    """The gain along one move, in the order of travel: a mean of the readings near each step."""

    steps: IntArray
    positions_m: Array
    gain: Array
    phase_rad: Array | None
    near_floor: BoolArray

    @classmethod
    def empty(cls) -> Self:
        return cls(np.zeros(0, np.intp), np.zeros(0), np.zeros(0), None, np.zeros(0, np.bool_))


class Flight(NamedTuple):
    """One move's readings, and the carriage's planned path. Times count from its start."""

    times_s: Array
    gain: Array
    phase_rad: Array | None
    near_floor: BoolArray
    path_s: Array
    path_m: Array

    def positions_m(self, delay_s: float) -> Array:
        return np.interp(self.times_s - delay_s, self.path_s, self.path_m)

    @property
    def widest_gap_m(self) -> float:
        return float(np.diff(np.sort([*self.path_m[[0, -1]], *self.positions_m(0.0)])).max())

    @property
    def field(self) -> ComplexArray | None:
        return None if self.phase_rad is None else np.sqrt(self.gain) * np.exp(1j * self.phase_rad)

    def passage(self, delay_s: float, step_m: float, stride: int, wavelength_m: float) -> Passage:
        """With an entry for every `stride` steps, counted back from the move's end."""
        positions_m, start_m, end_m = self.positions_m(delay_s), self.path_m[0], self.path_m[-1]
        bin_m = math.copysign(stride * step_m, end_m - start_m)
        nearest = np.rint((positions_m - end_m) / bin_m)
        kept = abs(positions_m - end_m - nearest * bin_m) <= WIDEST_BIN / 2 * wavelength_m
        bins, members = np.unique(nearest[kept], return_inverse=True)

        def mean(values: Array | BoolArray) -> Array:
            return np.bincount(members, values[kept]) / np.bincount(members)

        field = self.field
        phase_rad = None if field is None else np.arctan2(mean(field.imag), mean(field.real))
        centres_m = np.clip(end_m + bins * bin_m, min(start_m, end_m), max(start_m, end_m))
        steps = np.rint(centres_m / step_m).astype(np.intp)
        near_floor = mean(self.near_floor) > 0.5
        return Passage(steps, mean(positions_m), mean(self.gain), phase_rad, near_floor)


class Delay(NamedTuple):
    mean_s: float
    sigma_s: float
    mismatch: float  # what the two moves still differ by beyond their noise, over the mean gain


def measure_delay(there: Flight, back: Flight, wavelength_m: float, speed_m_s: float) -> Delay:
    """The phase tells more than the gain, but a flexing cable shifts it, so it must agree."""
    delays_s = np.linspace(-1, 1, SHIFTS) * WIDEST_SHIFT * wavelength_m / speed_m_s
    overlap = _Overlap(there, back, wavelength_m)
    gain = overlap.join(there.gain, back.gain)
    mean_s, sigma_s = overlap.likely_delay(gain, 2.0, delays_s)
    if (field := there.field) is not None and (field_back := back.field) is not None:
        parts = overlap.join(field, field_back).view(np.float64).reshape(-1, 2)
        by_phase = overlap.likely_delay(parts, 1.0, delays_s)
        if abs(by_phase[0] - mean_s) <= SAME_DELAY_SIGMAS * sigma_s:
            mean_s, sigma_s = by_phase
    return Delay(mean_s, sigma_s, overlap.mismatch(gain, mean_s))


class _Overlap:
    """The stretch that both moves cover."""

    def __init__(self, there: Flight, back: Flight, wavelength_m: float) -> None:
        self._there, self._back, self._wavelength_m = there, back, wavelength_m
        self._shared = there.positions_m(0.0) >= back.path_m.min()

    def join(self, there: np.ndarray, back: np.ndarray) -> np.ndarray:
        return np.concatenate([there[self._shared], back])

    def likely_delay(self, values: Array, cycles: float, delays_s: Array) -> tuple[float, float]:
        """Its mean and standard deviation. The values hold so many cycles per wavelength."""
        variances = [self._scatter(self._positions_m(d), values, cycles) for d in delays_s]
        freedom = max(values.size - values.ndim * self._terms(cycles), 1)
        log_weight = -freedom / 2 * np.log(variances) - abs(delays_s) / USUAL_DELAY_S
        weights = np.exp(log_weight - log_weight.max())
        mean_s = np.average(delays_s, weights=weights)
        variance = np.average((delays_s - mean_s) ** 2, weights=weights)
        return float(mean_s), math.hypot(math.sqrt(variance), (delays_s[1] - delays_s[0]) / 2)

    def mismatch(self, gain: Array, delay_s: float) -> float:
        positions_m, first = self._positions_m(delay_s), int(self._shared.sum())
        together = self._scatter(positions_m, gain, 2.0)
        alone = max(self._scatter(positions_m[s], gain[s], 2.0) for s in np.s_[:first, first:])
        return math.sqrt(max(together - alone, 0.0)) / float(self._there.gain.mean())

    def _positions_m(self, delay_s: float) -> Array:
        return self.join(self._there.positions_m(delay_s), self._back.positions_m(delay_s))

    def _terms(self, cycles: float) -> int:
        span = float(np.ptp(self._back.path_m)) / self._wavelength_m + WIDEST_SHIFT
        return math.ceil(math.pi * cycles * span) + SPARE_DEGREES

    def _scatter(self, positions_m: Array, values: Array, cycles: float) -> float:
        """The variance about the best polynomial that can follow so many cycles."""
        scaled = 2 * (positions_m - positions_m.min()) / (np.ptp(positions_m) or 1.0) - 1
        basis = np.polynomial.chebyshev.chebvander(scaled, self._terms(cycles) - 1)
        fitted, _, rank, _ = np.linalg.lstsq(basis, values, rcond=1e-9)
        squares = ((values - basis @ fitted) ** 2).sum() + 1e-12 * (values**2).sum()
        return float(squares) / max(len(values) - int(rank), 1)
