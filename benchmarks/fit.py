"""How accurate the motor fit is, how honest its band, and what it costs.

    python benchmarks/fit.py [CASE ...] [--motors N] [--first-seed N] [--power-table FILE] [--json]

Sweeps are simulated, and the torque curves are made up. The dynamic cases calibrate a motor that
shares no equation with the fit, and take its true torque on a simulated brake.
"""

import argparse
import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from dynamometer import pull_out_nm, stall_rad_s, steady_power_w
from numpy.random import Generator
from observed import observing

from mastage.calibration import procedure
from mastage.calibration.fit.fitting import MotorFit, Points, fit_motor
from mastage.configs.loader import load_config
from mastage.configs.tables import read_motor_table
from mastage.controller import calibrate
from mastage.physics.motor import Motor, pull_out_torque, stall_speed, supply_power
from mastage.physics.units import Array

AM2224, NEMA17 = load_config("am2224"), load_config("nema17")
IDLE_W = 0.15
Figures = dict[str, float]

DYNAMIC = {
    "sim.dynamics": True,
    "sim.motor_scatter": 0.2,
    "sim.motor.detent_nm": 0.0015,
    "sim.motor.drag_nm_s": 1e-6,
}
DRIVES: dict[str, tuple[str, dict[str, Any]]] = {
    "sine": ("am2224", {}),
    "177_mA": ("am2224-chopper", {}),
    "125_mA": ("am2224-chopper", {"motor.current_limit_a": 0.125}),
    "177_mA_called_sine": (
        "am2224",
        {"sim.motor.supply_v": 12, "sim.motor.current_limit_a": 0.177},
    ),
    "mixed_decay": ("am2224-chopper", {"sim.motor.decay": "mixed"}),
    "24_V": ("am2224-chopper", {"motor.supply_v": 24}),
    "unstated_iron_loss": (
        "am2224",
        {"sim.motor.hysteresis_loss_nm": 1e-3, "sim.motor.eddy_loss_nm_s": 1e-5},
    ),
}
BRAKED_SHARES = (np.arange(12) + 0.5) / 12  # of the true stall speed
ABOVE_EVERY_STALL_RAD_S = 400.0

# Torque against u, the share of the top speed, with a knee near k. None is the model's own shape.
SHAPES: list[Callable[[Array, float, Generator], Array]] = [
    lambda u, k, random: (1 + (u / k) ** 3) ** -random.uniform(0.25, 0.5),
    lambda u, k, random: 1 - random.uniform(0.4, 0.9) * u ** random.uniform(0.8, 2),
    lambda u, k, random: np.exp(-((u / (k + 0.4)) ** random.uniform(1, 2))),
    lambda u, k, random: np.minimum(1 - 0.2 * u, (k / u) ** random.uniform(0.7, 1.3)),
    lambda u, k, random: 0.2 + 0.8 / (1 + np.exp((u - k - 0.1) / random.uniform(0.08, 0.2))),
]


def scaled(motor: Motor, factors: Array) -> Motor:
    flux, ohms, henries = factors * [motor.flux_wb, motor.resistance_ohm, motor.inductance_h]
    return replace(motor, flux_wb=flux, resistance_ohm=ohms, inductance_h=henries)


def sweep(motor: Motor, friction_nm: float, random: Generator) -> Points:
    """Four readings with 1% noise at each of 16 speeds, up to 90% of the stall."""
    speeds = np.linspace(0, 0.9 * stall_speed(motor, friction_nm), 16)
    readings = (supply_power(motor, speeds, friction_nm) + IDLE_W) * random.normal(1, 0.01, (4, 16))
    mean_w = readings.mean(axis=0)
    share = np.sqrt(np.mean(readings.var(axis=0, ddof=1) / mean_w**2))
    return Points(speeds, mean_w - IDLE_W, share * mean_w / 2)


