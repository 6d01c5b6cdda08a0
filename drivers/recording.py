"""The energy of one move, from a supply meter's digitiser."""

from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from ..physics.units import Array
from .errors import LinkError, ReadingError
from .interfaces import Digitiser, Trace

SLACK_S = 0.15  # for loading the move, and for a controller that answers late


class MoveEnergy(NamedTuple):
    """From the start command until the carriage has settled, less the driver's idle draw."""

    joules: float
    source: Literal["digitiser", "repeats", "calculated", "no move"]
    trace: Trace | None = None  # timed from the start command
    noise_j: float = 0.0  # a recording's standard error, or more where the draw itself is rough
    before_w: float = 0.0  # recorded before the start command


class Recording:
    """Of the supply's power over a move that begins now."""

    def __init__(self, digitiser: Digitiser, planned_s: float) -> None:
        self._digitiser = digitiser
        digitiser.arm(1.1 * planned_s + SLACK_S)
        digitiser.trigger()

    def energy(self, start_s: float, end_s: float, idle_w: float) -> MoveEnergy | None:
        """None if the recording was spoilt, or misses part of that stretch."""
        with suppress(LinkError, ReadingError):  # it is long, so a poor line may never carry it
            times_s, power_w = self._digitiser.fetch()
            trace = Trace(times_s - start_s, power_w - idle_w)
            edges_s = _edges_s(trace.times_s)
            if edges_s[0] <= edges_s[1] - edges_s[0] and edges_s[-1] >= end_s - start_s:
                inside_s = np.diff(edges_s.clip(0.0, end_s - start_s))
                shown = Trace(*(column[inside_s > 0] for column in trace))
                joules = float(trace.power_w @ inside_s)
                noise_j = _noise_w(shown.power_w) * float(np.linalg.norm(inside_s))
                before_w = trace.power_w[: max(inside_s.astype(bool).argmax(), 1)].mean()
                return MoveEnergy(joules, "digitiser", shown, noise_j, float(before_w))
        return None


def _noise_w(power_w: Array) -> float:
    """Second differences leave little of a smooth draw, and six times the noise's variance."""
    return float(np.sqrt(np.sum(np.diff(power_w, 2) ** 2) / (6 * max(len(power_w) - 2, 1))))


def _edges_s(middles_s: Array) -> Array:
    half_s = (middles_s[1] - middles_s[0]) / 2
    return np.append(middles_s - half_s, middles_s[-1] + half_s)
