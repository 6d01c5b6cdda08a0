"""A move's energy as slow supply meters read it by repeats, against the simulator's truth.

Usage: python benchmarks/repeats.py [FIRST_SEED]
"""

import math
import sys
from statistics import median
from typing import NamedTuple

from mastage.configs.schema import Config
from mastage.controller import load_config, open_bench
from mastage.controller.bench.repeats import energy_by_repeats
from mastage.physics.drive import Drive

SLOW_METERS = ["scpi", "keysight-e36300", "yokogawa-wt310", "rigol-dp832", "siglent-spd3303x"]
FROM_STEP = 10
SEEDS = 20


class Trial(NamedTuple):
    error: float | None  # a share of one move's true energy; None if there was no reading
    spent_s: float


def trial(config: Config, to_step: int) -> Trial:
    idle_w = config.sim.idle_power_w
    with open_bench(config) as bench:
        bench.home()
        rig, axis, world = bench.rig, bench.rig.axis, bench.rig.world
        assert world is not None
        drive = Drive(world.carriage.motor, config.load, 50, 0.6, 0.01, axis.stage.ramp_limits)
        axis.move(FROM_STEP, drive)
        move_s = axis.move(to_step, drive)
        ended_s = rig.clock.now_s()
        true_j = move_s * (world.supply_w(ended_s - move_s, ended_s) - idle_w)
        read_j = energy_by_repeats(rig, drive, FROM_STEP, to_step, math.inf, idle_w)
        assert (axis.step, world.carriage.lost_steps) == (to_step, 0)
        return Trial(None if read_j is None else read_j / true_j - 1, rig.clock.now_s() - ended_s)


def main(first_seed: int = 0) -> None:
    print("meter              steps  read  worst  median time")
    for meter in SLOW_METERS:
        for steps in (10, 45):
            trials = [
                trial(_config(meter, seed), FROM_STEP + steps)
                for seed in range(first_seed, first_seed + SEEDS)
            ]
            errors = [abs(each.error) for each in trials if each.error is not None]
            worst, spent_s = max(errors, default=math.nan), median(each.spent_s for each in trials)
            print(f"{meter:<18} {steps:>5} {len(errors):>5} {worst:>6.1%} {spent_s:>10.0f} s")


def _config(meter: str, seed: int) -> Config:
    """Every other motor starts 40 K warm."""
    sim = {"dynamics": True, "motor_scatter": 0.2, "seed": seed, "warm_k": 40 * (seed % 2)}
    return load_config("am2224-chopper", {"devices.motor_meter.profile": meter, "sim": sim})


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