class Score(NamedTuple):
    """Of one fit. Errors are RMS, as shares of the true peak."""

    torque_error: float
    power_error: float
    in_band: float
    band_width: float  # to either side, on average
    determined: bool
    clipped: bool
    dips: bool
    cpu_s: float

    @classmethod
    def of(
        cls, fit: MotorFit, cpu_s: float, speeds: Array, true_nm: Array, true_w: Array
    ) -> "Score":
        curve = fit.curve
        low_nm, high_nm = (
            np.interp(speeds, curve.speed_rad_s, edge) for edge in (curve.low_nm, curve.high_nm)
        )
        swept = speeds <= fit.top_measured_rad_s
        return cls(
            _error(pull_out_torque(fit.motor, speeds), true_nm),
            _error(supply_power(fit.motor, speeds[swept], fit.friction_nm), true_w[swept]),
            float(np.mean((low_nm <= true_nm) & (true_nm <= high_nm))),
            float(np.mean(high_nm - low_nm) / 2 / true_nm.max()),
            fit.torque_determined,
            fit.motor.waveform == "clipped",
            bool(fit.dips_rad_s),
            cpu_s,
        )


def dynamic_score(drive: str, seed: int) -> Score:
    """A whole calibration on the bench, with 1% meter noise."""
    preset, settings = DRIVES[drive]
    config = load_config(preset, DYNAMIC | settings | {"sim.seed": seed})
    fits: list[tuple[MotorFit, float]] = []

    def noting_fit(*arguments: Any, **options: Any) -> MotorFit:
        fits.append(_timed_fit(*arguments, **options))
        return fits[-1][0]

    noting = patch.object(procedure, "fit_motor", noting_fit)
    with tempfile.TemporaryDirectory() as folder, observing(), noting:
        calibrate(config, Path(folder))
    speeds = BRAKED_SHARES * stall_rad_s(config, ABOVE_EVERY_STALL_RAD_S)
    return Score.of(*fits[-1], speeds, pull_out_nm(config, speeds), steady_power_w(config, speeds))


def formula_score(typical: Motor, stated: Motor, friction_nm: float, seed: int) -> Score:
    """A motor that obeys the fit's own equations, and lies up to 20% off a typical one."""
    random = np.random.default_rng(seed)
    truth = scaled(typical, random.uniform(0.8, 1.2, 3))
    timed = _timed_fit(stated, friction_nm, power=sweep(truth, friction_nm, random))
    speeds = BRAKED_SHARES * stall_speed(truth, friction_nm)
    true_w = supply_power(truth, speeds, friction_nm)
    return Score.of(*timed, speeds, pull_out_torque(truth, speeds), true_w)


def over_motors(score: Callable[[int], Score], seeds: range) -> Figures:
    scores = np.array([score(seed) for seed in seeds])
    mean, worst = Score(*100 * scores.mean(axis=0)), Score(*100 * scores.max(axis=0))
    return {
        "torque_mean_pct": mean.torque_error,
        "torque_worst_pct": worst.torque_error,
        "in_band_pct": mean.in_band,
        "band_width_pct": mean.band_width,
        "determined_pct": mean.determined,
        "clipped_pct": mean.clipped,
        "with_dips_pct": mean.dips,
        "power_mean_pct": mean.power_error,
        "power_worst_pct": worst.power_error,
        "cpu_mean_s": float(scores[:, -1].mean()),
        "cpu_worst_s": float(scores[:, -1].max()),
    }


def held_out_power(path: Path) -> Figures:
    """Each half of a table's rows predicts the other, from each preset's nameplate."""
    table = read_motor_table(path, AM2224.motor.step_angle_deg)
    speeds, powers_w, figures = table.speed_rad_s, table.value, {}
    odd_rows = np.arange(len(speeds)) % 2 == 0  # counted from 1
    for name, seen in {"odd": odd_rows, "even": ~odd_rows}.items():
        points, errors = Points(speeds[seen], powers_w[seen]), []
        for config in map(load_config, ("am2224", "am2224-chopper", "nema17")):
            fit = fit_motor(config.motor.nameplate, config.stage.friction_nm, power=points)
            fitted_w = supply_power(fit.motor, speeds[~seen], fit.friction_nm)
            errors.append(_error(fitted_w, powers_w[~seen]))
        lines_w = np.interp(speeds[~seen], points.speed_rad_s, points.value)
        figures[f"from_{name}_worst_pct"] = 100 * max(errors)
        figures[f"from_{name}_lines_pct"] = 100 * _error(lines_w, powers_w[~seen])
    return figures


