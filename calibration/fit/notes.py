"""A fit's weak points, in plain words."""

from collections.abc import Iterator

import numpy as np

from ...physics.motor import stall_speed
from ...physics.units import IntArray
from .band import chopper_hides_torque
from .data import PLAUSIBLE_PEAKS, UNITS, Quantity
from .result import FittedPoints, MotorFit, Parameter

FAR_OFF = 1.5  # a ratio to the nameplate that tolerance and heat do not explain
POOR_FIT = 0.08  # RMS residual, as a share of the peak
LISTED_OUTLIERS = 5


def describe(fit: MotorFit, stated: dict[str, float], at_bound: list[str]) -> list[str]:
    """The gravest note comes first. `stated` holds the nameplate's value of each parameter."""
    return [
        *_on_points("torque", fit.torque),
        *_on_points("power", fit.power),
        *_on_torque(fit),
        *_on_range(fit),
        *_on_nameplate(fit, stated),
        *(f"{name} ended at the bound of the search: check the units." for name in at_bound),
        *_on_unknowns(fit),
    ]


def misfit(points: FittedPoints) -> float:
    """RMS residual of the points kept, as a share of their peak."""
    kept = ~np.array(points.outlier)
    residual, value = np.array([points.residual, points.value])[:, kept]
    return float(np.sqrt(np.mean(residual**2)) / max(np.abs(value).max(), PLAUSIBLE_PEAKS[0]))


def _on_points(quantity: Quantity, points: FittedPoints | None) -> Iterator[str]:
    if points is None:
        return
    if (share := misfit(points)) > POOR_FIT:
        yield (
            f"The model misses the {quantity} data by {share:.0%} of their peak (RMS), so do not "
            "rely on this fit. Check the columns, and that the motor never stalled."
        )
    flagged = np.flatnonzero(points.outlier)
    runs = np.split(flagged, np.flatnonzero(np.diff(flagged) > 1) + 1) if len(flagged) else []
    misses = np.abs(points.residual)
    for rows in sorted(runs, key=lambda rows: -misses[rows].sum())[:LISTED_OUTLIERS]:
        yield _on_outliers(quantity, points, rows)
    if len(runs) > LISTED_OUTLIERS:
        yield f"In all, {len(flagged)} of the {len(points.value)} {quantity} points are outliers."


def _on_outliers(quantity: Quantity, points: FittedPoints, rows: IntArray) -> str:
    """One note for a run of neighbouring outliers, with the numbers of its worst."""
    worst = max(rows, key=lambda row: abs(points.residual[row]))
    value, residual, speeds = points.value[worst], points.residual[worst], points.speed_rad_s
    span = f"one of {len(rows)} outliers from {speeds[rows[0]]:.4g} to {speeds[rows[-1]]:.4g} rad/s"
    finding = (
        f"The {quantity} at {speeds[worst]:.4g} rad/s is {value:.3g} {UNITS[quantity]} where the "
        f"curve has {value - residual:.3g}: {span if len(rows) > 1 else 'an outlier'}, "
        "left out of the fit."
    )
    if quantity == "torque" and residual < 0:
        return f"{finding} Such a dip is often a resonance, so avoid cruising there."
    return finding


def _on_torque(fit: MotorFit) -> Iterator[str]:
    if fit.torque is not None or fit.torque_determined:
        return
    cause = (
        "The chopper holds the current whatever the load, so supply power cannot determine the"
        if chopper_hides_torque(fit.motor)
        else "These readings are too few, too slow or too scattered to determine the"
    )
    yield (
        f"{cause} torque: its curve and band lean on the nameplate. "
        "Rely on the stall search, or fit a torque table."
    )


def _on_range(fit: MotorFit) -> Iterator[str]:
    top, stall = fit.top_measured_rad_s, stall_speed(fit.motor, fit.friction_nm)
    if stall > 1.25 * top:
        yield (
            f"The data end at {top:.4g} rad/s, well short of the stall. "
            "The curve above that speed is extrapolated."
        )
    elif stall == 0:
        yield f"The fitted motor cannot move its friction of {fit.friction_nm:.3g} N·m at all."


def _on_nameplate(fit: MotorFit, stated: dict[str, float]) -> Iterator[str]:
    far_off = [
        f"{name} is {parameter.value:.3g}, not {stated[name]:.3g}"
        for name, parameter in fit.parameters.items()
        if stated[name] and _is_far_off(parameter, stated[name])
    ]
    if far_off:
        yield (
            f"Far off the nameplate: {'; '.join(far_off)}. The config may describe another motor "
            "or voltage, or these values may stand in for losses that the model lacks."
        )
    if added := [name for name in fit.parameters if not stated[name]]:
        yield f"The config gives no {', '.join(added)}, so the fit supplied its own."


def _is_far_off(parameter: Parameter, stated: float) -> bool:
    gap = abs(np.log(parameter.value / stated))
    return gap > max(np.log(FAR_OFF), 2 * parameter.stderr / parameter.value)


def _on_unknowns(fit: MotorFit) -> Iterator[str]:
    if loose := [name for name, parameter in fit.parameters.items() if not parameter.determined]:
        yield f"The data do not determine {', '.join(loose)}: other values fit as well."
    motor = fit.motor
    if motor.model != "paper" and fit.power is None:
        yield "No supply power was measured, so the power curve may be several times off."
    elif motor.model != "paper" and not (motor.hysteresis_loss_nm or motor.eddy_loss_nm_s):
        yield (
            "The config gives no iron loss and the data demand none, so the band allows for none. "
            "A small one would hide in the other values, and shift the torque by a few percent."
        )
    yield (
        f"The data cannot tell the voltage from the windings, so all values assume the nameplate's "
        f"{fit.motor.voltage_v:g} V and {fit.motor.rotor_teeth} teeth. The fitted curves do not."
    )
