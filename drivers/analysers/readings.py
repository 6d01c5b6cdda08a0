"""S21 in a power meter's terms."""

import cmath

from ...physics.units import dbm_to_w
from ..interfaces import Reading


def reading_of(
    s21: complex, sent_dbm: float, floor_dbm: float, window_s: tuple[float, float]
) -> Reading:
    power_w = abs(s21) ** 2 * dbm_to_w(sent_dbm)
    near_floor = power_w < dbm_to_w(floor_dbm)
    return Reading(power_w, *window_s, near_floor, cmath.phase(s21))
