"""Time the planner beside the paper's Algorithm 1 and a direct Lambert solution.

    python benchmarks/planner.py [--channels N] [--json]

Times are CPU time, the best of several interleaved rounds. Exits with 1 if the three disagree.
"""

import argparse
import json
import math
import sys
import time
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import lambertw

from mastage.configs.loader import load_config
from mastage.controller.planning.planner import Planner
from mastage.physics.channel import draw_paths, power_gain
from mastage.physics.units import Array

CONFIG = load_config("paper")
BLOCK_S, NOISE_W = CONFIG.link.block_s, CONFIG.link.noise_w
STATIC_W, MAX_W = CONFIG.link.static_power_w, CONFIG.link.max_power_w
PLANNER = Planner(CONFIG)
STEPS_AWAY = np.abs(np.arange(len(PLANNER.positions_m)) - CONFIG.start_step)
MOVES = PLANNER.drive.costs(STEPS_AWAY * CONFIG.geometry.step_rad)
OVERHEADS_W = STATIC_W + MOVES.energy_j / (BLOCK_S - MOVES.time_s)  # all 91 are in reach
LN2 = math.log(2)
TOLERANCE = 1e-9
SINGLES = 1000
ROUNDS = 5


def algorithm_1(gains: Sequence[float], overheads_w: Sequence[float]) -> float:
    """Dinkelbach's iteration at every position, in plain floats, with move costs worked out."""
    best = 0.0
    for gain, c in zip(gains, overheads_w, strict=True):
        a = gain / NOISE_W
        eta, previous = math.log2(1 + a * MAX_W) / (MAX_W + c), math.inf
        while abs(eta - previous) >= TOLERANCE:
            power_w = min(max(1 / (eta * LN2) - 1 / a, 0.0), MAX_W)
            eta, previous = math.log2(1 + a * power_w) / (power_w + c), eta
        best = max(best, eta)
    return best


def direct_lambert(gain: Array) -> Array:
    a = gain / NOISE_W
    snr = np.exp(np.real(lambertw((a * OVERHEADS_W - 1) / math.e)) + 1) - 1
    power_w = np.clip(snr / a, 0, MAX_W)
    return (np.log2(1 + a * power_w) / (power_w + OVERHEADS_W)).max(axis=-1)


def measure(channels: int) -> dict[str, float]:
    paths = draw_paths(np.random.default_rng(0), (channels, 4), CONFIG.link.mean_gain)
    gain = power_gain(*paths, PLANNER.positions_m, CONFIG.link.wavelength_m)
    singles, overheads_w = list(gain[:SINGLES]), OVERHEADS_W.tolist()
    lists = [row.tolist() for row in singles]
    jobs: dict[str, Callable[[], Array | list]] = {
        "plain": lambda: [algorithm_1(row, overheads_w) for row in lists],
        "lambert_one": lambda: [direct_lambert(row) for row in singles],
        "lambert_batch": lambda: direct_lambert(gain),
        "planner_one": lambda: [PLANNER.solve(row).efficiency for row in singles],
        "planner_batch": lambda: PLANNER.solve(gain).efficiency,
    }
    answers = {name: np.array(job()) for name, job in jobs.items()}
    errors = [np.abs(found[:SINGLES] / answers["plain"] - 1).max() for found in answers.values()]
    rounds = [{name: _seconds(job) for name, job in jobs.items()} for _ in range(ROUNDS)]
    each_s = {name: min(times[name] for times in rounds) / len(answers[name]) for name in jobs}
    return {
        **{f"{name}_us": seconds * 1e6 for name, seconds in each_s.items()},
        **{f"{name}_ratio": each_s["plain"] / each_s[name] for name in jobs if name != "plain"},
        "worst_relative_error": float(max(errors)),
    }


def _seconds(job: Callable[[], object]) -> float:
    """Repeats a quick job, since some systems count CPU time in ticks of 16 ms."""
    began, calls = time.process_time(), 0
    while (spent := time.process_time() - began) < 0.1:
        job()
        calls += 1
    return spent / calls


def main() -> int:
    parser = argparse.ArgumentParser(description="Time the planner, for each channel.")
    parser.add_argument("--channels", type=int, default=10_000)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if arguments.channels < 1:
        parser.error("--channels must be 1 or more")
    figures = measure(arguments.channels)
    lines = (f"{name:22}{value:10.4g}" for name, value in figures.items())
    print(json.dumps(figures) if arguments.json else "\n".join(lines))
    return int(not figures["worst_relative_error"] < 1e-8)


if __name__ == "__main__":
    sys.exit(main())
