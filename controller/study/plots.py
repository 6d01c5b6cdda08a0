"""Figures for one column of a two-column paper, legible in greyscale. Matplotlib loads late."""

from __future__ import annotations

import io
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...calibration.drawing import own_style
from ...physics.drive import Drive
from ...physics.units import Array
from .sampling import Average

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

COLUMN_INCHES = 3.5
EFFICIENCY_LABEL = "Energy efficiency (bit/Hz/J)"
STYLE: dict[Any, Any] = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "savefig.dpi": 300,
}
LOOKS: dict[str, dict[str, Any]] = {
    "proposed": {"label": "Proposed", "color": "#0072B2", "marker": "o", "ls": "-", "zorder": 3},
    "max_rate": {"label": "Maximum rate", "color": "#D55E00", "marker": "^", "ls": "-."},
    "fixed_motor_power": {
        "label": "Fixed motor power",
        "color": "#009E73",
        "marker": "s",
        "ls": "--",
    },
    "fixed_antenna": {"label": "Fixed antenna", "color": "#444444", "marker": "x", "ls": ":"},
    "paper_position": {"label": "Paper's position", "color": "#D55E00", "marker": "D", "ls": "--"},
}
LOOKS |= {
    "known": LOOKS["fixed_motor_power"] | {"label": "Channel known for free"},
    "adaptive": LOOKS["proposed"] | {"label": "Adaptive"},
    "fixed": LOOKS["fixed_antenna"],
    "scan": LOOKS["max_rate"] | {"label": "A scan in every block"},
}


class Axis(NamedTuple):
    key: str
    label: str
    log: bool = False


def render(draw: Callable[[Figure], None]) -> dict[str, bytes]:
    """PNG and PDF by suffix: the same bytes each time, whatever the user's matplotlibrc says."""
    png, pdf = io.BytesIO(), io.BytesIO()
    with own_style(STYLE):
        from matplotlib.figure import Figure

        figure = Figure(figsize=(COLUMN_INCHES, 2.8), layout="constrained")
        draw(figure)
        figure.savefig(png, format="png", metadata={"Software": None})
        figure.set_layout_engine("none")
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {".png": png.getvalue(), ".pdf": pdf.getvalue()}


def curves(
    axis: Axis, values: Sequence[float], schemes: Mapping[str, Sequence[Average]], figure: Figure
) -> None:
    """Means, with their 95% confidence intervals as bands."""
    order = np.argsort(values)
    x = np.array(values)[order]
    bands = {
        name: np.array([(p.mean, p.ci95) for p in curve])[order] for name, curve in schemes.items()
    }
    panels = _panels(figure, bands)
    lines = [_curve(panels[name], name, x, band) for name, band in bands.items()]
    bottom = figure.axes[-1]
    _label(bottom, axis)
    bottom.set(ylim=(0, bottom.get_ylim()[1] * (1.2 if figure.axes[1:] else 1)))
    figure.supylabel(EFFICIENCY_LABEL, size="medium")
    figure.legend(handles=lines, loc="outside upper center", ncols=3 if len(lines) == 3 else 2)


def payoff(
    draw_curves: Callable[[Figure], None], pays_from_s: Mapping[str, float | None], figure: Figure
) -> None:
    draw_curves(figure)
    axes = figure.axes[-1]
    for row, (name, block_s) in enumerate(pays_from_s.items()):
        colour, label = LOOKS[name]["color"], LOOKS[name]["label"]
        verdict = f"pays from {block_s:g} s" if block_s else "does not pay here"
        place = {"transform": axes.transAxes, "ha": "right", "size": 8}
        axes.text(0.98, 0.13 - 0.08 * row, f"{label} {verdict}", color=colour, **place)
        if block_s:
            axes.axvline(block_s, ymin=0.22, color=colour, lw=0.6, zorder=1)


def tracking(
    panels: Sequence[tuple[Axis, Sequence[float], Mapping[str, Sequence[Average]]]], figure: Figure
) -> None:
    """Two columns wide, with a panel for each key."""
    figure.set_figwidth(2 * COLUMN_INCHES)
    for axes, (axis, values, schemes) in zip(
        figure.subplots(1, 2, sharey=True), panels, strict=True
    ):
        for name, curve in schemes.items():
            _curve(axes, name, np.array(values), np.array([(p.mean, p.ci95) for p in curve]))
        _label(axes, axis)
    left = figure.axes[0]
    left.set(ylabel="Efficiency, times the fixed antenna's", ylim=(0, None))
    figure.legend(handles=left.get_lines(), loc="outside upper center", ncols=4)


