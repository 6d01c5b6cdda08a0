"""The power rule that every policy shares: water-filling on the long-run efficiency."""

import math
from dataclasses import dataclass

import numpy as np

from ...physics.efficiency import LN2, TINY, best_of_one
from ...physics.units import Array, Floats

SILENT_W = 1e-14  # as good as off, and still a level in dBm
DINKELBACH_STEPS = 3

Limits = tuple[float, float]  # the least and the most that may be sent


@dataclass(frozen=True)
class WaterFilling:
    """P = 1/(η·ln 2) − σ²/|h|², between two limits. η is what a joule must earn to be spent."""

    efficiency: float
    noise_w: float
    low_w: float
    high_w: float

    def power_w(self, gain: Floats) -> Array:
        level_w = 1 / max(self.efficiency * LN2, TINY)
        wanted_w = level_w - self.noise_w / np.maximum(gain, TINY)
        return np.minimum(np.maximum(wanted_w, max(self.low_w, SILENT_W)), self.high_w)

    def rate(self, gain: Floats, power_w: Floats) -> Array:
        """In bit/Hz/s."""
        return np.log2(1 + gain * power_w / self.noise_w)

    def worth(self, gain: Floats) -> Array:
        """The data rate in bit/Hz/s, less what its power would have earned at η."""
        power_w = self.power_w(gain)
        return self.rate(gain, power_w) - self.efficiency * power_w


@dataclass
class Ledger:
    """All data and all energy so far."""

    noise_w: float
    data_bit_hz: float = 0.0
    energy_j: float = 0.0

    @property
    def efficiency(self) -> float:
        return self.data_bit_hz / self.energy_j

    def add(self, data_bit_hz: float, energy_j: float) -> None:
        self.data_bit_hz += data_bit_hz
        self.energy_j += energy_j

    def rule(
        self, gain: float, transmit_s: float, other_j: float, limits_w: Limits
    ) -> WaterFilling:
        """The rule at the η that is reached with one more block, which costs `other_j` besides."""
        low_w, high_w = limits_w
        snr_per_w, spent_j = gain / self.noise_w, self.energy_j + other_j
        power_w, _ = best_of_one(snr_per_w, other_j / max(transmit_s, 1e-9), low_w, high_w)
        rule = WaterFilling(0.0, self.noise_w, low_w, high_w)
        for _ in range(DINKELBACH_STEPS):
            data_bit_hz = self.data_bit_hz + transmit_s * math.log2(1 + snr_per_w * power_w)
            efficiency = data_bit_hz / max(spent_j + transmit_s * power_w, TINY)
            rule = WaterFilling(efficiency, self.noise_w, low_w, high_w)
            power_w = float(rule.power_w(gain))
        return rule
