"""A value that jumps now and then, with a short memory for meters that average."""

import math
from collections import deque

import numpy as np

from ...physics.units import Array

REMEMBERED_CHANGES = 64


class History:
    def __init__(self, value: float) -> None:
        self._times_s = deque([-math.inf], maxlen=REMEMBERED_CHANGES)
        self._values = deque([value], maxlen=REMEMBERED_CHANGES)

    @property
    def latest(self) -> float:
        return self._values[-1]

    def set(self, at_s: float, value: float) -> None:
        if value != self.latest:
            self._times_s.append(max(at_s, self._times_s[-1]))
            self._values.append(value)

    def at(self, times_s: Array) -> Array:
        index = np.searchsorted(np.array(self._times_s), times_s, side="right") - 1
        return np.array(self._values)[np.maximum(index, 0)]
