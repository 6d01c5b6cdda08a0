"""What a move takes from the supply: read by the motor meter where that can be done."""

from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from ...configs.schema import Config
from ...drivers.errors import LinkError, ReadingError
from ...drivers.interfaces import Digitiser, Trace
from ...drivers.rig import Rig
from ...physics.drive import Drive
from ...physics.units import Array

SLACK_S = 0.15  # for loading the move, and for a controller that answers late
IDLE_READINGS = 8
SUPPLY_SETTLING_S = 0.02


class MoveEnergy(NamedTuple):
    """From the start command until the carriage has settled, less the driver's idle draw."""

    joules: float
    source: Literal["digitiser", "repeats", "calculated", "no move"]
    trace: Trace | None = None  # timed from the start command
    noise_j: float = 0.0  # a recording's standard error, or more where the draw itself is rough
    before_w: float = 0.0  # recorded before the start command


def read_idle_power_w(rig: Rig) -> float | None:
    """The driver's draw with the motor off; None where that cannot be read."""
    if rig.motor_meter is None or rig.axis.stage.idle == "always_on":
        return None
    rig.axis.stage.energize(False)
    rig.clock.sleep(SUPPLY_SETTLING_S)
    return float(np.mean([rig.motor_meter.read().power_w for _ in range(IDLE_READINGS)]))


def waking_j(config: Config, drive: Drive) -> float:
    """What a move takes beyond its plan, if the motor was released before it."""
    if config.stage.hold:
        return 0.0
    stage = config.devices.stage
    delay_s = stage.mastage.enable_delay_ms * 1e-3 if stage.driver == "mastage" else 0.0
    return delay_s * drive.holding_w + drive.switch_on_j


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
