"""The exact search for the most efficient position, without solving for every position."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...physics.efficiency import LN2, best_of_one, best_power_w, efficiency, least_snr_per_w
from ...physics.units import Array, Floats, IntArray

CACHED_VALUES = 1 << 15  # of a block of gains that stays in the processor's cache
MOST_RIVALS = 150  # beyond this, arrays beat a loop over plain floats
SLACK = 1e-7  # keeps rounding from ruling out the winner
NO_SIGNAL = 1e-100  # an efficiency too small to rule out anything


@dataclass(frozen=True, eq=False)
class Search:
    """Columns are the positions in reach of one start. A negative gain is never chosen."""

    steps: slice  # which of the stage's positions those are
    overhead_w: Array
    start: int  # the start's column
    noise_w: float
    typical_gain: float  # steers the first guess, never the result
    low_w: float
    high_w: float

    def best(self, gain: Floats, overhead_w: Floats) -> tuple[Array, Array]:
        """The best power and its efficiency, element by element."""
        snr_per_w = gain / self.noise_w
        power_w = best_power_w(snr_per_w, overhead_w, self.low_w, self.high_w)
        return power_w, efficiency(snr_per_w, power_w, overhead_w)

    def best_at(self, gain: Array, column: int) -> tuple[float, float]:
        """The same for one position of one channel."""
        snr_per_w = gain.item(column) / self.noise_w
        return best_of_one(snr_per_w, self.overhead_w.item(column), self.low_w, self.high_w)

    def staying(self, gain: Array) -> Array:
        """Each channel's best efficiency without a move."""
        return self.best(gain[:, self.start], self.overhead_w[self.start])[1]

    def one(self, gain: Array) -> tuple[int, float, float]:
        """As `many`, for one channel with no negative gain, and in plain floats where it can."""
        best = guess = int((gain * self._typical_worth).argmax())
        power_w, highest = self.best_at(gain, guess)
        rivals = self._rivals(gain, highest)
        if len(rivals) > MOST_RIVALS:
            columns, powers_w, efficiencies = self.many(gain[None])
            return columns.item(), powers_w.item(), efficiencies.item()
        for rival in rivals.tolist():
            if rival != guess:
                rival_w, reached = self.best_at(gain, rival)
                if reached > highest or (reached == highest and self._is_nearer(rival, best)):
                    best, power_w, highest = rival, rival_w, reached
        return best, power_w, highest

    def many(self, gain: Array) -> tuple[IntArray, Array, Array]:
        """Columns, powers and efficiencies. Each row needs one gain that is not negative.

        A guess gives each channel an efficiency that it surely reaches. Only the few positions
        whose gain suffices for that efficiency are solved.
        """
        gain = np.ascontiguousarray(gain)
        found = self._contenders(gain, self._floor(gain))
        rows = found // gain.shape[1]
        columns = found - rows * gain.shape[1]
        power_w, efficiencies = self.best(gain.take(found), self.overhead_w.take(columns))
        winners = _best_in_each_row(rows, efficiencies, np.abs(columns - self.start))
        return columns[winners], power_w[winners], efficiencies[winners]

    def _is_nearer(self, column: int, other: int) -> bool:
        return (abs(column - self.start), column) < (abs(other - self.start), other)

    def _rivals(self, gain: Array, floor: float) -> IntArray:
        """Columns that may reach an efficiency: η in nats needs a/η + e − 1 ≥ exp(1 + ηc)."""
        if floor < NO_SIGNAL:
            return np.arange(len(gain))
        eta = floor * LN2
        unit_gain = eta * self.noise_w
        margin = np.log(gain + (math.e - 1) * unit_gain) - self.overhead_w * eta
        return (margin > math.log(unit_gain) + 1 - SLACK).nonzero()[0]

    @cached_property
    def _typical_worth(self) -> Array:
        return self._worth(self.typical_gain)

    def _worth(self, gain: float) -> Array:
        """What gain counts for at each position, beside the start's; exact near this gain."""
        _, target = self.best(gain, self.overhead_w[self.start])
        needed = self._needed_gain(target)
        return needed[self.start] / needed

    def _needed_gain(self, target: Floats) -> Array:
        floored = np.maximum(target, NO_SIGNAL)
        return self.noise_w * least_snr_per_w(floored, self.overhead_w, self.low_w, self.high_w)

    def _floor(self, gain: Array) -> Array:
        """Each channel's efficiency at a guess of its best position."""
        worth = self._worth(float(np.maximum(gain[:64], 0.0).mean()))
        parts = [gain[rows] for rows in _blocks(gain)]
        worth = np.tile(worth, (len(parts[0]), 1))  # a broadcast would be twice as slow
        guess = np.concatenate([(part * worth[: len(part)]).argmax(axis=1) for part in parts])
        guessed_gain = gain.take(guess + np.arange(0, gain.size, gain.shape[1]))
        return self.best(np.maximum(guessed_gain, 0.0), self.overhead_w.take(guess))[1]

    def _contenders(self, gain: Array, floor: Array) -> IntArray:
        """Flat indices of the gains that may reach their floor, rounded down to a shared rung."""
        lowest, rungs = floor.min(), 2 * math.isqrt(len(gain)) - 1
        spacing = max((floor.max() - lowest) / rungs, NO_SIGNAL)
        rung = np.minimum((floor - lowest) / spacing, rungs - 1).astype(np.intp)
        ladder = (lowest + spacing * np.arange(rungs)[:, None]) * (1 - SLACK)
        needed = np.where(ladder > NO_SIGNAL, self._needed_gain(ladder), 0.0)
        suffices = [gain[rows] >= needed.take(rung[rows], axis=0) for rows in _blocks(gain)]
        return np.flatnonzero(np.concatenate(suffices))


def _blocks(gain: Array) -> list[slice]:
    rows = max(CACHED_VALUES // gain.shape[1], 1)
    return [slice(first, first + rows) for first in range(0, len(gain), rows)]


def _best_in_each_row(rows: IntArray, efficiencies: Array, steps_away: IntArray) -> IntArray:
    """Indices of the winners; `rows` is sorted and skips none. The nearest wins a tie."""
    best = np.zeros(rows[-1] + 1)
    np.maximum.at(best, rows, efficiencies)
    winners = np.flatnonzero(efficiencies == best[rows])
    if len(winners) > len(best):
        winners = winners[np.lexsort((steps_away[winners], rows[winners]))]
        winners = winners[np.diff(rows[winners], prepend=-1) > 0]
    return winners
