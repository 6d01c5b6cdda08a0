"""The study `tracking`: each policy against block length, and against the channel's pace."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ...configs.loader import load_config
from ...configs.schema import Config
from ...physics.channel import draw_paths, grid_gain
from ...physics.drive import Drive
from ...physics.units import Array
from ..tracking.policies import MAKERS
from . import plots
from .model_bench import ModelBench
from .models import moving_drive
from .plots import Axis
from .sampling import Average, Sampler
from .studies import Result, Study, first_that_pays

BLOCKS_PER_RUN = 200
AXES = {
    Axis("link.block_s", "Block length $T$ (s)", log=True): (0.1, 0.2, 0.3, 0.5, 1, 2, 5, 10, 20),
    Axis("sim.block_correlation", "Correlation from block to block"): (0, 0.3, 0.6, 0.8, 0.9, 1),
}
SCHEMES = (*MAKERS, "known")

Curves = dict[str, list[Average]]


def tracking_study(config: Config) -> Study:
    points = sum(map(len, AXES.values()))
    return Study("tracking", points, partial(_run, config, moving_drive(config)))


def _run(config: Config, drive: Drive, sampler: Sampler) -> Result:
    panels: list[tuple[Axis, Sequence[float], Curves]] = []
    summary: dict[str, Any] = {}
    rows: list[dict[str, Any]] = []
    for axis, values in AXES.items():
        configs = (load_config(config, {axis.key: value}) for value in values)
        points = [_multiples(ModelBench.of(changed, drive), sampler) for changed in configs]
        curves = {name: [point[name] for point in points] for name in SCHEMES}
        panels.append((axis, values, curves))
        summary[axis.key] = {"values": list(values)} | {
            name: {"mean": [p.mean for p in curve], "stderr": [p.stderr for p in curve]}
            for name, curve in curves.items()
        }
        rows += [_row(axis.key, *pair) for pair in zip(values, points, strict=True)]
    by_block = summary["link.block_s"]
    summary["pays_from_s"] = {
        name: first_that_pays(by_block["values"], np.array(by_block[name]["mean"]))
        for name in ("adaptive", "scan")
    }
    columns = {name: [row[name] for row in rows] for name in rows[0]}
    return Result(summary, columns, partial(plots.tracking, panels))


def _multiples(bench: ModelBench, sampler: Sampler) -> dict[str, Average]:
    """Of the fixed antenna's mean efficiency. Each run is compared on its own channel."""
    runs = max(sampler.draws // BLOCKS_PER_RUN, 2)
    efficiencies = np.empty((runs, len(SCHEMES)))
    for run in range(runs):
        rng = np.random.default_rng([sampler.seed, run])
        gains = _wandering_gains(bench.config, rng, sampler.draws // runs)
        played = [bench.play(make(), gains, rng) for make in MAKERS.values()]
        efficiencies[run] = *played, bench.play_known(gains)
        sampler.count(len(gains) + (run == 0) * (sampler.draws % runs))
    fixed = efficiencies[:, [SCHEMES.index("fixed")]]
    ratio = efficiencies.mean(axis=0) / fixed.mean()
    multiples = ratio + (efficiencies - ratio * fixed) / fixed.mean()  # for its error
    return {name: Average.of(values) for name, values in zip(SCHEMES, multiples.T, strict=True)}


def _wandering_gains(config: Config, rng: np.random.Generator, blocks: int) -> Array:
    """From block to block the paths' amplitudes wander, and their angles stay."""
    link, geometry, kept = config.link, config.geometry, config.sim.block_correlation
    amplitudes, angles_rad = draw_paths(rng, (blocks, link.paths), link.mean_gain)
    for block in range(1, blocks):
        amplitudes[block] *= math.sqrt(1 - kept**2)
        amplitudes[block] += kept * amplitudes[block - 1]
    angles_rad[1:] = angles_rad[0]
    count = geometry.position_count
    return grid_gain(amplitudes, angles_rad, geometry.step_m, count, link.wavelength_m)


def _row(key: str, value: float, point: dict[str, Average]) -> dict[str, Any]:
    return {"key": key, "value": value} | {
        f"{name}_{part}_times_fixed": getattr(average, part)
        for name, average in point.items()
        for part in ("mean", "stderr", "ci95")
    }
