"""Calibrations, runs and planned moves on the dynamic motor, judged by the simulator's truth.

python benchmarks/moves.py [--seeds 20] [--first-seed 0] [--presets ...] [--set KEY=VALUE] [--json]

Each seed is a motor up to 20% off its nameplate. It is calibrated cold, and then used as it is,
and 40 K warmer with that same calibration.
"""

import argparse
import json
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from observed import observing

from mastage.calibration import procedure
from mastage.configs.loader import parse_setting
from mastage.configs.schema import Config
from mastage.controller import DeviceError, load_config, open_bench, run
from mastage.controller.bench.bench import Bench
from mastage.controller.bench.move_energy import waking_j
from mastage.controller.experiment.timed_move import move_energy, timed_move
from mastage.drivers.sim.world import World

DETENTS_NM = {"am2224": 0.0015, "am2224-chopper": 0.0015, "nema17": 0.015}
WARM = {"sim.warm_k": 40}
ENERGIZING_S, RESTING_S = 0.02, 0.3


class Move(NamedTuple):
    """Errors against the truth. Energies are shares of it."""

    lost_steps: float
    off_mm: float  # once released and at rest
    planned: float
    measured: float
    was_on: bool


class Trial(NamedTuple):
    calibration_s: float  # simulated, with the first homing
    fit_cpu_s: float
    v_max_rad_s: float
    cold: list[Move]
    warm: list[Move]
    faulty_runs: int  # of three: they failed, or had to recover
    run_cpu_s: float  # with its own calibration, and without the report


def bench_config(preset: str, seed: int, settings: dict[str, Any] | None = None) -> Config:
    truth = {"dynamics": True, "seed": seed, "motor_scatter": 0.2, "supply_noise": 0.01}
    return load_config(
        preset, {"sim": truth, "sim.motor.detent_nm": DETENTS_NM[preset]} | (settings or {})
    )


def planned_move(bench: Bench, world: World, step: int, is_on: bool) -> Move:
    """From a motor that is on, as after a scan; or off, when all that it draws is counted."""
    bench.rig.axis.stage.energize(is_on)
    world.timeline.sleep(ENERGIZING_S)
    gain = np.full(len(bench.planner.positions_m), np.nan)
    gain[step] = bench.config.link.mean_gain
    plan = bench.plan(gain, bench.rig.axis.step)
    lost_before, drawn_before_j = world.carriage.lost_steps, world.motor_j()
    axis_move, settled_s = bench.rig.axis.move, []

    def noting_move(*given: Any) -> float:
        time_s = axis_move(*given)
        settled_s.append(world.timeline.now_s())
        return time_s

    with patch.object(bench.rig.axis, "move", noting_move):
        move = timed_move(bench, plan, np.nan_to_num(gain))
    drawn_j = world.motor_j() - drawn_before_j
    moving_j = np.diff(world.carriage.drawn_j(settled_s[0] - np.array([move.time_s, 0.0]))).item()
    world.timeline.sleep(RESTING_S)
    rests_m = world.carriage.position_m(np.array([world.timeline.now_s()])).item()
    measured_j = move_energy(bench, move, False).joules
    woken_j = move.plan.move_j + waking_j(bench.config, bench.drive)
    return Move(
        world.carriage.lost_steps - lost_before,
        1e3 * (rests_m - plan.position_m),
        (move.plan.move_j / moving_j if is_on else woken_j / drawn_j) - 1,
        measured_j / moving_j - 1,
        is_on,
    )


def tour(bench: Bench, world: World, lengths: int = 12) -> list[Move]:
    """Out and back from position 0, by ever longer moves, from one step to the whole stage."""
    bench.home()
    last = bench.config.geometry.position_count - 1
    far_steps = np.unique(np.geomspace(1, last, lengths).round().astype(int)).tolist()
    return [
        planned_move(bench, world, step, is_on)
        for far_step in far_steps
        for is_on in (False, True)
        for step in (far_step, 0)
    ]


def runs_cleanly(config: Config, folder: Path) -> bool:
    try:
        with observing():
            return not run(config, folder, blocks=2).result["recoveries"]
    except DeviceError:
        return False


def trial(config: Config, folder: Path) -> Trial:
    fit_cpu_s, fit_motor = [0.0], procedure.fit_motor

    def timed_fit(*given: Any, **named: Any) -> Any:
        started_s = time.process_time()
        fit = fit_motor(*given, **named)
        fit_cpu_s.append(time.process_time() - started_s)
        return fit

    with observing() as seen, open_bench(config) as bench:
        with patch.object(procedure, "fit_motor", timed_fit):
            calibration = bench.calibrate()
        calibration_s, cold = seen.world.timeline.now_s(), tour(bench, seen.world)
    (folder / "calibration.yaml").write_text(calibration.to_yaml(), encoding="utf-8")
    warmed = load_config(config, WARM | {"calibration.file": folder})
    with observing() as seen, open_bench(warmed) as bench:
        warm = tour(bench, seen.world)
    started_s = time.process_time()
    clean = [runs_cleanly(config, folder / "cold")]
    run_cpu_s = time.process_time() - started_s
    clean.append(runs_cleanly(warmed, folder / "warmed"))
    clean.append(runs_cleanly(load_config(config, WARM), folder / "warm"))
    v_max_rad_s = calibration.max_speed_rad_s
    return Trial(
        calibration_s, max(fit_cpu_s), v_max_rad_s, cold, warm, clean.count(False), run_cpu_s
    )


def summary(trials: list[Trial]) -> dict[str, Any]:
    def span(values: Any, scale: float = 1.0) -> list[float]:
        return [round(scale * float(value), 3) for value in (np.min(values), np.max(values))]

    cold = Move(*np.transpose([move for each in trials for move in each.cold]))
    both = Move(*np.transpose([move for each in trials for move in each.cold + each.warm]))
    planned, was_on = np.array(cold.planned), np.array(cold.was_on, bool)
    return {
        "faulty_runs": f"{sum(each.faulty_runs for each in trials)} of {3 * len(trials)}",
        "moves_that_lost_steps": f"{np.count_nonzero(both.lost_steps)} of {np.size(both.off_mm)}",
        "rests_off_mm_cold": span(cold.off_mm),
        "rests_off_mm": span(both.off_mm),
        "moves_over_0.2_mm_off": int(np.sum(np.abs(both.off_mm) > 0.2)),
        "planned_energy_off_percent_cold_from_on": span(planned[was_on], 100),
        "planned_energy_off_percent_cold_from_off": span(planned[~was_on], 100),
        "measured_energy_off_percent": span(both.measured, 100),
        **{
            name: span([getattr(each, name) for each in trials])
            for name in ("v_max_rad_s", "calibration_s", "fit_cpu_s", "run_cpu_s")
        },
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--presets", nargs="+", choices=DETENTS_NM, default=list(DETENTS_NM))
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--json", action="store_true")
    options, results = parser.parse_args(), {}
    settings = dict(map(parse_setting, options.set))
    for preset in options.presets:
        trials = []
        for seed in range(options.first_seed, options.first_seed + options.seeds):
            with tempfile.TemporaryDirectory() as folder:
                trials.append(trial(bench_config(preset, seed, settings), Path(folder)))
        results[preset] = summary(trials)
    if options.json:
        print(json.dumps(results, indent=2))
        return
    for preset, rows in results.items():
        print(preset, *(f"  {name}: {row}" for name, row in rows.items()), sep="\n")


if __name__ == "__main__":
    main()
