"""Blocks worked out on paper, for a channel whose every gain is known."""

import numpy as np

from ...physics.drive import MoveCosts
from ...physics.units import Array
from .power import Ledger, Limits

Outcome = tuple[float, float]  # a block's data in bit/Hz, and its energy in J


class Yardstick:
    """An antenna with the policies' power rule."""

    def __init__(self, ledger: Ledger, block_s: float, resting_w: float, step: int) -> None:
        self.ledger, self.step = ledger, step
        self._block_s, self._resting_j = block_s, resting_w * block_s

    def stay(self, gain: Array, spent_s: float, spent_j: float, limits_w: Limits) -> Outcome:
        """Transmit where it stands, for what is left of the block."""
        here, left_s = gain.item(self.step), max(self._block_s - spent_s, 0.0)
        other_j = self._resting_j + spent_j
        rule = self.ledger.rule(here, left_s, other_j, limits_w)
        power_w = float(rule.power_w(here))
        outcome = left_s * float(rule.rate(here, power_w)), other_j + left_s * power_w
        self.ledger.add(*outcome)
        return outcome

    def follow(self, gain: Array, moves: MoveCosts, limits_w: Limits) -> Outcome:
        """Make the move that is best for this block, without any reading."""
        away = abs(np.arange(len(gain)) - self.step)
        move_s, move_j = moves.time_s[away], moves.energy_j[away]
        rule = self.ledger.rule(gain.max(), self._block_s, self._resting_j, limits_w)
        value = (self._block_s - move_s) * rule.worth(gain) - rule.efficiency * move_j
        self.step = int(np.where(move_s < self._block_s, value, -np.inf).argmax())
        return self.stay(gain, move_s.item(self.step), move_j.item(self.step), limits_w)
