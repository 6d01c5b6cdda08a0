"""What ramps draw beyond the model, which takes the currents to be steady at every speed.

A chopper that has little voltage to spare is slow to restore its currents as the motor brakes.
"""

import numpy as np

from ..drivers.recording import Recording
from ..drivers.rig import Rig
from ..physics.drive import Drive
from .strokes import Strokes

BELIEVABLE_SHARE = 0.2  # of the plan; beyond it, the meter or the link was at fault


def unexplained_j_per_rad_s(rig: Rig, strokes: Strokes, drive: Drive, idle_w: float) -> float:
    """Over the peak speed of a planned move that is all ramps, recorded out and back.

    The motor must be on, and at a step. Without a digitiser or shaped ramps, it is 0.
    """
    digitiser = rig.motor_meter.digitiser if rig.motor_meter else None
    if digitiser is None or not drive.settling.shaping_s:
        return 0.0
    axis, start, found = rig.axis, rig.axis.step or 0, list[float]()
    steps = round(strokes.fitting(drive.ramps_rad) / rig.config.geometry.step_rad)
    for step in start + steps, start:
        costs = drive.costs(np.array([axis.distance_rad(step)]))
        planned_s, planned_j, peak_rad_s, _ = (part.item() for part in costs)
        recording = Recording(digitiser, planned_s)
        time_s, end_s = axis.move(step, drive), rig.clock.now_s()
        if energy := recording.energy(end_s - time_s, end_s, idle_w):
            extra_j = energy.joules - planned_j - (time_s - planned_s) * drive.holding_w
            if abs(extra_j) < BELIEVABLE_SHARE * planned_j:
                found.append(extra_j / peak_rad_s)
    return float(np.mean(found or 0.0))
