"""The gain at every step of the stage, with its uncertainty, from readings at some positions."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...configs.errors import InputError
from ...configs.schema import Config
from ...physics.geometry import Geometry
from ...physics.units import Array, IntArray
from .band_limited import PRIOR, SHARE_PER_DB, Fit, Hypotheses, Samples

# In wavelengths. Fitting window by window keeps time and memory linear in the stage's length.
_WINDOW = 3.0
_MARGIN = 1.5
_BIN = 1 / 40
_KNOT_SPACING = 1 / 150
_WINDOWS_FOR_NOISE = 3
_STEPS_PER_CHUNK = 128

_ROUNDING_M = 5e-5
_BAND_SIGMAS = 1.96
_POOR_FIT_DB = 3.5


@dataclass(frozen=True)
class GainEstimate:
    """Linear gain at each step, NaN outside the measured span, with its 95% band."""

    gain: Array
    low: Array
    high: Array
    noise_db: float  # of one reading
    notes: tuple[str, ...] = ()


def reconstruct(
    config: Config, positions_m: ArrayLike, gain: ArrayLike, on_the_move: bool = False
) -> GainEstimate:
    """Readings may come in any order, and repeat a position.

    Those taken on the move span the stage, but are brief and lie off the steps, so are all fitted.
    """
    readings, geometry = _merged(positions_m, gain), config.geometry
    wavelength_m = config.link.wavelength_m
    every_step = np.arange(geometry.position_count), None
    steps, as_read = every_step if on_the_move else _covered_steps(geometry, readings)
    x = geometry.positions_m[steps] / wavelength_m
    samples = _binned(readings._replace(x=readings.x / wavelength_m))
    prior = PRIOR.with_added_noise(_rounding_db(gain))
    hypotheses = prior.given(_noise_windows(samples, x))
    noise_db = hypotheses.typical(hypotheses.noise_db)
    notes = list(_span_notes(geometry, readings, steps))
    if as_read is None:
        knots = _knots(x)
        mean, sigma = (np.interp(x, knots, one) for one in _predict(samples, hypotheses, knots))
        notes += _fit_notes(
            samples.between(x[0], x[-1]), hypotheses, config.link.wavelength_m * 1e3
        )
    else:
        mean = readings.gain[as_read]
        sigma = mean * noise_db * SHARE_PER_DB / np.sqrt(readings.counts[as_read])
    bands = np.full((3, geometry.position_count), np.nan)
    bands[:, steps] = mean, np.maximum(mean - _BAND_SIGMAS * sigma, 0), mean + _BAND_SIGMAS * sigma
    return GainEstimate(bands[0], bands[1], bands[2], noise_db, tuple(notes))


def _merged(positions_m: ArrayLike, gain: ArrayLike) -> Samples:
    x, values = np.asarray(positions_m, dtype=float), np.asarray(gain, dtype=float)
    if x.ndim != 1 or x.shape != values.shape or not x.size:
        raise InputError(f"a scan needs one gain per position, not {values.shape} for {x.shape}.")
    if not (np.isfinite(x).all() and np.isfinite(values).all() and values.min() >= 0):
        raise InputError("a scan's positions must be finite, and its gains linear, not in dB.")
    distinct, groups, counts = np.unique(x, return_inverse=True, return_counts=True)
    return Samples(distinct, np.bincount(groups, values) / counts, counts)


def _rounding_db(gain: ArrayLike) -> float:
    """The noise of rounding, if the readings come in whole, half or tenths of a decibel."""
    levels = np.unique(gain)
    gaps_db = np.diff(10 * np.log10(levels[levels > 0]))
    for quantum_db in (1, 0.5, 0.1):
        if len(gaps_db) > 1 and np.allclose(gaps_db, np.rint(gaps_db / quantum_db) * quantum_db):
            return quantum_db / math.sqrt(12)
    return 0.0


def _binned(samples: Samples) -> Samples:
    """Readings far closer than the gain can change count as repeats of one reading."""
    _, bins = np.unique(np.rint((samples.x - samples.x[0]) / _BIN), return_inverse=True)
    counts = np.bincount(bins, samples.counts)
    x, gain = (np.bincount(bins, column * samples.counts) / counts for column in samples[:2])
    return Samples(x, gain, counts.astype(np.intp))


def _covered_steps(geometry: Geometry, readings: Samples) -> tuple[IntArray, IntArray | None]:
    """The steps in the measured span and, if each was measured, the index of its reading."""
    at = readings.x / geometry.step_m
    nearest = np.rint(at)
    on_stage = np.flatnonzero((nearest >= 0) & (nearest < geometry.position_count))
    if len(on_stage) >= geometry.position_count - 1 and _is_every_step(at[on_stage]):
        return nearest[on_stage].astype(np.intp), on_stage
    slack = min(_ROUNDING_M / geometry.step_m, 0.25) + 1e-9
    steps = np.arange(geometry.position_count)
    steps = steps[(steps >= at[0] - slack) & (steps <= at[-1] + slack)]
    if not steps.size:
        raise InputError(
            f"the scan covers {_span(readings.x)}, which holds no step of the stage "
            f"({_span(geometry.positions_m)}). Check the positions' unit and `stage.travel_mm`."
        )
    closest = np.rint(np.interp(steps, at, np.arange(len(at)))).astype(np.intp)
    if len(at) > 1:  # in a dense table, some row lies near each step by mere chance
        slack = min(slack, 0.05 * np.median(np.diff(at)))
    return steps, closest if (abs(at[closest] - steps) <= slack).all() else None


def _is_every_step(at: Array) -> bool:
    """One reading per step, however coarsely the positions were rounded."""
    nearest = np.rint(at)
    return bool((np.diff(nearest) == 1).all() and (abs(at - nearest) < 0.45).all())


def _noise_windows(samples: Samples, x: Array) -> list[Samples]:
    """A few stretches, spread over the readings, stand for all in judging the noise."""
    near = samples.between(x[0] - _MARGIN, x[-1] + _MARGIN)
    count = int(min(np.ceil((near.x[-1] - near.x[0]) / _WINDOW), _WINDOWS_FOR_NOISE))
    if count <= 1:
        return [near]
    centres = np.quantile(near.x, (np.arange(count) + 0.5) / count)
    return [near.between(centre - _WINDOW / 2, centre + _WINDOW / 2) for centre in centres]


def _knots(x: Array) -> Array:
    """Of very fine steps only some need the fit; straight lines serve between them."""
    stride = int(_KNOT_SPACING / (x[1] - x[0])) if len(x) > 1 else 1
    return np.union1d(x[:: max(stride, 1)], x[-1])


def _predict(samples: Samples, hypotheses: Hypotheses, x: Array) -> tuple[Array, Array]:
    mean, sigma = np.empty_like(x), np.empty_like(x)
    for start, stop in _windows(samples, x):
        fit = Fit(samples.between(x[start] - _MARGIN, x[stop - 1] + _MARGIN), hypotheses)
        for first in range(start, stop, _STEPS_PER_CHUNK):
            chunk = slice(first, min(first + _STEPS_PER_CHUNK, stop))
            mean[chunk], sigma[chunk] = fit.predict(x[chunk])
    # In a null the fit may dip below zero, where it knows only that the gain is small.
    return np.maximum(mean, 0.01 * np.interp(x, samples.x, samples.gain)), sigma


def _windows(samples: Samples, x: Array) -> Iterator[tuple[int, int]]:
    """Ranges of `x`, each a window long, or longer where it holds no sample."""
    start = 0
    while start < len(x):
        following = np.searchsorted(samples.x, x[start], "right")
        end = max(
            x[start] + _WINDOW, samples.x[following] if following < len(samples.x) else np.inf
        )
        stop = int(np.searchsorted(x, end, "right"))
        yield start, stop
        start = stop


def _span_notes(geometry: Geometry, readings: Samples, steps: IntArray) -> Iterator[str]:
    covered, stage = _span(readings.x), _span(geometry.positions_m)
    if (geometry.position_count - len(steps) - 1) > 0.01 * geometry.position_count:
        yield f"The scan covers {covered} of the stage's {stage}; no other position is chosen."
    if readings.x[0] < -geometry.step_m or readings.x[-1] > geometry.travel_m + geometry.step_m:
        yield f"The scan covers {covered}, but the stage reaches only {stage} (`stage.travel_mm`)."


def _fit_notes(samples: Samples, hypotheses: Hypotheses, wavelength_mm: float) -> Iterator[str]:
    gap = np.diff(samples.x).max(initial=0)
    scatter_db = hypotheses.typical(np.hypot(hypotheses.noise_db, hypotheses.rough_db))
    if gap > 0.2501:
        yield (
            f"Readings lie up to {gap * wavelength_mm:.3g} mm apart, more than λ/4 = "
            f"{wavelength_mm / 4:.3g} mm, so a peak between them may be missed."
        )
    elif scatter_db > _POOR_FIT_DB:
        yield (
            f"Readings scatter by {scatter_db:.1f} dB about what a wavelength of "
            f"{wavelength_mm:g} mm allows. Check `link.wavelength_mm` and the meter's floor."
        )


def _span(positions_m: Array) -> str:
    return f"{positions_m[0] * 1e3:.5g} to {positions_m[-1] * 1e3:.5g} mm"
