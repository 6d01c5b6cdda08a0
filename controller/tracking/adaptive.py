"""The policy that weighs each look against what it may bring.

Everything is priced in data, with a joule at the efficiency so far. A look is worth the best
that could be done once its outcome is known, averaged over the outcomes that the belief allows.
"""

import numpy as np

from ...physics.units import Array, Floats
from .belief import Belief, Forecast
from .situation import Situation

WIDEST_SPAN = 3.0  # wavelengths; a longer stage has hardly better peaks, and far more to learn
SPOTS_PER_WAVELENGTH = 15
PATIENCE = 0.2  # the share of a spot's expected life that counts; a later look may better it
LONGEST_LIFE = 15  # blocks; with more, it would hop between peaks that are all but equal
BOLDNESS = 1.05  # on a look's outcomes, as it may be followed by others
CHECK_MARGIN = 2.0  # how many times over the moves must be expected to repay a home check
OUTCOMES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)  # of a standard normal variable
CHANCES = _WEIGHTS / _WEIGHTS.sum()
SAMPLE_PAIRS = 8  # of outcomes of a stroke


class Adaptive:
    """One for each run."""

    def __init__(self) -> None:
        self._block: int | None = None
        self._heard = 0  # of this block's readings
        self._promise, self._blocks = 0.0, 0  # of moving at all: summed over the blocks so far
        self._moves = 0
        self._rng = np.random.default_rng(0)

    def __call__(self, now: Situation) -> float:
        if self._block is None:
            # With coarser steps than a quarter of it, the finest waves could not be told apart.
            self._wavelength_mm = max(now.wavelength_mm, 4 * now.positions_mm.item(1))
            self._spots_mm = _spots_mm(now, self._wavelength_mm)
            self._belief = Belief(self._spots_mm / self._wavelength_mm)
            self._apart_mm = abs(self._spots_mm[:, None] - self._spots_mm)
        is_first = now.block != self._block
        self._listen(now)
        forecast = self._belief.forecast()
        choice = _Choice(now, self._spots_mm, self._apart_mm, forecast, self._life(now, forecast))
        values = choice.by_strokes(self._rng) if now.reads_on_the_way else choice.by_hops()
        advantage = values.max() - values[choice.here]
        if is_first:
            self._promise += advantage * choice.share_of_one_block
            self._blocks += 1
        if not self._repays_check(now, advantage):
            return now.position_mm
        self._moves += int(values.argmax() != choice.here)
        return self._spots_mm.item(values.argmax())

    def _listen(self, now: Situation) -> None:
        if now.block != self._block:
            self._block, self._heard = now.block, 0
            self._belief.age()
        news, self._heard = now.readings[self._heard :], len(now.readings)
        if news:
            read_mm, gains = np.transpose(news)
            self._belief.learn(read_mm / self._wavelength_mm, np.sqrt(gains))

    def _life(self, now: Situation, forecast: Forecast) -> float:
        """How many later blocks a choice counts for."""
        life = min(PATIENCE * forecast.memory / (1 - forecast.memory), LONGEST_LIFE)
        if now.reads_on_the_way:  # noisy strokes find peaks that do not last, as the moves show
            life = min(life, (self._blocks + LONGEST_LIFE) / (self._moves + 1))
        return min(life, now.blocks_left)

    def _repays_check(self, now: Situation, advantage: float) -> bool:
        expected = advantage + self._promise / self._blocks * now.blocks_left
        return expected >= CHECK_MARGIN * now.efficiency * now.check_j


class _Choice:
    """What going to each spot is worth. Staying is going to the present one."""

    def __init__(
        self, now: Situation, spots_mm: Array, apart_mm: Array, forecast: Forecast, life: float
    ) -> None:
        self._now, self._spots_mm, self._forecast = now, spots_mm, forecast
        self.here = int(abs(spots_mm - now.position_mm).argmin())
        self._is_read = (spots_mm[:, None] == [mm for mm, _ in now.readings]).any(axis=1)
        self._move_s, self._move_j = now.move_cost(apart_mm)
        self._later_s = now.block_s * life
        self.share_of_one_block = now.block_s / (now.block_s + self._later_s)

    def by_hops(self) -> Array:
        """A hop reads one spot, which also shifts the belief about the others."""
        forecast, here, is_read = self._forecast, self.here, self._is_read
        visit_s = self._move_s + self._now.reading_s * ~is_read
        settled = self._value(self._worth(forecast.mean), visit_s[here], self._move_j[here])
        surprise = np.sqrt(forecast.covariance.diagonal() + forecast.noise)
        shift = BOLDNESS * forecast.covariance / surprise[:, None]
        worth = self._worth(forecast.mean + OUTCOMES[:, None, None] * shift)
        return np.where(is_read, settled, CHANCES @ self._best_after(worth, visit_s))

    def by_strokes(self, rng: np.random.Generator) -> Array:
        """A stroke reads every spot on its way. The way to a spot that is read tells nothing."""
        forecast, spots = self._forecast, np.arange(len(self._spots_mm))
        variances, shapes = np.linalg.eigh(forecast.covariance)
        # What is smaller than the noise stays unseen, so it is no reason to look.
        root = shapes * variances / np.sqrt(abs(variances) + forecast.noise)
        shifts = BOLDNESS * rng.standard_normal((SAMPLE_PAIRS, len(spots))) @ root.T
        seen = self._worth(forecast.mean + np.concatenate([shifts, -shifts]))
        is_passed = (spots - self.here) * (spots[:, None] - spots) >= 0
        is_passed[self.here] = is_passed[self._is_read] = False
        worth = np.where(is_passed, seen[:, None], unseen := seen.mean(axis=0))
        values = self._best_after(worth, self._move_s).mean(axis=0)
        values[self.here] = self._value(unseen[self.here], 0.0, 0.0)
        return values

    def _best_after(self, worth: Array, visit_s: Array) -> Array:
        """For each outcome and look, given the `worth` by outcome, look and final spot."""
        onward_s = visit_s * (1 - np.eye(len(visit_s)))
        spent_s = visit_s[self.here, :, None] + onward_s
        spent_j = self._move_j[self.here, :, None] + self._move_j
        return self._value(worth, spent_s, spent_j).max(axis=2)

    def _value(self, worth: Array, spent_s: Floats, spent_j: Floats) -> Array:
        """Of settling on a spot. No plan may overrun the block."""
        now = self._now
        price = np.where(spent_s < now.left_s, now.efficiency * spent_j, np.inf)
        return (now.left_s - spent_s + self._later_s) * worth - price

    def _worth(self, amplitude: Array) -> Array:
        return self._now.worth(np.maximum(amplitude, 0) ** 2)


def _spots_mm(now: Situation, wavelength_mm: float) -> Array:
    """Evenly spaced steps around the present one."""
    positions_mm, here = now.positions_mm, int(now.positions_mm.searchsorted(now.position_mm))
    every = max(round(wavelength_mm / SPOTS_PER_WAVELENGTH / positions_mm[1]), 1)
    spots_mm = positions_mm[here % every :: every]
    per_wavelength = min(wavelength_mm / (every * positions_mm[1]), SPOTS_PER_WAVELENGTH)
    nearest = np.argsort(abs(spots_mm - now.position_mm))[: round(WIDEST_SPAN * per_wavelength)]
    return np.sort(spots_mm[nearest])
