"""`track` through the real drivers, as a multiple of the fixed antenna by the simulator's truth.

python benchmarks/track.py [CASE ...] [--seeds 20] [--first-seed 1000] [--json]
"""

import argparse
import json
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from observed import observing
from other_channels import CHANNELS, write_recording

from mastage.controller import Situation, calibrate, load_config, track
from mastage.controller.tracking.adaptive import Adaptive

BLOCKS = 200
TRUE_MOTOR = {"flux_wb": 0.023, "resistance_ohm": 75, "inductance_mh": 65.6}
ANALYSER = {"devices.vna": {"profile": "keysight-pna", "resource": "sim"}}
NEVER_UNDER = 0.97
GREATEST_ERROR = 0.02  # of the reported efficiency


class Case(NamedTuple):
    least: float
    settings: dict[str, Any]
    preset: str = "am2224"
    channel: str | None = None


def _corner(bench: str, block_s: float, correlation: float, paths: int) -> tuple[str, Case]:
    settings = {"link.block_s": block_s, "sim.block_correlation": correlation, "link.paths": paths}
    devices = ANALYSER if bench == "pna" else {}
    return f"corner-{bench}-{block_s}s-{correlation}-{paths}", Case(NEVER_UNDER, settings | devices)


CASES = {
    "defaults": Case(1.13, {}),
    "10s": Case(1.20, {"link.block_s": 10}),
    "grbl": Case(1.08, {"devices.stage.driver": "grbl"}),
    "tic": Case(1.08, {"devices.stage.driver": "tic"}),
    "chopper": Case(1.08, {}, preset="am2224-chopper"),
    "analyser": Case(1.18, ANALYSER),
    **{name: Case(NEVER_UNDER, {}, channel=name) for name in CHANNELS},
    **dict(
        _corner("meter", block_s, correlation, paths)
        for block_s in (0.1, 0.25, 0.5, 20)
        for correlation in (0, 0.7, 1)
        for paths in (1, 2, 10)
    ),
    **dict(
        _corner("pna", block_s, correlation, paths)
        for block_s in (0.25, 2, 20)
        for correlation in (0, 1)
        for paths in (1, 10)
    ),
}


class Timed:
    """The adaptive policy, with the CPU time of each decision."""

    def __init__(self) -> None:
        self._policy: Callable[[Situation], float] = Adaptive()
        self.times_s: list[float] = []

    def __call__(self, now: Situation) -> float:
        started_s = time.thread_time()
        position_mm = self._policy(now)
        self.times_s.append(time.thread_time() - started_s)
        return position_mm


@cache
def calibration(preset: str, driver: str, folder: Path) -> str:
    settings = {"sim.motor": TRUE_MOTOR, "devices.stage.driver": driver}
    with observing():
        return str(calibrate(load_config(preset, settings), folder / f"{preset}-{driver}").folder)


def trial(case: Case, seed: int, folder: Path, policy: Timed) -> tuple[float, ...]:
    """The reported efficiency, and then the true, the fixed antenna's and the known channel's."""
    saved = calibration(case.preset, case.settings.get("devices.stage.driver", "mastage"), folder)
    settings = {"sim.seed": seed, "sim.motor": TRUE_MOTOR, "calibration.file": saved}
    config = load_config(case.preset, settings | case.settings)
    with tempfile.TemporaryDirectory() as out, observing():
        if case.channel:
            recording = write_recording(folder / "recording.csv", case.channel, config, BLOCKS)
            config = load_config(config, {"sim.recording": str(recording)})
        result = track(config, out, blocks=BLOCKS, policy=policy).result
    return result["efficiency"], *result["truth"].values()


def judge(case: Case, seeds: range, folder: Path) -> dict[str, Any]:
    policies, started_s = [Timed() for _ in seeds], time.process_time()
    trials = [trial(case, seed, folder, each) for seed, each in zip(seeds, policies, strict=True)]
    cpu_s = time.process_time() - started_s
    reported, true, fixed, known = np.transpose(trials)
    decisions_ms = 1e3 * np.concatenate([policy.times_s[1:] for policy in policies])
    times_fixed, error = true.sum() / fixed.sum(), abs(reported / true - 1).max()
    return {
        "times_fixed": times_fixed,
        "stderr": np.std(true - times_fixed * fixed) / fixed.mean() / max(len(seeds) - 1, 1) ** 0.5,
        "worst_seed": (true / fixed).min(),
        "known": known.sum() / fixed.sum(),
        "greatest_error": error,
        "mean_decision_ms": decisions_ms.mean(),
        "p99_decision_ms": np.percentile(decisions_ms, 99),
        "cpu_s_per_1000": cpu_s / len(seeds) * 1000 / BLOCKS,
        "passed": bool(times_fixed >= case.least and error <= GREATEST_ERROR),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[""], help="the beginnings of their names")
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--json", action="store_true")
    options, results = parser.parse_args(), {}
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    with tempfile.TemporaryDirectory() as folder:
        for name in (name for name in CASES if name.startswith(tuple(options.cases))):
            result = results[name] = judge(CASES[name], seeds, Path(folder))
            if not options.json:
                print(name, *(f"{key}={value:.4g}" for key, value in result.items()), flush=True)
    if options.json:
        print(json.dumps(results))
    return not all(result["passed"] for result in results.values())


if __name__ == "__main__":
    sys.exit(main())
