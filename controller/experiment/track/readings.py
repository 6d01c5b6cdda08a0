"""What one block has read of the channel."""

from ....physics.units import to_db
from ...bench.bench import Bench
from ...records.rows import ScanRow
from .tally import Tally


class Readings:
    def __init__(self, bench: Bench, block: int, tally: Tally, power_w: float) -> None:
        """`power_w` is all that is drawn while the receiver reads."""
        self._radio, self._block, self._tally, self._power_w = bench.radio, block, tally, power_w
        self._positions_mm = bench.config.geometry.positions_m * 1e3
        self.rows: list[ScanRow] = []
        self.heard: list[tuple[float, float]] = []  # as a policy is told them
        self.gains: dict[int, float] = {}  # by step, since the last fault
        self.reading_s = 0.0  # of the last one at rest

    def read(self, step: int) -> None:
        before_s = self._tally.seconds["read"]
        with self._tally.timing("read"):
            gain = self._radio.gain()
        self.reading_s = self._tally.seconds["read"] - before_s
        self._keep(step, gain.linear, gain.near_floor, self.reading_s)

    def _keep(self, step: int, gain: float, near_floor: bool, time_s: float) -> None:
        position_mm, gain_db = self._positions_mm.item(step), round(to_db(gain), 4)
        cost = time_s, time_s * self._power_w
        self.rows.append(ScanRow(self._block, step, position_mm, gain_db, near_floor, *cost))
        self.heard.append((position_mm, gain))
        self.gains[step] = gain
