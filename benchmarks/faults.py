"""Seeded simulated runs of `run` and `track` with random faults, judged by the simulator's truth.

python benchmarks/faults.py [--runs 1000] [--json]
"""

import argparse
import json
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from fault_verdicts import CODES, violations_in
from observed import Observed, observing

from mastage.controller import Config, DeviceError, calibrate, load_config, load_run, run, track

DRIVERS = ("mastage", "grbl", "tic")
TRUE_MOTOR = {"flux_wb": 0.025, "resistance_ohm": 81, "inductance_mh": 60}
JOBS = ("run", "run", "track")
TRACKED_BLOCKS = 20  # of 2 s
CALIBRATING_SHARE = 0.2  # the other runs reuse a calibration, so faults hit their scans and moves
OPENING_S = 1.5  # an Uno restarts as its port is opened
HANG_S = 3600  # simulated; a run without faults takes about a minute

CABLES = {"stage": 0.4, "motor_meter": 0.15, "rf_meter": 0.25, "transmitter": 0.2}
BUTTONS = {"grbl": ("hold_button", "abort_button", "door_open"), "tic": ("kill_switch",)}


class Trial(NamedTuple):
    seed: int
    driver: str
    job: str
    status: str
    recoveries: int
    violations: list[str]
    faults: list[dict[str, Any]]
    fault_code: str | None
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
    driver, job = DRIVERS[seed % len(DRIVERS)], JOBS[seed // len(DRIVERS) % len(JOBS)]
    saved, short_s, long_s = baselines[driver]
    calibrates = rng.random() < CALIBRATING_SHARE
    run_s = (long_s if calibrates else short_s) + (2 * TRACKED_BLOCKS if job == "track" else 0)
    faults = [_random_fault(rng, driver, run_s) for _ in range(rng.integers(1, 4))]
    _hold_unwitnessed_presses(faults)
    settings = {"sim.faults": faults, "calibration.file": None if calibrates else saved}
    with tempfile.TemporaryDirectory() as folder, observing() as seen:
        escaped = _attempt(job, _config(driver, seed, settings), Path(folder), seen)
        record = load_run(folder)
        violations = escaped + violations_in(record, seen)
    recoveries, cause = len(record.manifest.recoveries), (record.manifest.fault_code, record.reason)
    return Trial(seed, driver, job, record.status, recoveries, violations, faults, *cause)


def _config(driver: str, seed: int, settings: dict[str, Any] | None = None) -> Config:
    bench = {"devices.stage.driver": driver, "sim.seed": seed, "sim.motor": TRUE_MOTOR}
    return load_config("am2224", bench | (settings or {}))


def _random_fault(rng: np.random.Generator, driver: str, run_s: float) -> dict[str, Any]:
    kind = str(rng.choice([*CODES, *BUTTONS.get(driver, ())]))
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


def _hold_unwitnessed_presses(faults: list[dict[str, Any]]) -> None:
    """A restart wipes a brief press from the controller, so nobody could know of it."""
    restarts = any(
        fault["kind"] == "reboot" or (fault["kind"], fault.get("device")) == ("unplugged", "stage")
        for fault in faults
    )
    for fault in faults:
        if fault["kind"] not in CODES and (restarts or fault["at_s"] < OPENING_S):
            fault.pop("duration_s", None)


def _attempt(job: str, config: Config, folder: Path, seen: Observed) -> list[str]:
    def hang() -> None:
        raise HangError

    def watch(*_: object) -> None:
        if not watching:
            watching.append(seen.world.timeline.at(HANG_S, hang))

    watching: list[object] = []
    try:
        if job == "track":
            track(config, folder, blocks=TRACKED_BLOCKS, progress=watch)
        else:
            run(config, folder, progress=watch)
    except DeviceError:
        pass
    except HangError:
        return ["hung"]
    except Exception as error:
        return [f"crashed with {type(error).__name__}"]
    return []


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.runs)
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(options.workers) as pool:
        baselines = {driver: baseline(driver, Path(folder)) for driver in DRIVERS}
        trials = list(pool.map(partial(trial, baselines=baselines), seeds))
    wrong = [each._asdict() for each in trials if each.violations]
    result = {
        "simulated": True,
        "runs": len(trials),
        "complete": sum(each.status == "complete" for each in trials),
        "complete_after_recovery": sum(t.status == "complete" and t.recoveries > 0 for t in trials),
        "failed": sum(each.status == "failed" for each in trials),
        "fault_codes": Counter(each.fault_code for each in trials if each.fault_code),
        "violations": Counter(name for each in trials for name in each.violations),
    }
    if options.json:
        print(json.dumps(result | {"wrong": wrong}))
    else:
        print(*wrong, *(f"{name}: {value}" for name, value in result.items()), sep="\n")
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(main())
