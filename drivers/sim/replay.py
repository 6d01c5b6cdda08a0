"""The true channel, replayed from a user's measurements."""

from bisect import bisect_right
from collections.abc import Mapping

import numpy as np

from ...configs.errors import InputError
from ...configs.schema import Config
from ...configs.tables import read_recording, read_scan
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
        """One scan does not change."""


class RecordedChannel:
    """A scan for each block. One stands until the next, and after the last they start again."""

    def __init__(self, scans: Mapping[int, ReplayedChannel]) -> None:
        self._scans, self._numbers = scans, sorted(scans)
        self._now = scans[self._numbers[0]]

    def gain(self, positions_m: Array) -> Array:
        return self._now.gain(positions_m)

    def response(self, positions_m: Array) -> ComplexArray:
        return self._now.response(positions_m)

    def advance_to(self, block: int) -> None:
        first, last = self._numbers[0], self._numbers[-1]
        number = first + block % (last - first + 1)
        self._now = self._scans[self._numbers[bisect_right(self._numbers, number) - 1]]


def replayed_channel(config: Config) -> ReplayedChannel | RecordedChannel | None:
    sim, probe_dbm = config.sim, config.link.probe_power_dbm
    if sim.scan_file is not None and sim.recording is not None:
        raise InputError(
            "`sim.scan_file` and `sim.recording` each give the channel. Set one of them to null."
        )
    if sim.recording is not None:
        scans = read_recording(sim.recording, probe_dbm)
        return RecordedChannel(
            {block: ReplayedChannel(scan.positions_m, scan.gain) for block, scan in scans.items()}
        )
    if sim.scan_file is not None:
        scan = read_scan(sim.scan_file, probe_dbm)
        return ReplayedChannel(scan.positions_m, scan.gain)
    return None