def point(averages: Mapping[str, Average], figure: Figure) -> None:
    figure.set_figheight(1.6)
    _bars(figure.subplots(), averages, EFFICIENCY_LABEL)


def motor(drive: Drive, speeds: Array, torque_nm: Array, power_w: Array, figure: Figure) -> None:
    figure.set_figheight(3.4)
    above, below = figure.subplots(2, sharex=True)
    for axes, values in ((above, torque_nm * 1e3), (below, power_w)):
        axes.plot(speeds, values, color=LOOKS["proposed"]["color"])
        axes.axvline(drive.top_speed_rad_s, color="0.3", ls=":", label=r"$\omega_{\max}$")
        axes.set(xlim=(0, speeds[-1]), ylim=(0, None))
    power = r"Power $\omega M(\omega)$" if drive.motor.model == "paper" else "Supply power"
    above.set(ylabel="Pull-out torque (mN·m)")
    below.set(xlabel=r"Shaft speed $\omega$ (rad/s)", ylabel=f"{power} (W)")
    above.legend(loc="lower left")
    figure.align_ylabels()


def positions(
    positions_mm: Array,
    gain_db: Array,
    picked: Mapping[str, int],
    moved_mm: Mapping[str, Average],
    figure: Figure,
) -> None:
    figure.set_figheight(3.9)
    grid = figure.add_gridspec(2, height_ratios=(2, 1))
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    axes = above.subplots()
    axes.plot(positions_mm, gain_db, color="0.6")
    for name, step in picked.items():
        look = LOOKS[name] | {"ls": "none", "ms": 6, "mfc": "none", "mew": 1.1}
        axes.plot(positions_mm[step], gain_db[step], **look)
    axes.set(xlabel="Position (mm)", ylabel="Gain of one draw (dB)")
    above.legend(loc="outside upper center", ncols=2)
    _bars(below.subplots(), moved_mm, "Mean distance moved (mm)")


def _curve(axes: Axes, name: str, x: Array, band: Array) -> Line2D:
    (mean, half), shade = band.T, {"color": LOOKS[name]["color"], "alpha": 0.2}
    axes.fill_between(x, mean - half, mean + half, lw=0, **shade)
    if x[0] == x[-1]:  # a band of no width cannot be seen
        axes.vlines(x, mean - half, mean + half, lw=6, **shade)
    return axes.plot(x, mean, mfc="white", **LOOKS[name])[0]


def _label(axes: Axes, axis: Axis) -> None:
    axes.set_xlabel(axis.label)
    if axis.log:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")


def _panels(figure: Figure, bands: Mapping[str, Array]) -> dict[str, Axes]:
    """Each curve's axes. One far below the rest gets its own, so it does not flatten them."""
    floors = {name: (band[:, 0] - band[:, 1]).min() for name, band in bands.items()}
    lowest, next_lowest, *_ = sorted(floors, key=floors.__getitem__)
    if 3 * bands[lowest].sum(axis=1).max() >= floors[next_lowest]:
        return dict.fromkeys(bands, figure.add_subplot())
    above, below = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    above.spines.bottom.set_visible(False)
    above.tick_params(which="both", bottom=False)
    for axes, height in ((above, 0), (below, 1)):  # slashes mark the break in the scale
        slash = [(-1, -0.5), (1, 0.5)]
        axes.plot(
            0, height, "k", marker=slash, ms=7, mew=0.6, transform=axes.transAxes, clip_on=False
        )
    return {name: below if name == lowest else above for name in bands}


def _bars(axes: Axes, averages: Mapping[str, Average], label: str) -> None:
    for name, average in averages.items():
        look, whiskers = LOOKS[name], {"lw": 0.8, "capsize": 2}
        axes.barh(
            look["label"], average.mean, xerr=average.ci95, color=look["color"], error_kw=whiskers
        )
    axes.invert_yaxis()
    axes.grid(visible=False, axis="y")
    axes.set(xlabel=label, xlim=(0, None))
