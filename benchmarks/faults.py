"""Seeded simulated runs with random faults, each judged against the simulator's truth.

python benchmarks/faults.py [--runs 1000] [--json]
"""

import argparse
import json
import math
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from observed import Observed, observing

from mastage.controller import Config, DeviceError, Run, calibrate, load_config, load_run, run
from mastage.drivers.errors import FaultCode
from mastage.drivers.sim.world import World

DRIVERS = ("mastage", "grbl", "tic")
TRUE_MOTOR = {"flux_wb": 0.025, "resistance_ohm": 81, "inductance_mh": 60}
CALIBRATING_SHARE = 0.2  # the other runs reuse a calibration, so faults hit their scans and moves
HANG_S = 3600  # simulated; a run without faults takes about a minute
LEAST_SHARE_OF_BEST = 0.98

CABLES = {"stage": 0.4, "motor_meter": 0.15, "rf_meter": 0.25, "transmitter": 0.2}
BUTTONS = {"grbl": ("hold_button", "abort_button", "door_open"), "tic": ("kill_switch",)}
CODES: dict[str, FaultCode] = {
    "lost_bytes": "bad_line",
    "damaged_bytes": "bad_line",
    "late_bytes": "bad_line",
    "unplugged": "unplugged",
    "reboot": "rebooted",
    "stall": "lost_steps",
    "stuck_switch": "switch",
    "dead_switch": "switch",
    "bouncing_switch": "switch",
    "meter_timeout": "bad_line",
    "meter_overflow": "bad_reading",
    "meter_late": "bad_line",
    "full_disk": "disk",
}


class Trial(NamedTuple):
    seed: int
    driver: str
    status: str
    recoveries: int
    violations: list[str]
    faults: list[dict[str, Any]]
    reason: str | None


class Baseline(NamedTuple):
    """A driver's calibration, and how long a run without faults takes with and without it."""

    calibration: Path
    short_s: float
    long_s: float


class HangError(BaseException):
    """Not an `Exception`, so that no clean-up step can swallow it."""


def baseline(driver: str, folder: Path) -> Baseline:
    with observing() as seen:
        saved = calibrate(_config(driver, 0), folder / driver).folder
        run(_config(driver, 0, {"calibration.file": saved}), folder / f"{driver}-run")
    calibrating_s, short_s = (world.timeline.now_s() for world in seen.worlds)
    return Baseline(saved, short_s, calibrating_s + short_s)


def trial(seed: int, baselines: dict[str, Baseline]) -> Trial:
    rng = np.random.default_rng(seed)
    driver = DRIVERS[seed % len(DRIVERS)]
    saved, short_s, long_s = baselines[driver]
    calibrates = rng.random() < CALIBRATING_SHARE
    faults = [
        _random_fault(rng, long_s if calibrates else short_s) for _ in range(rng.integers(1, 4))
    ]
    settings = {"sim.faults": faults, "calibration.file": None if calibrates else saved}
    with tempfile.TemporaryDirectory() as folder, observing() as seen:
        escaped = _attempt(_config(driver, seed, settings), Path(folder), seen)
        record = load_run(folder)
        violations = escaped + _judge(record, seen)
    recoveries = len(record.manifest.recoveries)
    return Trial(seed, driver, record.status, recoveries, violations, faults, record.reason)


def _config(driver: str, seed: int, settings: dict[str, Any] | None = None) -> Config:
    bench = {"devices.stage.driver": driver, "sim.seed": seed, "sim.motor": TRUE_MOTOR}
    return load_config("am2224", bench | (settings or {}))


