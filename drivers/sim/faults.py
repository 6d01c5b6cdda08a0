"""When each rehearsed fault is in force."""

import math
from collections.abc import Sequence

import numpy as np

from ...configs.schema.devices import Role
from ...configs.schema.simulation import Fault, FaultKind
from ...physics.units import Array, BoolArray
from .timeline import Timeline


class Faults:
    def __init__(self, faults: Sequence[Fault], timeline: Timeline) -> None:
        self._faults = faults
        self._timeline = timeline

    def of_kind(self, kind: FaultKind, device: Role = "stage") -> list[Fault]:
        return [fault for fault in self._faults if fault.kind == kind and fault.target == device]

    def active(self, kind: FaultKind, device: Role = "stage") -> Fault | None:
        """The fault of this kind that the device has right now, if any."""
        if not self._faults:  # every message on every wire asks, several times
            return None
        now_s = self._timeline.now_s()
        return next((f for f in self.of_kind(kind, device) if f.at_s <= now_s < _end_s(f)), None)

    def during(self, kind: FaultKind, times_s: Array) -> BoolArray:
        """Whether the stage has a fault of this kind at each of these times."""
        active = np.zeros(len(times_s), dtype=np.bool_)
        for fault in self.of_kind(kind):
            active |= (fault.at_s <= times_s) & (times_s < _end_s(fault))
        return active


def _end_s(fault: Fault) -> float:
    return fault.at_s + (fault.duration_s or math.inf)
