"""What one block has read of the channel."""

import math

from ....physics.units import to_db
from ...bench.bench import Bench
from ...bench.radio import Gain
from ...estimation.passages import Passage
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
        self._keep(step, self._positions_mm.item(step), gain, moving=False)

    def take(self, passage: Passage) -> None:
        steps, phase_rad = passage.steps.tolist(), passage.phase_rad
        phases_rad = [None] * len(steps) if phase_rad is None else phase_rad.tolist()
        gains = map(Gain, passage.gain.tolist(), passage.near_floor.tolist(), phases_rad)
        for step, at_m, gain in zip(steps, passage.positions_m.tolist(), gains, strict=True):
            self._keep(step, round(at_m * 1e3, 4), gain, moving=True)

    def _keep(self, step: int, at_mm: float, gain: Gain, moving: bool) -> None:
        time_s = 0.0 if moving else self.reading_s
        phase_deg = None if gain.phase_rad is None else round(math.degrees(gain.phase_rad), 2)
        read = round(to_db(gain.linear), 4), gain.near_floor
        cost = time_s, time_s * self._power_w
        self.rows.append(ScanRow(self._block, step, at_mm, *read, *cost, phase_deg, moving))
        self.heard.append((self._positions_mm.item(step), gain.linear))
        self.gains[step] = gain.linear
