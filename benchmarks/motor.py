"""The dynamic motor against an independent integration of the same equations, and its cost.

python benchmarks/motor.py [--json]
"""

import argparse
import json
import math
import time
import tracemalloc
from typing import NamedTuple

import numpy as np
from dynamometer import holds, machine_of, pull_out_nm, spun_up, stall_rad_s, steady_power_w

from mastage.configs.loader import load_config
from mastage.configs.schema import Config
from mastage.drivers.sim.dynamics.trajectory import STEP_RAD
from mastage.drivers.sim.world import World
from mastage.physics.drive import Drive, RampLimits
from mastage.physics.motor import stall_speed
from mastage.physics.units import Array

Figures = dict[str, float]
SPEEDS_RAD_S = np.array([10.0, 30, 50, 70, 100])
NAMEPLATE = {"sim.dynamics": True, "sim.motor_scatter": 0, "sim.backlash_mm": 0}
AM2224 = NAMEPLATE | {"sim.motor.detent_nm": 0.0015, "sim.motor.drag_nm_s": 1e-6}
MOVES_STEPS = (1, 2, 3, 5, 10, 20, 40)
RELEASE_S, RESTING_S, SETTLED_M = 0.01, 0.3, 1e-4


class Reference(NamedTuple):
    stall_rad_s: float
    torques_mnm: list[float]
    powers_w: list[float]


def chopper(supply_v: float, limit_a: float) -> Config:
    drive = {"sim.motor.supply_v": supply_v, "sim.motor.current_limit_a": limit_a}
    return load_config("am2224", AM2224 | drive)


DRIVES = {
    "sine": load_config("am2224", AM2224),
    "12 V, 177 mA": chopper(12, 0.177),
    "12 V, 125 mA": chopper(12, 0.125),
    "24 V, 177 mA": chopper(24, 0.177),
}
REFERENCES = {
    "sine": Reference(84.8, [19.0, 14.2, 9.3, 4.9], [1.825, 1.402, 0.776, 0.251]),
    "12 V, 177 mA": Reference(
        115.9, [21.1, 17.7, 13.7, 9.6, 4.3], [2.147, 1.911, 1.397, 0.839, 0.321]
    ),
    "12 V, 125 mA": Reference(
        112.5, [15.3, 15.7, 12.5, 8.9, 3.8], [1.191, 1.174, 1.100, 0.695, 0.299]
    ),
}


def table_row(name: str) -> dict[str, float | list[float]]:
    config, reference = DRIVES[name], REFERENCES[name]
    speeds = SPEEDS_RAD_S[: len(reference.powers_w)]
    found = Reference(
        stall_rad_s(config, 160.0),
        (1e3 * pull_out_nm(config, speeds)).round(2).tolist(),
        steady_power_w(config, speeds).round(3).tolist(),
    )
    worst = float(np.abs(np.hstack(found) / np.hstack(reference) - 1).max())
    return {**found._asdict(), "worst_off_percent": round(100 * worst, 2)}


def unstable_from_rad_s(decay: str) -> float:
    """The lowest speed that `nema17` cannot hold against its own friction."""
    machine = machine_of(load_config("nema17", NAMEPLATE | {"sim.motor.decay": decay}))
    return next(rad_s for rad_s in range(40, 200) if not holds(machine, rad_s, machine.friction_nm))


def drive_of(world: World) -> Drive:
    motor, load = world.carriage.motor, world.carriage.load
    return Drive(motor, load, 0.9 * stall_speed(motor, load.friction_nm), 0.7, 0.0, RampLimits())


def planned_pulses_s(world: World, steps: int) -> Array:
    geometry = world.config.geometry
    profile = drive_of(world).profile(steps * geometry.step_rad)
    return profile.pulse_times_s(steps * geometry.microsteps)


def after_a_move_m(config: Config, steps: int, release_s: float) -> tuple[Array, Array]:
    """Times from the last pulse, and how far the antenna then is from its target."""
    world = World(config)
    pulses_s, target_m = (
        0.05 + planned_pulses_s(world, steps),
        config.geometry.step_m * (config.start_step + steps),
    )
    world.carriage.energize(True, 0.0)
    world.carriage.play(0.05, pulses_s, 1)
    world.carriage.energize(False, pulses_s[-1] + release_s)
    times_s = np.arange(0, RESTING_S, 1e-4)
    return times_s, np.abs(world.carriage.position_m(pulses_s[-1] + times_s) - target_m)


def ringing_ms(config: Config, steps: int) -> float:
    times_s, off_m = after_a_move_m(config, steps, RESTING_S)
    return 1e3 * float(times_s[off_m > SETTLED_M].max(initial=0.0))


