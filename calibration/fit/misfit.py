"""What the best model leaves over: outliers, dips, and power that it cannot explain."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...physics.motor import FASTEST_SHAFT_RAD_S, Motor, supply_power
from ...physics.units import Array, BoolArray, IntArray
from .data import FINEST_SHARE, MOST_POINTS, PLAUSIBLE_PEAKS, Series
from .result import FittedPoints
from .search import STRAY_SIGMAS, Solutions

MEDIAN_TO_SIGMA = 1.4826  # for the absolute value of normal noise
LEAST_SCATTER = 0.25  # of the usual; in a smooth table, slight misfit is no outlier
POOR_FIT = 0.08  # RMS residual, as a share of the peak
SOUND_FIT = 0.025  # the same; beyond it, the model's supply power is no guide
GROSS_SLIP = 10.0  # times the RMS residual
FEWEST_TO_JUDGE_AN_END = 10  # the model can bend to fewer powers, whatever their shape
GRID = np.append(np.linspace(0, 1, 41), [1.1, 1.25, 1.5, 2, 3])  # in top speeds measured
BEYOND_NOISE = 2.0  # mean squared residual, in standard errors
RESONANT_SHARE = 0.1  # of the supply power; smaller swings come of the waveform too


@dataclass(frozen=True, eq=False)
class Misfit:
    """One series against the best model.

    A stray lies so far off the model that it must not pull on it. A lone stray is an outlier.
    Strays side by side are no chance: they show something that the model lacks.
    """

    series: Series
    residual: Array
    sigma: Array
    stray: BoolArray

    @classmethod
    def of(cls, fit: Solutions, series: Series) -> "Misfit":
        residual = series.value - series.predicted(*fit.motor)
        if len(series) > MOST_POINTS:  # the fit saw only medians, so rows go by their own scatter
            sigma = series.sigma * _local_scatter(residual / series.sigma)
            return cls(series, residual, sigma, np.abs(residual) > STRAY_SIGMAS * sigma)
        rows = fit.model.rows[series.quantity]
        sigma = series.sigma * np.sqrt(fit.variances[0, rows])
        return cls(series, residual, sigma, fit.strays[0, rows])

    @cached_property
    def in_run(self) -> BoolArray:
        padded = np.pad(self.stray, 1)
        return self.stray & (padded[:-2] | padded[2:])

    @cached_property
    def outlier(self) -> BoolArray:
        """A model that misses the other points too can condemn only a gross slip."""
        lone = self.stray & ~self.in_run
        if self.series.quantity == "torque":
            return lone
        lone[[0, -1]] &= len(lone) >= FEWEST_TO_JUDGE_AN_END
        others = np.sqrt(np.mean(self.residual[~self.stray] ** 2))
        if others < SOUND_FIT * self.series.peak:
            return lone
        return lone & (np.abs(self.residual) > GROSS_SLIP * others)

    @cached_property
    def in_dip(self) -> BoolArray:
        """Torque that falls short, or a run of power that swings where the speeds on both sides
        agree with the model. In a sparse torque table one point is all that a dip may leave."""
        in_run = self.in_run
        if self.series.quantity == "torque":
            return (in_run if len(self.series) > MOST_POINTS else self.stray) & (self.residual < 0)
        at_an_end = np.minimum.accumulate(in_run) | np.minimum.accumulate(in_run[::-1])[::-1]
        swings = np.abs(self.residual) > RESONANT_SHARE * (self.series.value - self.residual)
        return in_run & swings & ~at_an_end

    @cached_property
    def share(self) -> float:
        """RMS residual outside the dips and outliers, as a share of the peak."""
        kept = ~self.outlier & ~self.in_dip
        peak = max(np.abs(self.series.value[kept]).max(), PLAUSIBLE_PEAKS[0])
        return float(np.sqrt(np.mean(self.residual[kept] ** 2)) / peak)

    @cached_property
    def share_beyond_noise(self) -> float:
        """The part of `share` that neither the stated errors nor a long table's scatter explain."""
        left = self.series.chosen(~self.outlier & ~self.in_dip, self.residual).condensed()
        noise = 0.0 if left.stated_sigma is None else np.mean(left.stated_sigma**2)
        return float(np.sqrt(max(np.mean(left.value**2) - noise, 0.0)) / self.series.peak)

    def dips_rad_s(self) -> list[tuple[float, float]]:
        """Each reaches to the sound points beside it. Where the data end inside one, nothing
        says that the torque ever comes back."""
        first, second = self.series.speed_rad_s[:2]
        speeds = [max(2 * first - second, 0.0), *self.series.speed_rad_s, FASTEST_SHAFT_RAD_S]
        return [(float(speeds[run[0]]), float(speeds[run[-1] + 2])) for run in runs(self.in_dip)]

    @property
    def is_sound(self) -> bool:
        return self.share_beyond_noise < SOUND_FIT

    def unexplained_w(self, motor: Motor, friction_nm: float) -> tuple[tuple[float, float], ...]:
        """What brings the model's supply power to the measurements. If the model is unsound, a
        smooth line through them takes its place, and stays level beyond them."""
        series, kept = self.series, ~self.outlier
        measured_w = series.value - self._noise()
        if self.is_sound:
            missing_w = measured_w - supply_power(motor, series.speed_rad_s, friction_nm)
            left = series.chosen(kept, missing_w).condensed()
            speeds, missing_w = left.speed_rad_s, left.value
        else:
            left = series.chosen(kept, measured_w).condensed()
            speeds = np.union1d(left.speed_rad_s, left.top_rad_s * GRID)
            missing_w = left.smooth_line(speeds) - supply_power(motor, speeds, friction_nm)
        if np.abs(missing_w).max() < FINEST_SHARE * series.peak:
            return ()
        return tuple(zip(speeds.tolist(), missing_w.tolist(), strict=True))

    def points(self) -> FittedPoints:
        return FittedPoints(
            speed_rad_s=self.series.speed_rad_s.tolist(),
            value=self.series.value.tolist(),
            sigma=self.sigma.tolist(),
            residual=self.residual.tolist(),
            outlier=self.outlier.tolist(),
        )

    def _noise(self) -> Array:
        """The part of each residual that is more likely the point's error than the model's."""
        variances, kept = self.series.sigma**2, ~self.outlier
        excess = np.mean((self.residual**2 / variances)[kept])
        lacking = (excess - 1) / np.mean(1 / variances[kept]) if excess > BEYOND_NOISE else 0.0
        return self.residual * variances / (variances + lacking)


def runs(marked: BoolArray) -> list[IntArray]:
    """The rows of each unbroken stretch."""
    rows = np.flatnonzero(marked)
    return np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if len(rows) else []


def _local_scatter(misses: Array) -> Array:
    """A robust standard deviation near each row. Steps between rows are blind to a wide dip."""
    steps = np.abs(np.diff(misses, prepend=misses[1])) / np.sqrt(2)
    parts = np.array_split(steps, len(misses) // MOST_POINTS)
    local = np.concatenate([np.full(len(part), np.median(part)) for part in parts])
    return np.maximum(MEDIAN_TO_SIGMA * np.maximum(local, np.median(np.abs(misses))), LEAST_SCATTER)