def _random_fault(rng: np.random.Generator, run_s: float) -> dict[str, Any]:
    kind = str(rng.choice(list(CODES)))
    fault = {"kind": kind, "at_s": round(rng.uniform(0, run_s), 3)}
    if rng.random() < 0.75:
        fault["duration_s"] = round(10 ** rng.uniform(-1.3, 0.8), 3)
    if kind.endswith("bytes"):
        fault["rate"] = round(10 ** rng.uniform(-3, -1.3), 4)
    if kind.endswith("bytes") or kind == "unplugged":
        fault["device"] = str(rng.choice(list(CABLES), p=list(CABLES.values())))
    elif kind.startswith("meter"):
        fault["device"] = str(rng.choice(["motor_meter", "rf_meter"], p=[0.3, 0.7]))
    return fault


def _attempt(config: Config, folder: Path, seen: Observed) -> list[str]:
    def hang() -> None:
        raise HangError

    def watch(*_: object) -> None:
        if not watching:
            watching.append(seen.world.timeline.at(HANG_S, hang))

    watching: list[object] = []
    try:
        run(config, folder, progress=watch)
    except DeviceError:
        pass
    except HangError:
        return ["hung"]
    except Exception as error:
        return [f"crashed with {type(error).__name__}"]
    return []


def _judge(record: Run, seen: Observed) -> list[str]:
    world = seen.world
    verdicts = {
        "hit a hard stop": world.carriage.hard_stop_hits > 0 and not _can_mislead_homing(world),
        "lost a row": _lost_rows(record, seen),
        "left RF on": world.radiated_w.latest > 0 and _generator_is_reachable(world),
    }
    if record.status == "complete":
        verdicts |= _judge_success(record, world)
    else:
        causes = {CODES.get(fault.kind, "stopped") for fault in world.config.sim.faults}
        verdicts["gave a false cause"] = record.manifest.fault_code not in causes
    return [name for name, broken in verdicts.items() if broken]


def _judge_success(record: Run, world: World) -> dict[str, bool]:
    measured, truth = record.result["measured"], record.result["truth"]
    step_mm = world.config.geometry.step_m * 1e3
    parked_mm = world.carriage.position_m(np.array([world.timeline.now_s()])).item() * 1e3
    return {
        "reported a wrong position": abs(measured["position_mm"] - truth["position_mm"])
        > step_mm / 2,
        "parked elsewhere": abs(measured["position_mm"] - parked_mm) > step_mm / 2,
        "reported a wrong efficiency": not math.isclose(
            measured["efficiency"], truth["efficiency"], rel_tol=0.02
        ),
        "missed the best": truth["efficiency"] < LEAST_SHARE_OF_BEST * truth["best_efficiency"],
    }


def _lost_rows(record: Run, seen: Observed) -> bool:
    written = Counter(name for name, _ in seen.rows_written)
    return (
        len(record.scan) + len(record.discarded) < written["scan.csv"]
        or len(record.strokes) != written["strokes.csv"]
        or len(record.sweep) != written["sweep.csv"]
        or len(record.blocks) != written["blocks.csv"]
    )


def _can_mislead_homing(world: World) -> bool:
    """With no switch to stop it, or a slip right beside it, only the hard stop is left."""
    return any(fault.kind in ("dead_switch", "stall") for fault in world.config.sim.faults)


def _generator_is_reachable(world: World) -> bool:
    return not world.faults.active("unplugged", "transmitter")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.runs)
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        baselines = {driver: baseline(driver, Path(folder)) for driver in DRIVERS}
        trials = list(pool.map(partial(trial, baselines=baselines), seeds))
    wrong = [each._asdict() for each in trials if each.violations]
    result = {
        "simulated": True,
        "runs": len(trials),
        "complete": sum(each.status == "complete" for each in trials),
        "complete_after_recovery": sum(t.status == "complete" and t.recoveries > 0 for t in trials),
        "failed": sum(each.status == "failed" for each in trials),
        "violations": Counter(name for each in trials for name in each.violations),
    }
    if options.json:
        print(json.dumps(result | {"wrong": wrong}))
    else:
        print(*wrong, *(f"{name}: {value}" for name, value in result.items()), sep="\n")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
