"""Whether the true rotor keeps up with a train of step pulses."""

from dataclasses import dataclass

import numpy as np

from ....physics.drive import Load
from ....physics.motor import Motor, pull_out_torque
from ....physics.units import Array

SMOOTHING_S = 0.002  # the rotor hangs on a magnetic spring, and does not feel quicker changes
DETAIL_S = 0.0005  # but the energy of a move of one step depends on them
SLICES = 2  # of each window, for adding up energy


@dataclass(frozen=True, eq=False)
class Motion:
    """A train's speed, over windows of some pulses each."""

    times_s: Array
    speeds_rad_s: Array

    @classmethod
    def of_train(
        cls, edges_s: Array, microstep_rad: float, microsteps: int, window_s: float, finished: bool
    ) -> "Motion":
        """`edges_s` holds the train's start, and then the time of each pulse. A window spans a
        multiple of `microsteps`, and about `window_s` if that is longer."""
        last = len(edges_s) - 1
        starts = np.arange(0, max(last - microsteps + 1, 1), microsteps)
        slots = (edges_s[starts] - edges_s[0]) // window_s
        bounds = np.append(starts[np.diff(slots, prepend=-1) > 0], last)
        if len(bounds) > 2 and edges_s[-1] - edges_s[bounds[-2]] < window_s:
            bounds = np.delete(bounds, -2)
        speeds = np.diff(bounds) * microstep_rad / np.diff(edges_s[bounds])
        middles_s = (edges_s[bounds[:-1]] + edges_s[bounds[1:]]) / 2
        return cls(
            np.concatenate([edges_s[:1], middles_s, edges_s[-1:]]),
            np.concatenate([[0.0], speeds, [0.0 if finished else speeds[-1]]]),
        )

    @property
    def accelerations_rad_s2(self) -> Array:
        return np.diff(self.speeds_rad_s) / np.diff(self.times_s)

    def slices_s(self) -> Array:
        """Edges of stretches so short that the power is nearly constant over each."""
        windows = np.arange(len(self.times_s))
        return np.interp(np.arange(windows[-1] * SLICES + 1) / SLICES, windows, self.times_s)

    def without_ramps(self) -> "Motion":
        """The same motion for a rotor with no inertia, at full speed from first to last."""
        return Motion(self.times_s, np.pad(self.speeds_rad_s[1:-1], 1, mode="edge"))

    def first_overload(self, motor: Motor, load: Load) -> tuple[float, bool] | None:
        """When the motor is first asked for too much torque, and whether it was braking."""
        needed_nm = load.inertia_kg_m2 * self.accelerations_rad_s2 + load.friction_nm
        speeds = (self.speeds_rad_s[:-1] + self.speeds_rad_s[1:]) / 2
        overloaded = np.abs(needed_nm) >= pull_out_torque(motor, speeds)
        if not overloaded.any():
            return None
        first = int(overloaded.argmax())
        return float(self.times_s[first]), bool(needed_nm[first] < 0)
