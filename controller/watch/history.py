"""A run's blocks so far, in a fixed amount of memory."""

from typing import NamedTuple

MOST_POINTS = 600


class Point(NamedTuple):
    block: int
    position_mm: float
    efficiency: float  # of all blocks up to this one, with the looking counted


class History:
    """Every block counts in the efficiency; of a long run, evenly spaced ones are drawn."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.count, self.latest = 0, None
        self._data_bit_hz = self._energy_j = 0.0
        self._kept: list[Point] = []
        self._stride = 1

    def add(self, position_mm: float, data_bit_hz: float, energy_j: float) -> None:
        self._data_bit_hz += data_bit_hz
        self._energy_j += energy_j
        efficiency = self._data_bit_hz / self._energy_j if self._energy_j else 0.0
        self.latest = Point(self.count, position_mm, efficiency)
        if self.count % self._stride == 0:
            self._kept.append(self.latest)
        if len(self._kept) > MOST_POINTS:
            self._kept, self._stride = self._kept[::2], 2 * self._stride
        self.count += 1

    @property
    def points(self) -> list[Point]:
        if self.latest is None or self.latest is self._kept[-1]:
            return self._kept
        return [*self._kept, self.latest]
