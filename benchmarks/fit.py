"""How accurate the motor fit is, how honest its band, and what it costs.

    python benchmarks/fit.py [--motors N] [--curves N] [--json]

Sweeps are simulated, and the torque curves are made up.
"""

import argparse
import json
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from mastage.calibration.fit.fitting import Points, fit_motor
from mastage.configs.loader import load_config
from mastage.physics.motor import Motor, pull_out_torque, stall_speed, supply_power
from mastage.physics.units import Array

AM2224, NEMA17 = load_config("am2224"), load_config("nema17")
IDLE_W = 0.15
Figures = dict[str, float]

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


def calibrations(
    count: int,
    typical: Motor,
    friction_nm: float,
    *,
    stated: Motor | None = None,
    friction_factor: float = 1.0,
) -> Figures:
    """Motors up to 20% off a typical one, which is also their nameplate unless one is stated."""
    random, rows, began = np.random.default_rng(1), [], time.process_time()
    for _ in range(count):
        truth = scaled(typical, random.uniform(0.8, 1.2, 3))
        true_friction_nm = friction_nm * friction_factor ** random.uniform(-1, 1)
        points = sweep(truth, true_friction_nm, random)
        fit = fit_motor(stated or typical, friction_nm, power=points)
        curve = fit.curve
        true_nm = pull_out_torque(truth, np.array(curve.speed_rad_s))
        true_w = supply_power(truth, points.speed_rad_s, true_friction_nm)
        fitted_w = supply_power(fit.motor, points.speed_rad_s, fit.friction_nm)
        stall = stall_speed(fit.motor, fit.friction_nm) / stall_speed(truth, true_friction_nm)
        covered = np.mean((curve.low_nm <= true_nm) & (true_nm <= curve.high_nm))
        errors = _error(curve.torque_nm, true_nm), _error(fitted_w, true_w), abs(stall - 1)
        rows.append([covered, fit.torque_determined, *errors])
    covered, determined, torque, power, stall = 100 * np.transpose(rows)
    return {
        "in_band_pct": covered.mean(),
        "torque_determined_pct": determined.mean(),
        "torque_median_pct": np.median(torque),
        "torque_worst_pct": torque.max(),
        "power_worst_pct": power.max(),
        "stall_median_pct": np.median(stall),
        "stall_worst_pct": stall.max(),
        "cpu_s": (time.process_time() - began) / count,
    }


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


def _error(found: Array | list[float], true: Array) -> float:
    return float(np.sqrt(np.mean((found - true) ** 2)) / true.max())


def measure(motors: int, curves: int) -> dict[str, Figures]:
    small, friction_nm, fewer = AM2224.motor.nameplate, AM2224.stage.friction_nm, -(-motors // 4)
    wrong = scaled(small, np.array([3, 1 / 3, 3]))
    lossy = replace(small, hysteresis_loss_nm=1e-3, eddy_loss_nm_s=1e-5)
    return {
        "am2224": calibrations(motors, small, friction_nm),
        "friction_off_by_2": calibrations(fewer, small, friction_nm, friction_factor=2),
        "nameplate_off_by_3": calibrations(fewer, small, friction_nm, stated=wrong),
        "unstated_iron_loss": calibrations(fewer, lossy, friction_nm, stated=small),
        "nema17": calibrations(fewer, NEMA17.motor.nameplate, NEMA17.stage.friction_nm),
        "made_up_curves": made_up_curves(curves),
        "ten_times_the_rows": growth(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Score the motor fit on simulated data.")
    parser.add_argument("--motors", type=int, default=200, help="the harder cases take a quarter")
    parser.add_argument("--curves", type=int, default=100)
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    if min(arguments.motors, arguments.curves) < 1:
        parser.error("--motors and --curves must be 1 or more")
    cases = measure(arguments.motors, arguments.curves)
    lines = (
        f"{case:20}{name:24}{value:8.3g}"
        for case, figures in cases.items()
        for name, value in figures.items()
    )
    print(json.dumps(cases) if arguments.json else "\n".join(lines))


if __name__ == "__main__":
    main()
