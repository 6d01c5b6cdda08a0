"""Checking the gains that a caller hands to the planner."""

import numpy as np
from numpy.typing import ArrayLike

from ...configs.errors import InputError
from ...physics.units import Array

MAX_GAIN = 1e100  # far beyond any channel; keeps the arithmetic from overflowing
_MAX_GAIN_BITS = np.float64(MAX_GAIN).view(np.uint64).item()


def as_gain(values: ArrayLike, position_count: int) -> Array:
    """Floats of shape (J,) or (N, J). A masked value becomes NaN."""
    gain = values
    if type(gain) is not np.ndarray or gain.dtype != np.float64:
        gain = _as_floats(values)
    if gain.ndim not in (1, 2) or gain.shape[-1] != position_count or not gain.size:
        raise InputError(
            f"the gain has shape {gain.shape}, but should have one value for each of the stage's "
            f"positions: ({position_count},), or (N, {position_count}) for one or more channels."
        )
    return gain


def is_all_known(gain: Array) -> bool:
    """One pass finds them all: as unsigned integers, NaN and negative floats are the largest."""
    bits = gain.view(np.uint64)
    return bits.item(bits.argmax()) <= _MAX_GAIN_BITS


def blank_out_unknown(gain: Array) -> Array:
    """The same array if all is known, else a copy with −1 for NaN. Refuses what is no gain."""
    if is_all_known(gain):
        return gain
    wrong = gain[(gain < 0) | (gain > MAX_GAIN)]
    if wrong.size:
        advice = "Convert decibels with 10**(dB/10)" if wrong[0] < 0 else "Mark a gap with NaN"
        raise InputError(
            f"the gain holds {wrong[0]:g}, but should be the linear |h|², finite and not "
            f"negative. {advice}."
        )
    return np.where(np.isnan(gain), -1.0, gain)


def _as_floats(values: ArrayLike) -> Array:
    try:
        if not np.iscomplexobj(values):
            return np.asarray(np.ma.filled(np.ma.asarray(values, dtype=np.float64), np.nan))
    except (TypeError, ValueError) as error:
        raise InputError(f"the gain should be an array of numbers ({error}).") from error
    raise InputError("the gain is complex, but should be the linear |h|²: pass abs(h)**2.")
