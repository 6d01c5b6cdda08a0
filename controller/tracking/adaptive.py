"""The policy that weighs each look against what it may bring."""

import numpy as np

from ...physics.units import Array
from .belief import Belief, Forecast
from .situation import Situation

WIDEST_SPAN = 3.0  # wavelengths; a longer stage has hardly better peaks, and far more to learn
SPOTS_PER_WAVELENGTH = 15
PATIENCE = 0.5
BOLD = 1.0
OUTCOMES, _weights = np.polynomial.hermite_e.hermegauss(7)
CHANCES = _weights / _weights.sum()


class Adaptive:
    def __init__(self) -> None:
        self._block, self._heard = -1, 0

    def __call__(self, now: Situation) -> float:
        if self._block < 0:
            self._spots_mm = _spots_mm(now)
            self._belief = Belief(np.ptp(self._spots_mm) / now.wavelength_mm)
        self._listen(now)
        spots_mm = self._spots_mm
        forecast = self._belief.forecast(spots_mm / now.wavelength_mm)
        return float(spots_mm[_choose(now, spots_mm, forecast)])

    def _listen(self, now: Situation) -> None:
        if now.block != self._block:
            self._block, self._heard = now.block, 0
            self._belief.age()
        for position_mm, gain in now.readings[self._heard :]:
            if position_mm in self._spots_mm:
                self._belief.learn(position_mm / now.wavelength_mm, gain**0.5)
        self._heard = len(now.readings)


def _spots_mm(now: Situation) -> Array:
    positions_mm, here = now.positions_mm, int(now.positions_mm.searchsorted(now.position_mm))
    every = max(round(now.wavelength_mm / SPOTS_PER_WAVELENGTH / positions_mm[1]), 1)
    spots_mm = positions_mm[here % every :: every]
    nearest = np.argsort(abs(spots_mm - now.position_mm))
    return np.sort(spots_mm[nearest[: round(WIDEST_SPAN * SPOTS_PER_WAVELENGTH)]])


def _choose(now: Situation, spots_mm: Array, forecast: Forecast) -> int:
    here = int(abs(spots_mm - now.position_mm).argmin())
    is_read = np.isin(spots_mm, [mm for mm, _ in now.readings])
    move_s, move_j = now.move_cost(abs(spots_mm[:, None] - spots_mm))
    visit_s = move_s + now.reading_s * ~is_read
    memory = forecast.memory
    later_s = now.block_s * min(PATIENCE * memory / (1 - memory), now.blocks_left)

    def value(amplitude: Array, spent_s: Array, spent_j: Array) -> Array:
        worth = now.worth(np.maximum(amplitude, 0) ** 2)
        total = (now.left_s - spent_s + later_s) * worth - now.efficiency * spent_j
        return np.where((spent_s < now.left_s) | (spent_s == 0), total, -np.inf)

    settled = value(forecast.mean, visit_s[here], move_j[here])
    shift = (
        BOLD
        * forecast.covariance
        / np.sqrt(forecast.covariance.diagonal() + forecast.noise)[:, None]
    )
    after = forecast.mean + OUTCOMES[:, None, None] * shift  # by outcome, look, and final spot
    onward_s = visit_s.copy()
    np.fill_diagonal(onward_s, 0.0)
    spent_s, spent_j = visit_s[here, :, None] + onward_s, move_j[here, :, None] + move_j
    looked = CHANCES @ value(after, spent_s, spent_j).max(axis=2)
    return int(np.where(is_read, settled, looked).argmax())
