"""The report's figures, as images that need no other file."""

import base64
import io
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...calibration.drive import resolve_drive
from ...calibration.plot import DATA, FIT, LIMIT, MUTED, OUTLIER, plot_fit
from ...configs.loader import load_config
from ...physics.drive import Drive
from ...physics.units import Array, dbm_to_w
from ..estimation.scan_strategy import estimate_gain
from ..planning.planner import Planner
from ..records.rows import BlockRow, ScanRow, Tables
from ..records.run import Run
from ..records.summary import track_totals

WIDTH_IN = 8
MOST_STRETCHES = 400  # of a track's blocks; a longer one is drawn as means
DEEPEST_NULL_DB = 10  # shown below the weakest reading


def draw_figures(run: Run) -> dict[str, str]:
    """Data URLs by name, for as many figures as the run has the data for."""
    calibration, last = run.calibration, run.blocks[-1] if run.blocks else None
    config = load_config(run.config, {"calibration.file": None})  # the folder has its own copy
    figures: dict[str, Figure] = {}
    if calibration and calibration.fit:
        figures["fit"] = plot_fit(calibration.fit, calibration.max_speed_rad_s)
    drive = resolve_drive(config, calibration)
    if run.manifest.command == "track":
        if stretches := _stretches(run):
            figures["track"] = _track(stretches)
    elif len(rows := _scan_of(run, last)) > 1:
        figures["channel"] = _channel(run, Planner(config, drive), rows, last)
    if last and last.step != last.start_step:
        figures["move"] = _move(run, drive, last)
    if len(run.blocks) > 1:
        figures["blocks"] = _blocks(run.blocks)
    return {name: _data_url(figure) for name, figure in figures.items()}


def _scan_of(run: Run, last: BlockRow | None) -> list[ScanRow]:
    """Picked while reading, as a long run's table is large."""
    return [row for row in Tables(run.folder).scan if row.block == (last.block if last else 0)]


def _channel(run: Run, planner: Planner, rows: Sequence[ScanRow], last: BlockRow | None) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 5.2), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    read_mm, read_db = np.transpose([(row.position_mm, row.gain_db) for row in rows])
    estimate = estimate_gain(run.config, rows)
    x_mm, start = planner.positions_m * 1e3, last.start_step if last else run.config.start_step
    floor_db = read_db.min() - DEEPEST_NULL_DB
    gain_db, low_db, high_db = (
        _db(g, floor_db) for g in (estimate.gain, estimate.low, estimate.high)
    )
    upper.plot(x_mm, gain_db, color=FIT, label="reconstructed")
    upper.fill_between(x_mm, low_db, high_db, color=FIT, alpha=0.2, lw=0, label="95% band")
    upper.plot(read_mm, read_db, "o", color=DATA, ms=4 if len(rows) < 60 else 2, label="read")
    if weak := [row for row in rows if row.near_floor]:
        spots = np.array([(row.position_mm, row.gain_db) for row in weak]).T
        upper.plot(*spots, "x", color=OUTLIER, label="near the floor")
    most_w = dbm_to_w(last.max_power_dbm) if last else None
    lower.plot(x_mm, planner.efficiencies(estimate.gain, start_step=start, max_power_w=most_w), FIT)
    for axes in (upper, lower):
        axes.axvline(x_mm[start], color=MUTED, linestyle="--", label="start")
        if last:
            axes.axvline(last.position_mm, color=LIMIT, label="chosen")
    if last:
        lower.plot(last.position_mm, last.efficiency, "*", color=LIMIT, ms=12, label="measured")
    _finish(upper, "Channel gain (dB)", legend=True)
    _finish(lower, "Efficiency (bit/Hz/J)", legend=True)
    lower.set_xlabel("Position (mm)")
    return figure


def _move(run: Run, drive: Drive, block: BlockRow) -> Figure:
    geometry = run.config.geometry
    distance_rad = abs(block.step - block.start_step) * geometry.step_rad
    profile = drive.profile(distance_rad, block.cruise_rad_s)
    times_ms = np.pad(profile.times_s, 1, mode="edge") * 1e3
    figure = Figure(figsize=(WIDTH_IN, 4.6), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True)
    upper.plot(times_ms, np.pad(profile.speeds_rad_s, 1), color=FIT, label="commanded")
    upper.axvline(block.planned_move_s * 1e3, color=MUTED, linestyle="--", label="settled, planned")
    upper.axvline(block.move_s * 1e3, color=LIMIT, linestyle=":", lw=2, label="settled, measured")
    times_s = np.linspace(0.0, block.planned_move_s, 400)
    planned_w = drive.power_w(profile.speed_at(times_s), profile.acceleration_at(times_s))
    lower.plot(times_s * 1e3, planned_w, color=FIT, label="planned")
    if trace := [(row.time_s * 1e3, row.power_w) for row in run.trace if row.block == block.block]:
        lower.plot(*np.transpose(trace), color=OUTLIER, lw=1, label="measured")
    lower.set_xlabel("Time (ms)")
    for axes, label in ((upper, "Shaft speed (rad/s)"), (lower, "Motor power (W)")):
        axes.set_ylim(bottom=0)
        _finish(axes, label, legend=True)
    return figure


