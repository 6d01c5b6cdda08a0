"""The exact search for the most efficient position, without solving for every position."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..physics.efficiency import LN2, best_of_one, best_power_w, efficiency, least_snr_per_w
from ..physics.units import Array, Floats, IntArray

CACHED_VALUES = 1 << 15  # of a block of gains that stays in the processor's cache
SLACK = 1e-7  # keeps rounding from ruling out the winner
NO_SIGNAL = 1e-100  # an efficiency too small to rule out anything


@dataclass(frozen=True, eq=False)
class Search:
    """Columns are the positions in reach of one start. A negative gain is never chosen."""

    overhead_w: Array
    start: int
    noise_w: float
    low_w: float
    high_w: float

    def best(self, gain: Floats, overhead_w: Floats) -> tuple[Array, Array]:
        """The best power and its efficiency, element by element."""
        snr_per_w = gain / self.noise_w
        power_w = best_power_w(snr_per_w, overhead_w, self.low_w, self.high_w)
        return power_w, efficiency(snr_per_w, power_w, overhead_w)

    def one(self, gain: Array) -> tuple[int, float, float]:
        """Column, power and efficiency for one channel over a few hundred positions at most.

        Only a position with more gain than every cheaper one can win. One Dinkelbach step
        tells whether it beats the best so far, so few are solved in full.
        """
        noise_w, low_w, high_w = self.noise_w, self.low_w, self.high_w
        order, overheads_w = self._cheapest_first
        gains = gain.take(order)
        column, power_w, best, nats, most_gain = -1, 0.0, -1.0, 0.0, -1.0
        for index, value in enumerate(gains.tolist()):
            if value > most_gain:
                most_gain = value
                snr_per_w, overhead_w = value / noise_w, overheads_w[index]
                if nats:
                    trial_w = 1 / nats - 1 / snr_per_w
                    trial_w = low_w if trial_w < low_w else high_w if trial_w > high_w else trial_w
                    if math.log1p(snr_per_w * trial_w) <= nats * (trial_w + overhead_w):
                        continue
                power_w, best = best_of_one(snr_per_w, overhead_w, low_w, high_w)
                column, nats = index, best * LN2
        return order.item(column), power_w, best

    def many(self, gain: Array) -> tuple[IntArray, Array, Array]:
        """Columns, powers and efficiencies. Each row needs one gain that is not negative.

        A guess gives each channel an efficiency that it surely reaches. Only the few positions
        whose gain suffices for that efficiency are solved.
        """
        rows, columns = self._contenders(gain, self._floor(gain))
        power_w, efficiencies = self.best(gain[rows, columns], self.overhead_w[columns])
        winners = _best_in_each_row(rows, efficiencies, np.abs(columns - self.start))
        return columns[winners], power_w[winners], efficiencies[winners]

    @cached_property
    def _cheapest_first(self) -> tuple[IntArray, list[float]]:
        steps_away = np.abs(np.arange(len(self.overhead_w)) - self.start)
        order = np.lexsort((steps_away, self.overhead_w))
        return order, self.overhead_w[order].tolist()

    def _needed_gain(self, target: Floats) -> Array:
        floored = np.maximum(target, NO_SIGNAL)
        return self.noise_w * least_snr_per_w(floored, self.overhead_w, self.low_w, self.high_w)

    def _floor(self, gain: Array) -> Array:
        """The efficiency where each gain most exceeds what a typical efficiency would need."""
        typical_gain = max(float(gain[:64].mean()), 0.0)
        _, typical = self.best(typical_gain, self.overhead_w[self.start])
        needed = self._needed_gain(typical)
        worth = needed[self.start] / needed
        guess = np.concatenate([(gain[rows] * worth).argmax(axis=1) for rows in _blocks(gain)])
        guessed_gain = np.maximum(gain[np.arange(len(gain)), guess], 0.0)
        return self.best(guessed_gain, self.overhead_w[guess])[1]

    def _contenders(self, gain: Array, floor: Array) -> tuple[IntArray, IntArray]:
        """Rows and columns that may reach the floor. Channels share a ladder of floors."""
        lowest, rungs = floor.min(), math.isqrt(len(gain))
        spacing = max((floor.max() - lowest) / rungs, NO_SIGNAL)
        rung = np.minimum((floor - lowest) / spacing, rungs - 1).astype(np.intp)
        ladder = (lowest + spacing * np.arange(rungs)[:, None]) * (1 - SLACK)
        needed = np.where(ladder > NO_SIGNAL, self._needed_gain(ladder), 0.0)
        suffices = np.empty(gain.shape, dtype=np.bool_)
        for rows in _blocks(gain):
            np.greater_equal(gain[rows], needed.take(rung[rows], axis=0), out=suffices[rows])
        found = np.flatnonzero(suffices)
        rows = found // gain.shape[1]
        return rows, found - rows * gain.shape[1]


def _blocks(gain: Array) -> Iterator[slice]:
    rows = max(CACHED_VALUES // gain.shape[1], 1)
    return (slice(first, first + rows) for first in range(0, len(gain), rows))


def _best_in_each_row(rows: IntArray, efficiencies: Array, steps_away: IntArray) -> IntArray:
    """Indices of the winners; `rows` is sorted and skips none. The nearest wins a tie."""
    best = np.zeros(rows[-1] + 1)
    np.maximum.at(best, rows, efficiencies)
    winners = np.flatnonzero(efficiencies == best[rows])
    if len(winners) > len(best):
        winners = winners[np.lexsort((steps_away[winners], rows[winners]))]
        winners = winners[np.diff(rows[winners], prepend=-1) > 0]
    return winners
