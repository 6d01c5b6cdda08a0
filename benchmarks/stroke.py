"""What a scan in one stroke takes, and how far its readings lie from their true place.

All is simulated. A reading's true place is where the carriage was while the analyser took it,
which is noted as the simulated analyser measures.
"""

import argparse
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import numpy as np
from observed import Observed, observing

from mastage.controller import calibrate, load_config, run
from mastage.controller.estimation.passages import Flight, Passage
from mastage.drivers.sim.analysers.path import RfPath
from mastage.physics.units import Array

PNA = {"devices.vna": {"profile": "keysight-pna", "resource": "sim"}}
CASES: dict[str, dict[str, Any]] = {
    "clock": PNA,
    "trigger": PNA | {"devices.stage.mastage.trigger": True},
    "rs-znb": PNA | {"devices.vna.profile": "rs-znb"},
    "siglent-sna": PNA | {"devices.vna.profile": "siglent-sna"},
    "grbl": PNA | {"devices.stage.driver": "grbl"},
    "tic": PNA | {"devices.stage.driver": "tic"},
    "backlash 0.8 mm": PNA | {"sim.backlash_mm": 0.8},
    "cable scatter 30°": PNA | {"sim.vna.cable_scatter_deg": 30},
    "dynamic motor": PNA | {"sim.dynamics": True},
    "stops": PNA | {"scan.method": "stops"},
    "power meter": {},
}


@contextmanager
def misplacements_m(seen: Observed) -> Iterator[list[Array]]:
    """For each passage, how far every reading's assumed place lies from its true one."""
    errors_m: list[Array] = []
    true_m: dict[int, Array] = {}  # of the last sweep with so many points
    s21, passage = RfPath.s21, Flight.passage

    def noting_s21(path: RfPath, starts_s: Array, point_s: float, *rest: Any) -> Any:
        true_m[len(starts_s)] = seen.world.carriage.position_m(starts_s + point_s / 2)
        return s21(path, starts_s, point_s, *rest)

    def noting_passage(flight: Flight, delay_s: float, *rest: Any) -> Passage:
        errors_m.append(flight.positions_m(delay_s) - true_m[len(flight.times_s)])
        return passage(flight, delay_s, *rest)

    with patch.object(RfPath, "s21", noting_s21), patch.object(Flight, "passage", noting_passage):
        yield errors_m


def measure(settings: Mapping[str, Any], seeds: range, folder: Path) -> dict[str, float]:
    """One motor, calibrated once, and a channel for each seed."""
    same_motor = {**settings, "sim.motor_scatter": 0}
    with observing():
        saved = calibrate(load_config("am2224", same_motor), folder / "motor").folder
    outcomes = []
    for seed in seeds:
        config = load_config("am2224", same_motor | {"calibration.file": saved, "sim.seed": seed})
        with observing() as seen, misplacements_m(seen) as errors_m:
            block = run(config, folder / str(seed)).blocks[0]
        worst_m = abs(errors_m[-1]).max() if errors_m else 0.0
        kept = (block.true_efficiency or 0) / (block.best_efficiency or 1)
        outcomes.append((block.scan_readings, block.scan_s, block.scan_j, worst_m * 1e3, kept))
    readings, time_s, energy_j, worst_mm, kept = np.array(outcomes).T
    return {
        "least_readings": readings.min(),
        "mean_readings": readings.mean(),
        "mean_s": time_s.mean(),
        "most_s": time_s.max(),
        "mean_j": energy_j.mean(),
        "median_worst_mm": float(np.median(worst_mm)),
        "worst_mm": worst_mm.max(),
        "mean_kept": kept.mean(),
        "least_kept": kept.min(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--cases", nargs="*", choices=list(CASES), default=list(CASES))
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    seeds, results = range(arguments.first_seed, arguments.first_seed + arguments.seeds), {}
    for case in arguments.cases:
        with TemporaryDirectory() as folder:
            results[case] = figures = measure(CASES[case], seeds, Path(folder))
        if not arguments.json:
            print(f"{case:18}", *(f"{name} {value:.4g}" for name, value in figures.items()))
    if arguments.json:
        print(json.dumps(results))


if __name__ == "__main__":
    main()
