"""A picture of a motor fit: data, curve, band, v_max, dips, outliers and residuals."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..physics.motor import supply_power
from .fit.result import FittedPoints, MotorFit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FIT, DATA, OUTLIER, LIMIT, MUTED = "#0072b2", "#222222", "#d55e00", "#009e73", "#777777"
MOST_ERROR_BARS = 60


def plot_fit(fit: MotorFit, max_speed_rad_s: float) -> "Figure":
    """Torque on top, then supply power if it was measured; residuals lie under their data."""
    from matplotlib.figure import Figure

    heights = {"torque": 3, "torque residuals": 1} if fit.torque else {"torque": 3}
    heights |= {"power": 3, "power residuals": 1} if fit.power else {}
    figure = Figure(figsize=(8, 1.2 + 0.95 * sum(heights.values())), layout="constrained")
    panels = figure.subplot_mosaic(
        [[name] for name in heights], sharex=True, height_ratios=list(heights.values())
    )
    _draw_torque(panels["torque"], panels.get("torque residuals"), fit)
    if fit.power:
        _draw_power(panels["power"], panels["power residuals"], fit, fit.power)
    for name, axes in panels.items():
        _mark_speeds(axes, fit, max_speed_rad_s, labelled=name == "torque")
        if "residuals" not in name:
            axes.set_ylim(bottom=0)
            axes.legend(fontsize="small")
    figure.axes[-1].set_xlabel("Shaft speed (rad/s)")
    return figure


def _draw_torque(axes: "Axes", residual_axes: "Axes | None", fit: MotorFit) -> None:
    curve = fit.curve
    scale, unit = (1e3, "mN·m") if max(curve.torque_nm) < 0.1 else (1.0, "N·m")
    torque, low, high = scale * np.array([curve.torque_nm, curve.low_nm, curve.high_nm])
    style, label = ("-", "fit") if fit.torque_determined else ("--", "not determined by the data")
    axes.plot(curve.speed_rad_s, torque, style, color=FIT, label=label)
    axes.fill_between(curve.speed_rad_s, low, high, color=FIT, alpha=0.2, lw=0, label="95% band")
    if fit.friction_nm:
        axes.axhline(scale * fit.friction_nm, color=MUTED, linestyle=":", label="friction")
    axes.set_ylabel(f"Pull-out torque ({unit})")
    if fit.torque and residual_axes:
        _draw_points(axes, residual_axes, fit.torque, scale, unit)
    tallest = max(torque.max(), scale * max(fit.torque.value if fit.torque else [0]))
    axes.set_ylim(top=min(axes.get_ylim()[1], 2 * tallest))  # a wide band must not flatten the rest


def _draw_power(axes: "Axes", residual_axes: "Axes", fit: MotorFit, points: FittedPoints) -> None:
    speeds = np.array(fit.curve.speed_rad_s)
    axes.plot(speeds, fit.curve.power_w, color=FIT, label="used in plans")
    if fit.motor.unexplained_w:
        model_w = supply_power(replace(fit.motor, unexplained_w=()), speeds, fit.friction_nm)
        axes.plot(speeds, model_w, ":", color=FIT, label="the model alone")
    axes.set_ylabel("Motor power ω·M (W)" if fit.motor.model == "paper" else "Supply power (W)")
    _draw_points(axes, residual_axes, points, 1.0, "W")


def _draw_points(
    axes: "Axes", residual_axes: "Axes", points: FittedPoints, scale: float, unit: str
) -> None:
    speed, outlier = np.array(points.speed_rad_s), np.array(points.outlier)
    value, residual, sigma = scale * np.array([points.value, points.residual, points.sigma])
    kept, few = ~outlier, len(speed) <= MOST_ERROR_BARS
    for panel, heights in ((axes, value), (residual_axes, residual)):
        size = 4 if few else 1.5
        panel.plot(speed[kept], heights[kept], "o", color=DATA, ms=size, label="data", zorder=1.9)
        if outlier.any():
            panel.plot(speed[outlier], heights[outlier], "x", color=OUTLIER, mew=2, label="outlier")
    if few:
        residual_axes.errorbar(speed[kept], residual[kept], sigma[kept], fmt="none", ecolor=DATA)
    residual_axes.axhline(0, color=FIT, linewidth=1)
    residual_axes.margins(y=0.15)
    residual_axes.set_ylabel(f"Residual\n({unit})")


def _mark_speeds(axes: "Axes", fit: MotorFit, max_speed_rad_s: float, labelled: bool) -> None:
    end_rad_s = 1.02 * max(fit.curve.speed_rad_s[-1], max_speed_rad_s)
    limit, beyond = f"v_max, {max_speed_rad_s:.4g} rad/s", "extrapolated"
    axes.axvline(max_speed_rad_s, color=LIMIT, label=limit if labelled else None)
    axes.axvspan(
        fit.top_measured_rad_s,
        end_rad_s,
        color="0.93",
        zorder=0,
        label=beyond if labelled else None,
    )
    for index, dip in enumerate(fit.dips_rad_s):
        name = "dip: no cruising" if labelled and index == 0 else None
        axes.axvspan(*dip, color=OUTLIER, alpha=0.12, lw=0, label=name)
    axes.set_xlim(-0.01 * end_rad_s, end_rad_s)
    axes.grid(alpha=0.3)
