"""How many readings the short scan takes, and how much of the best efficiency it keeps.

Channels and noise are simulated. With `--scans`, measured tables are replayed as the channel.
"""

import argparse
import json
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mastage.configs.loader import load_config
from mastage.configs.schema import Config
from mastage.configs.tables import read_scan
from mastage.controller.estimation.scan_strategy import estimate_gain, next_step
from mastage.controller.planning.planner import Planner
from mastage.controller.records.rows import ScanRow
from mastage.drivers.sim.channels import FadingChannel
from mastage.drivers.sim.replay import ReplayedChannel
from mastage.physics.efficiency import efficiency
from mastage.physics.units import ComplexArray

REPLAY = {"stage.travel_mm": 230, "link.wavelength_mm": 123, "link.block_s": 20}


class Meter(NamedTuple):
    noise_db: float
    has_phase: bool = False
    bend_deg: float = 0.0  # as `sim.vna.cable_bend_deg`
    scatter_deg: float = 0.0

    def read(self, field: ComplexArray, step: int, rng: np.random.Generator) -> ScanRow:
        gain_db = 20 * np.log10(abs(field[step])) + rng.normal(0, self.noise_db)
        row = ScanRow(0, step, np.nan, gain_db, False, 0.0, 0.0)
        if not self.has_phase:
            return row
        noise_deg = np.degrees(self.noise_db * np.log(10) / 20)
        cable_deg = self.bend_deg * np.sin(3 * np.pi * step / len(field))
        error_deg = rng.normal(cable_deg, np.hypot(noise_deg, self.scatter_deg))
        return row._replace(phase_deg=np.angle(field[step], deg=True) + error_deg)


WITH_PHASE = {
    "phase, 0.05 dB": Meter(0.05, True),
    "phase, 0.5 dB": Meter(0.5, True),
    "phase, bend 20°": Meter(0.05, True, bend_deg=20),
    "phase, bend 90°": Meter(0.05, True, bend_deg=90),
    "phase, scatter 5°": Meter(0.05, True, scatter_deg=5),
    "phase, scatter 30°": Meter(0.05, True, scatter_deg=30),
}


class Outcome(NamedTuple):
    readings: int
    kept: float  # share of the best efficiency
    below_peak_db: float
    in_band: float  # share of the steps whose true gain lies in the 95% band
    cpu_s: float


def scan_once(
    config: Config, planner: Planner, field: ComplexArray, meter: Meter, rng: np.random.Generator
) -> Outcome:
    started, truth = time.process_time(), field.real**2 + field.imag**2
    readings: list[ScanRow] = []
    while (step := next_step(config, readings, lambda gain: planner.solve(gain).step)) is not None:
        readings.append(meter.read(field, step, rng))
    estimate = estimate_gain(config, readings)
    plan = planner.solve(estimate.gain)
    cpu_s = time.process_time() - started
    link = config.link
    overhead_w = link.static_power_w + plan.move_j / (link.block_s - plan.move_s)
    achieved = efficiency(truth[plan.step] / link.noise_w, plan.power_w, overhead_w)
    return Outcome(
        len(readings),
        float(achieved / planner.solve(truth).efficiency),
        10 * np.log10(truth.max() / truth[plan.step]),
        float(np.mean((estimate.low <= truth) & (truth <= estimate.high))),
        cpu_s,
    )


def summarise(config: Config, fields: list[ComplexArray], meter: Meter) -> dict[str, float]:
    planner, rng = Planner(config), np.random.default_rng(1)
    outcomes = [scan_once(config, planner, field, meter, rng) for field in fields]
    readings, kept, below_peak_db, in_band, cpu_s = np.array(outcomes).T
    return {
        "mean_readings": readings.mean(),
        "most_readings": readings.max(),
        "mean_kept": kept.mean(),
        "least_kept": kept.min(),
        "most_below_peak_db": below_peak_db.max(),
        "in_band": in_band.mean(),
        "median_cpu_s": float(np.median(cpu_s)),
    }


def simulated(preset: str, meter: Meter, draws: int) -> dict[str, float]:
    config, rng = load_config(preset), np.random.default_rng(0)
    channels = (FadingChannel(config.link, 0, rng) for _ in range(draws))
    return summarise(config, [one.response(config.geometry.positions_m) for one in channels], meter)


def replayed(path: Path, draws: int) -> dict[str, float]:
    config = load_config("am2224", REPLAY)
    table = read_scan(path, config.link.probe_power_dbm)
    truth = ReplayedChannel(table.positions_m, table.gain).gain(config.geometry.positions_m)
    return summarise(config, [np.sqrt(truth) + 0j] * draws, Meter(0.05))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--scans", type=Path, nargs="*", default=[], help="2.4 GHz, over 230 mm")
    parser.add_argument("--json", action="store_true")
    arguments = parser.parse_args()
    results = {
        f"{preset}, {noise_db} dB": simulated(preset, Meter(noise_db), arguments.draws)
        for preset in ("am2224", "paper", "nema17")
        for noise_db in (0.05, 0.5)
    }
    results |= {name: simulated("am2224", m, arguments.draws) for name, m in WITH_PHASE.items()}
    results |= {path.name: replayed(path, arguments.draws) for path in arguments.scans}
    if arguments.json:
        print(json.dumps(results))
        return
    for case, figures in results.items():
        print(f"{case:20}", *(f"{name} {value:.5g}" for name, value in figures.items()), sep="  ")


if __name__ == "__main__":
    main()
