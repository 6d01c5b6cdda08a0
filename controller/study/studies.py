"""The kinds of study, each of which turns draws into a summary, a table and a figure."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...configs.schema import Config
from ...physics.drive import Drive
from ...physics.motor import FASTEST_SHAFT_RAD_S, pull_out_torque, stall_speed
from ...physics.units import Array
from . import plots
from .plots import Axis
from .sampling import Average, Sampler
from .schemes import Schemes, paper_schemes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WORTHWHILE = 1.01  # moving pays once it beats staying put by this factor
EFFICIENCY_UNIT = "bit_per_hz_j"


class Result(NamedTuple):
    summary: dict[str, Any]
    columns: Mapping[str, Sequence[Any] | Array]
    draw: Callable[["Figure"], None]


class Study(NamedTuple):
    name: str
    passes: int  # over the draws
    run: Callable[[Sampler], Result]


@dataclass(frozen=True)
class Setting:
    """One point of a curve. Its schemes are built when its turn comes, to keep memory flat."""

    value: float
    config: Config
    schemes: Callable[[Config], Schemes]

    def averages(self, sampler: Sampler) -> dict[str, Average]:
        schemes, averages = self.schemes(self.config), defaultdict[str, Average](Average)
        for gain in sampler.gains(self.config):
            for name, pick in schemes.items():
                averages[name].add(pick(gain).efficiency)
        return dict(averages)


def run_point(setting: Setting, sampler: Sampler) -> Result:
    averages = setting.averages(sampler)
    summary = {"schemes": {name: average.summary() for name, average in averages.items()}}
    columns = {"scheme": list(averages)} | _columns("", list(averages.values()))
    return Result(summary, columns, partial(plots.point, averages))


def run_curves(axis: Axis, settings: Sequence[Setting], sampler: Sampler) -> Result:
    values = [setting.value for setting in settings]
    points = [setting.averages(sampler) for setting in settings]
    curves = {name: [point[name] for point in points] for name in points[0]}
    summary: dict[str, Any] = {"key": axis.key, "values": values, "schemes": {}}
    columns = {axis.key: values}
    for name, curve in curves.items():
        means, stderrs = [point.mean for point in curve], [point.stderr for point in curve]
        summary["schemes"][name] = {"mean": means, "stderr": stderrs}
        columns |= _columns(f"{name}_", curve)
    if len(set(values)) > 1 and all(point == points[0] for point in points):
        summary["note"] = f"With this config, `{axis.key}` has no effect on the study."
    return Result(summary, columns, partial(plots.curves, axis, values, curves))


def run_payoff(axis: Axis, settings: Sequence[Setting], sampler: Sampler) -> Result:
    """Curves against block length, with the shortest block from which each scheme pays."""
    summary, columns, draw = run_curves(axis, settings, sampler)
    means = {name: np.array(curve["mean"]) for name, curve in summary["schemes"].items()}
    fixed, blocks_s = means.pop("fixed_antenna"), summary["values"]
    pays_from_s = {name: first_that_pays(blocks_s, mean / fixed) for name, mean in means.items()}
    summary["pays_from_s"] = pays_from_s
    return Result(summary, columns, partial(plots.payoff, draw, pays_from_s))


def first_that_pays(blocks_s: Sequence[float], times_fixed: Array) -> float | None:
    """The shortest block that pays, along with every longer one."""
    return next((s for i, s in enumerate(blocks_s) if (times_fixed[i:] > WORTHWHILE).all()), None)


def run_motor(drive: Drive, _: Sampler) -> Result:
    motor, top_rad_s = drive.motor, drive.top_speed_rad_s
    end_rad_s = stall_speed(motor, 0.0 if motor.model == "paper" else drive.load.friction_nm)
    speeds = np.linspace(0, end_rad_s if end_rad_s < FASTEST_SHAFT_RAD_S else 1.2 * top_rad_s, 401)
    torque_nm, power_w = pull_out_torque(motor, speeds), drive.power_w(speeds)
    summary = {
        "max_speed_rad_s": top_rad_s,
        "holding_torque_nm": float(torque_nm[0]),
        "peak_power_w": float(power_w.max()),
        "power_at_max_speed_w": float(drive.power_w(top_rad_s)),
    }
    columns = {"speed_rad_s": speeds, "torque_nm": torque_nm, "power_w": power_w}
    return Result(summary, columns, partial(plots.motor, drive, speeds, torque_nm, power_w))


def run_positions(config: Config, drive: Drive, sampler: Sampler) -> Result:
    """How often each scheme picks each position, and the draw that sets them furthest apart."""
    schemes, positions_mm = paper_schemes(config, drive), config.geometry.positions_m * 1e3
    counts = {name: np.zeros(len(positions_mm)) for name in schemes}
    moved_mm = {name: Average() for name in schemes}
    widest, example, picked = -1.0, np.empty(0), dict[str, int]()
    for gain in sampler.gains(config):
        steps = {name: pick(gain).step for name, pick in schemes.items()}
        for name, step in steps.items():
            np.add.at(counts[name], step, 1.0)
            moved_mm[name].add(np.abs(positions_mm[step] - positions_mm[config.start_step]))
        gaps = np.diff(np.sort(list(steps.values()), axis=0), axis=0)
        apart = np.sqrt(gaps).sum(axis=0)  # the root favours even gaps over one wide one
        if apart[row := apart.argmax()] > widest:
            widest, example = apart[row], gain[row]
            picked = {name: int(step[row]) for name, step in steps.items()}
    example_db = 10 * np.log10(example)
    summary = {
        "example_position_mm": {name: positions_mm.item(step) for name, step in picked.items()},
        "moved_mm": {name: average.summary() for name, average in moved_mm.items()},
    }
    columns = {"position_mm": positions_mm, "example_gain_db": example_db}
    columns |= {f"{name}_share": count / sampler.draws for name, count in counts.items()}
    draw = partial(plots.positions, positions_mm, example_db, picked, moved_mm)
    return Result(summary, columns, draw)


def _columns(prefix: str, averages: Sequence[Average]) -> dict[str, list[float]]:
    return {
        f"{prefix}{part}_{EFFICIENCY_UNIT}": [getattr(average, part) for average in averages]
        for part in ("mean", "stderr", "ci95")
    }
