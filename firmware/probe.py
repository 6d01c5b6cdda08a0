"""A logic analyser on the simulated chip's outputs."""

import numpy as np
from numpy.typing import NDArray

from .chip import Activity, Pin


class Probe:
    """Times are in clock cycles."""

    def __init__(self) -> None:
        self._cycles = [np.zeros(1, dtype=np.int64)]
        self._pins = [np.zeros(1, dtype=np.int64)]

    def record(self, activity: Activity) -> None:
        if len(activity.pins):
            self._cycles.append(activity.cycles)
            self._pins.append(activity.pins)

    def clear(self) -> None:
        """Forget all but the present levels."""
        self._cycles, self._pins = [self._cycles[-1][-1:]], [self._pins[-1][-1:]]

    def rises(self, pin: Pin) -> NDArray[np.int64]:
        return np.concatenate(self._cycles)[1:][self._changes(pin) > 0]

    def falls(self, pin: Pin) -> NDArray[np.int64]:
        return np.concatenate(self._cycles)[1:][self._changes(pin) < 0]

    def net_steps(self) -> int:
        """Pulses with the direction pin high, less those with it low."""
        at_steps = np.concatenate(self._pins)[1:][self._changes(Pin.STEP) > 0]
        return int(np.where(at_steps & Pin.DIRECTION.value, 1, -1).sum())

    def _changes(self, pin: Pin) -> NDArray[np.int64]:
        return np.diff(np.concatenate(self._pins) & pin.value)