def coasting_mm(config: Config, steps: int) -> float:
    return 1e3 * float(after_a_move_m(config, steps, RELEASE_S)[1][-1])


def settling(config: Config) -> Figures:
    """A move that has not settled when the watch ends has slipped."""
    all_ms = [ringing_ms(config, steps) for steps in MOVES_STEPS]
    rings_ms = [ms for ms in all_ms if ms < 0.99e3 * RESTING_S]
    return {
        "moves_that_slipped": len(all_ms) - len(rings_ms),
        "least_ringing_ms": round(min(rings_ms), 1),
        "most_ringing_ms": round(max(rings_ms), 1),
        "most_coasting_mm": round(max(coasting_mm(config, steps) for steps in MOVES_STEPS), 2),
    }


def unaccounted_share(config: Config, rad_s: float = 50.0, until_s: float = 0.3) -> float:
    """Of the energy drawn in a run-up, what is found neither as heat nor stored."""
    # Windings that never cool and take 1 J/K are a calorimeter.
    machine = machine_of(config)._replace(copper_per_k=0.0, heating_k_per_w=1e9, cooling_s=1e9)
    rows = spun_up(machine, rad_s, until_s).around(np.array([0.0, until_s]))
    speeds, end, detents = np.abs(rows["shaft_rad_s"]), rows[-1], 4 * machine.teeth
    found_j = (
        end["warm_k"]
        + np.trapezoid((machine.friction_nm + machine.drag_nm_s * speeds) * speeds, rows["time_s"])
        + machine.inductance_h * (end["a_amps"] ** 2 + end["b_amps"] ** 2) / 2
        + machine.rigid_kg_m2 * end["shaft_rad_s"] ** 2 / 2
        + machine.detent_nm * (1 - math.cos(detents * end["shaft_rad"])) / detents
    )
    return float(1 - found_j / end["net_j"])


def step_error(config: Config, step_rad: float, rad_s: float = 50.0) -> Figures:
    """Of a run-up and a dead stop, against time steps a hundredth as long as the usual."""
    machine, span_s = machine_of(config), np.array([0.0, 0.35])
    times_s = np.arange(0, span_s[1], 1e-4)
    coarse, fine = (
        spun_up(machine, rad_s, 0.25, step_rad=step).around(span_s)
        for step in (step_rad, STEP_RAD / 100)
    )
    angles_rad = [np.interp(times_s, rows["time_s"], rows["shaft_rad"]) for rows in (coarse, fine)]
    drawn_j = [np.interp(span_s[1], rows["time_s"], rows["drawn_j"]) for rows in (coarse, fine)]
    return {
        "position_um": float(1e6 * config.geometry.radius_m * np.ptp(angles_rad, axis=0).max()),
        "energy_percent": float(100 * abs(drawn_j[0] / drawn_j[1] - 1)),
    }


def cost(config: Config, moves: int) -> Figures:
    """Of so many ten-step moves, one every two seconds."""
    world = World(config)
    pulses_s = planned_pulses_s(world, 10)
    tracemalloc.start()
    started_s = time.process_time()
    for move in range(moves):
        now_s = world.timeline.now_s()
        world.carriage.energize(True, now_s)
        world.carriage.play(now_s, now_s + pulses_s, (-1) ** move)
        world.timeline.sleep(2.0)
        world.motor_j()
    cpu_s, peak_bytes = time.process_time() - started_s, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {"cpu_s": cpu_s, "peak_bytes": peak_bytes}


def scaling() -> Figures:
    dynamic = DRIVES["sine"]
    quick, short = cost(load_config(dynamic, {"sim.dynamics": False}), 500), cost(dynamic, 500)
    return {
        "cpu_over_quick_motor": round(short["cpu_s"] / quick["cpu_s"], 2),
        "memory_of_ten_times_the_moves": round(
            cost(dynamic, 5000)["peak_bytes"] / short["peak_bytes"], 2
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    as_json = parser.parse_args().json
    results = {
        "table": {name: table_row(name) for name in REFERENCES},
        "nema17 unstable from, rad/s": {d: unstable_from_rad_s(d) for d in ("fast", "mixed")},
        "after a move": {name: settling(config) for name, config in DRIVES.items()},
        "energy unaccounted for": {name: unaccounted_share(c) for name, c in DRIVES.items()},
        "time step": {
            f"{name}, {share:g} of the usual": step_error(config, share * STEP_RAD)
            for name, config in DRIVES.items()
            for share in (1, 0.25)
        },
        "cost": scaling(),
    }
    if as_json:
        print(json.dumps(results, indent=2))
        return
    for title, rows in results.items():
        print(title, *(f"  {name}: {row}" for name, row in rows.items()), sep="\n")


if __name__ == "__main__":
    main()