def _blocks(rows: Sequence[BlockRow]) -> Figure:
    figure = Figure(figsize=(WIDTH_IN, 4.4), layout="constrained")
    upper, lower = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    with_scan = [row.data_bit_hz / (row.energy_j + row.scan_j) for row in rows]
    upper.plot([row.efficiency for row in rows], color=FIT, label="channel known")
    fixed = [
        (r.block, r.fixed_data_bit_hz / r.fixed_energy_j)
        for r in rows
        if r.fixed_data_bit_hz and r.fixed_energy_j
    ]
    if fixed:
        upper.plot(*np.transpose(fixed), "--", color=MUTED, label="fixed antenna")
    upper.plot(with_scan, color=OUTLIER, label="with the scan's cost")
    lower.plot([row.position_mm for row in rows], color=LIMIT, drawstyle="steps-mid")
    _finish(upper, "Efficiency (bit/Hz/J)", legend=True)
    _finish(lower, "Position (mm)", legend=False)
    lower.set_xlabel("Block")
    lower.locator_params("x", integer=True)
    return figure


def _stretches(run: Run) -> list[Mapping[str, float]]:
    """Totals over a few blocks each, taken while reading."""
    table = Tables(run.folder).track
    size = math.ceil(sum(1 for _ in table) / MOST_STRETCHES)
    return [track_totals(rows) for _, rows in itertools.groupby(table, lambda r: r.block // size)]


def _track(stretches: Sequence[Mapping[str, float]]) -> Figure:
    total = {name: np.array([each[name] for each in stretches]) for name in stretches[0]}
    blocks, edges_s = total["blocks"], np.append(0.0, total["duration_s"].cumsum())
    figure = Figure(figsize=(WIDTH_IN, 6.4), layout="constrained")
    position, gain, efficiency = figure.subplots(3, sharex=True)

    def steps(axes: Axes, column: str, **look: Any) -> None:
        axes.stairs(total[column] / blocks, edges_s, baseline=None, **look)

    def so_far(prefix: str, **look: Any) -> None:
        data, energy = (total[prefix + name].cumsum() for name in ("data_bit_hz", "energy_j"))
        efficiency.plot(edges_s[1:], data / energy, marker="o" if len(blocks) == 1 else "", **look)

    steps(position, "position_mm", color=FIT, lw=1.3, label="this run")
    for check, end_s in enumerate(edges_s[1:][total["checked"] > 0]):
        position.axvline(end_s, color=LIMIT, ls=":", lw=1, label=None if check else "home check")
    if total["in_doubt"].any():
        shade = {"fill": True, "color": OUTLIER, "alpha": 0.2, "label": "in doubt"}
        position.stairs(
            total["in_doubt"] > 0, edges_s, transform=position.get_xaxis_transform(), **shade
        )
    if total["true_energy_j"].any():
        steps(gain, "fixed_gain_db", color=MUTED, label="fixed antenna, true")
        so_far("known_", color=LIMIT, ls="--", label="channel known, true")
        so_far("fixed_", color=MUTED, label="fixed antenna, true")
    steps(gain, "gain_db", color=FIT, lw=1.3, label="this run")
    so_far("", color=FIT, label="this run")
    _finish(position, "Position (mm)", legend=True)
    _finish(gain, "Channel gain (dB)", legend=True)
    _finish(efficiency, "Efficiency so far (bit/Hz/J)", legend=True)
    means = f"; means of {blocks[0]} blocks" if blocks[0] > 1 else ""
    efficiency.set_xlabel(f"Time (s){means}")
    return figure


def _finish(axes: Axes, label: str, legend: bool) -> None:
    axes.set_ylabel(label)
    axes.grid(alpha=0.3)
    if legend:
        axes.legend(fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def _db(gain: Array, floor_db: float) -> Array:
    return 10 * np.log10(np.maximum(gain, 10 ** (floor_db / 10)))


def _data_url(figure: Figure) -> str:
    image = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(image, format="svg", metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
