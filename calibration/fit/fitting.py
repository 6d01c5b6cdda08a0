"""Fit the motor model to supply power or torque against speed, and say how far to trust it."""

import numpy as np

from ...configs.errors import InputError
from ...physics.motor import Motor
from ...physics.units import Array
from .band import curve_with_band, power_reveals_torque
from .data import Points, Quantity, Series
from .model import BOUND, Model, candidate_models
from .notes import POOR_FIT, describe, misfit
from .result import FittedPoints, MotorFit, Parameter
from .search import OUTLIER_SIGMAS, Solutions, best_solution, resample

__all__ = ["MotorFit", "Points", "fit_motor"]

MOST_POINTS = 40  # of one quantity; more are condensed to this many
MEDIAN_TO_SIGMA = 1.4826  # for the absolute value of normal noise
LEAST_SCATTER = 0.25  # of the usual; in a smooth table, slight misfit is no outlier
LOOSEST_DETERMINED = 0.25  # a parameter's relative standard error


def fit_motor(
    nameplate: Motor,
    friction_nm: float,
    *,
    power: Points | None = None,
    torque: Points | None = None,
) -> MotorFit:
    """Fit either kind of data, or both. The nameplate and the friction serve as weak priors.

    `power` is in W, at steady speed under the friction load, less the driver's idle draw.
    `torque` is pull-out torque in N·m. The same points always give the same fit.
    """
    given: dict[Quantity, Points | None] = {"power": power, "torque": torque}
    data = [Series.checked(name, points) for name, points in given.items() if points is not None]
    if not data:
        raise InputError("there is nothing to fit. Give supply power or torque against speed.")
    condensed = tuple(series.condensed(MOST_POINTS) for series in data)
    solution = best_solution(candidate_models(nameplate, friction_nm, condensed))
    fit = _summarise(solution, data)
    model = solution.model
    stated = dict(_as_in_config(name, _stated(model, name)) for name in model.priors)
    at_bound = [name for name, x in zip(stated, solution.x[0], strict=True) if abs(x) >= BOUND]
    return fit.model_copy(update={"notes": describe(fit, stated, at_bound)})


def _summarise(solution: Solutions, data: list[Series]) -> MotorFit:
    motor, friction_nm = solution.model.motor(solution.x[0])
    draws = resample(solution)
    top_rad_s = max(series.top_rad_s for series in data)
    curve = curve_with_band(solution, draws, top_rad_s)
    points = {series.quantity: _fitted_points(solution, series) for series in data}
    return MotorFit(
        motor=motor,
        friction_nm=friction_nm,
        parameters=_parameters(solution, draws),
        curve=curve,
        power=points.get("power"),
        torque=points.get("torque"),
        top_measured_rad_s=top_rad_s,
        torque_determined=all(misfit(each) <= POOR_FIT for each in points.values())
        and ("torque" in points or power_reveals_torque(motor, curve)),
        notes=[],
    )


def _parameters(solution: Solutions, draws: Array) -> dict[str, Parameter]:
    model, x = solution.model, solution.x[0]
    values = model.centres * np.exp(x)
    errors = np.sqrt(np.mean((draws - x) ** 2, axis=0))  # relative, as the unknowns are logarithms
    determined = np.maximum(errors, solution.errors_without_priors()[0]) < LOOSEST_DETERMINED
    named = map(_as_in_config, model.priors, values.tolist())
    return {
        name: Parameter(value=value, stderr=value * error, determined=bool(known))
        for (name, value), error, known in zip(named, errors, determined, strict=True)
    }


def _fitted_points(solution: Solutions, series: Series) -> FittedPoints:
    model = solution.model
    residual = series.value - series.predicted(*model.motor(solution.x[0]))
    rows = model.rows[series.quantity]
    if len(series) <= MOST_POINTS:
        sigma = series.sigma * np.sqrt(solution.variances[0, rows])
        outlier = solution.outliers[0, rows]
    else:  # the fit saw only medians, so the rows are judged by their own scatter
        sigma = series.sigma * _local_scatter(residual / series.sigma)
        outlier = np.abs(residual) > OUTLIER_SIGMAS * sigma
    return FittedPoints(
        speed_rad_s=series.speed_rad_s.tolist(),
        value=series.value.tolist(),
        sigma=sigma.tolist(),
        residual=residual.tolist(),
        outlier=outlier.tolist(),
    )


def _local_scatter(misses: Array) -> Array:
    """A robust standard deviation near each row. Steps between rows are blind to a wide dip."""
    steps = np.abs(np.diff(misses, prepend=misses[1])) / np.sqrt(2)
    parts = np.array_split(steps, len(misses) // MOST_POINTS)
    local = np.concatenate([np.full(len(part), np.median(part)) for part in parts])
    return np.maximum(MEDIAN_TO_SIGMA * np.maximum(local, np.median(np.abs(misses))), LEAST_SCATTER)


def _stated(model: Model, field: str) -> float:
    return model.friction_nm if field == "friction_nm" else getattr(model.nameplate, field) or 0.0


def _as_in_config(field: str, value: float) -> tuple[str, float]:
    return ("inductance_mh", value * 1e3) if field == "inductance_h" else (field, value)
