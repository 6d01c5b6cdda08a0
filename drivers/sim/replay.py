"""The true channel, replayed from a user's measurements."""

from pathlib import Path

import numpy as np

from ...configs.schema import Config
from ...physics.units import Array, ComplexArray


class ReplayedChannel:
    """Straight lines, in dB, between the points of a measured scan."""

    def __init__(self, positions_m: Array, gain: Array) -> None:
        self._positions_m = positions_m
        self._log_gain = np.log(np.maximum(gain, 1e-30))

    def gain(self, positions_m: Array) -> Array:
        return np.exp(np.interp(positions_m, self._positions_m, self._log_gain))

    def response(self, positions_m: Array) -> ComplexArray:
        """A table of gains holds no phase."""
        return np.sqrt(self.gain(positions_m)).astype(np.complex128)

    def advance_to(self, block: int) -> None:
        """A recording does not change."""


def replayed_channel(config: Config) -> ReplayedChannel | None:
    if config.sim.scan_file is None:
        return None
    from ...configs.tables import read_scan

    scan = read_scan(Path(config.sim.scan_file), config.link.probe_power_dbm)
    return ReplayedChannel(scan.positions_m, scan.gain)
