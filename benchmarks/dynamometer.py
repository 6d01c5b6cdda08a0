"""The dynamic motor taken off its stage, and run against a brake.

Each function takes a config with `sim.dynamics`, whose seed picks the motor.
"""

import math
from collections.abc import Callable

import numpy as np

from mastage.configs.schema import Config
from mastage.drivers.sim.dynamics.carriage import DynamicCarriage
from mastage.drivers.sim.dynamics.equations import slips_behind
from mastage.drivers.sim.dynamics.machine import Event, Machine
from mastage.drivers.sim.dynamics.trajectory import STEP_RAD, Trajectory
from mastage.drivers.sim.world import World
from mastage.physics.units import Array

SPIN_UP_S, LOADING_S, HOLD_S = 0.2, 0.1, 0.6
LOAD_STEPS = 10
HALVINGS = 9


def machine_of(config: Config) -> Machine:
    carriage = World(config).carriage
    assert isinstance(carriage, DynamicCarriage), "set `sim.dynamics`"
    return carriage.machine._replace(low_stop_rad=-math.inf, high_stop_rad=math.inf)


def spun_up(
    machine: Machine, rad_s: float, until_s: float, warm_k: float = 0.0, step_rad: float = STEP_RAD
) -> Trajectory:
    """Energized at 0, and stepped at a speed that is reached evenly by `SPIN_UP_S`."""
    ramp_rad = rad_s * SPIN_UP_S / 2
    angles_rad = np.arange(0, rad_s * until_s, machine.microstep_rad)[1:]
    pulses_s = np.where(
        angles_rad < ramp_rad,
        SPIN_UP_S * np.sqrt(angles_rad / ramp_rad),
        SPIN_UP_S / 2 + angles_rad / rad_s,
    )
    trajectory = Trajectory(machine, lambda: 0.0, warm_k, step_rad)
    trajectory.add(0.0, Event.ON)
    trajectory.replace_steps(0.0, pulses_s, Event.STEP_OUT)
    return trajectory


def holds(machine: Machine, rad_s: float, load_nm: float, warm_k: float = 0.0) -> bool:
    """Whether it keeps step for `HOLD_S` once its friction has been raised to a load."""
    end_s = SPIN_UP_S + LOADING_S + HOLD_S
    trajectory = spun_up(machine, rad_s, end_s, warm_k)
    for share in np.linspace(0, 1, LOAD_STEPS + 1):
        trajectory.state_at(SPIN_UP_S + share * LOADING_S)
        friction_nm = machine.friction_nm + share * (load_nm - machine.friction_nm)
        trajectory.machine = machine._replace(friction_nm=friction_nm)
    return slips_behind(machine, trajectory.state_at(end_s)) == 0


def pull_out_nm(config: Config, speeds_rad_s: Array) -> Array:
    """The greatest load held at each speed above 0, friction included; 0 where none is."""
    machine, warm_k = machine_of(config), config.sim.warm_k
    amps = min(machine.chopper_a or math.inf, math.sqrt(2) * machine.voltage_v / machine.cold_ohm)
    return np.array(
        [
            greatest(
                lambda nm, rad_s=rad_s: holds(machine, rad_s, nm, warm_k),
                1.1 * machine.torque_per_amp * amps,
            )
            for rad_s in speeds_rad_s
        ]
    )


def stall_rad_s(config: Config, below_rad_s: float) -> float:
    """The greatest speed held against its own friction."""
    machine, warm_k = machine_of(config), config.sim.warm_k
    return greatest(lambda rad_s: holds(machine, rad_s, machine.friction_nm, warm_k), below_rad_s)


def steady_power_w(config: Config, speeds_rad_s: Array) -> Array:
    """Drawn against its own friction at each speed above 0, without the driver's idle draw."""
    machine, start_s = machine_of(config), SPIN_UP_S + LOADING_S
    powers_w = []
    for rad_s in speeds_rad_s:
        trajectory = spun_up(machine, rad_s, start_s + HOLD_S, config.sim.warm_k)
        first, last = trajectory.around(np.array([start_s, start_s + HOLD_S]))[[0, -1]]
        powers_w.append((last["drawn_j"] - first["drawn_j"]) / (last["time_s"] - first["time_s"]))
    return np.array(powers_w)


def greatest(passes: Callable[[float], bool], ceiling: float) -> float:
    low, high = 0.0, ceiling
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if passes(middle) else (low, middle)
    return (low + high) / 2 if low else 0.0
