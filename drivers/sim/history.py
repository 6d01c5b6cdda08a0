"""A value that jumps now and then, with a short memory for meters that average."""

import numpy as np

from ...physics.units import Array, IntArray

REMEMBERED_CHANGES = 512


class History:
    def __init__(self, value: float) -> None:
        self._times_s, self._values, self._integrals = np.zeros(1), np.array([value]), np.zeros(1)

    @property
    def latest(self) -> float:
        return float(self._values[-1])

    @property
    def changed_s(self) -> float:
        return float(self._times_s[-1])

    def set(self, at_s: float, value: float) -> None:
        if value == self.latest:
            return
        at_s = max(at_s, self.changed_s)
        integral = self._integrals[-1] + self.latest * (at_s - self.changed_s)
        self._times_s = _remember(self._times_s, at_s)
        self._values = _remember(self._values, value)
        self._integrals = _remember(self._integrals, integral)

    def at(self, times_s: Array) -> Array:
        return self._values[self._index_at(times_s)]

    def integral(self, times_s: Array) -> Array:
        """Of the value over time, from 0. Forgotten changes still count."""
        index = self._index_at(times_s)
        return self._integrals[index] + self._values[index] * (times_s - self._times_s[index])

    def _index_at(self, times_s: Array) -> IntArray:
        return self._times_s[1:].searchsorted(times_s, side="right")


def _remember(earlier: Array, latest: float) -> Array:
    return np.concatenate([earlier[1 - REMEMBERED_CHANGES :], [latest]])