def made_up_curves(count: int) -> Figures:
    """Fit every other point, from another motor's nameplate, and predict the rest."""
    random, errors = np.random.default_rng(1), []
    for index in range(count):
        space = np.linspace if random.random() < 0.6 else np.geomspace
        shares = space(random.uniform(0.02, 0.1), 1, random.integers(9, 22))
        shape = SHAPES[index % len(SHAPES)](shares, random.uniform(0.12, 0.6), random)
        torques = 10 ** random.uniform(-1.3, 0.9) * shape * random.normal(1, 0.02, len(shares))
        speeds = random.uniform(60, 400) * shares
        fit = fit_motor(AM2224.motor.nameplate, 0.0, torque=Points(speeds[::2], torques[::2]))
        misses = pull_out_torque(fit.motor, speeds[1::2]) - torques[1::2]
        errors.append(100 * np.sqrt(np.mean(misses**2)) / torques.max())
    return {
        "within_5_pct": 100 * float(np.mean(np.less(errors, 5))),
        "median_pct": float(np.median(errors)),
        "worst_pct": max(errors),
    }


def growth() -> Figures:
    """What ten times the rows cost."""
    (few_s, few_bytes), (many_s, many_bytes) = _cost(10_000), _cost(100_000)
    return {"time_ratio": many_s / few_s, "memory_ratio": many_bytes / few_bytes}


def _cost(rows: int) -> tuple[float, int]:
    motor, speeds = NEMA17.motor.nameplate, np.linspace(0, 150, rows)
    noise = np.random.default_rng(1).normal(1, 0.02, rows)
    points = Points(speeds, pull_out_torque(motor, speeds) * noise)
    tracemalloc.start()
    fit_motor(motor, 0.0, torque=points)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    began = time.process_time()
    fit_motor(motor, 0.0, torque=points)
    return time.process_time() - began, peak_bytes


def _timed_fit(*arguments: Any, **options: Any) -> tuple[MotorFit, float]:
    began = time.process_time()
    return fit_motor(*arguments, **options), time.process_time() - began


def _error(found: Array, true: Array) -> float:
    return float(np.sqrt(np.mean((found - true) ** 2)) / true.max())


def cases(seeds: range, curves: int) -> dict[str, Callable[[], Figures]]:
    small, large = AM2224.motor.nameplate, NEMA17.motor.nameplate
    wrong = scaled(small, np.array([3, 1 / 3, 3]))
    scores = {drive: partial(dynamic_score, drive) for drive in DRIVES} | {
        "own_equations": partial(formula_score, small, small, AM2224.stage.friction_nm),
        "nameplate_off_by_3": partial(formula_score, small, wrong, AM2224.stage.friction_nm),
        "nema17": partial(formula_score, large, large, NEMA17.stage.friction_nm),
    }
    return {name: partial(over_motors, score, seeds) for name, score in scores.items()} | {
        "made_up_curves": partial(made_up_curves, curves),
        "ten_times_the_rows": growth,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Score the motor fit on simulated data.")
    parser.add_argument("cases", nargs="*", metavar="CASE", help="by default, all")
    parser.add_argument("--motors", type=int, default=20, help="in each case")
    parser.add_argument("--first-seed", type=int, default=100)
    parser.add_argument("--curves", type=int, default=100)
    parser.add_argument("--power-table", type=Path, help="adds the case `held_out_power`")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if min(arguments.motors, arguments.curves) < 1:
        parser.error("--motors and --curves must be 1 or more")
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.motors)
    known = cases(seeds, arguments.curves)
    if arguments.power_table:
        known["held_out_power"] = partial(held_out_power, arguments.power_table)
    if not set(arguments.cases) <= set(known):
        parser.error(f"the cases are {', '.join(known)}")
    found = {name: known[name]() for name in arguments.cases or known}
    lines = (
        f"{case:20}{name:24}{value:8.3g}"
        for case, figures in found.items()
        for name, value in figures.items()
    )
    print(json.dumps(found) if arguments.json else "\n".join(lines))


if __name__ == "__main__":
    main()
