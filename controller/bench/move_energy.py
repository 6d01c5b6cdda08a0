"""What the supply gives besides a move's plan: the driver's idle draw, and waking the motor."""

import numpy as np

from ...configs.schema import Config
from ...drivers.rig import Rig
from ...physics.drive import Drive

IDLE_READINGS = 8
SUPPLY_SETTLING_S = 0.02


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
