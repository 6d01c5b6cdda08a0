"""Fit the motor model to supply power or torque against speed, and say how far to trust it."""

import numpy as np

from ..configs.errors import InputError
from ..physics.motor import Motor, pull_out_torque, stall_speed, supply_power
from ..physics.units import Array
from .fit_data import Points, Quantity, Series
from .fit_model import BOUND, Model, candidate_models
from .fit_notes import POOR_FIT, describe, is_chopped, misfit
from .fit_result import Curve, FittedPoints, MotorFit, Parameter
from .fit_search import OUTLIER_SIGMAS, Solutions, best_solution, resample

__all__ = ["MotorFit", "Points", "fit_motor"]

MOST_POINTS = 40  # of one quantity; more are condensed to this many
CURVE_SPEEDS = 241
FARTHEST_REACH = 3.0  # of the curve, in top speeds measured; many motors never stall on paper
WIDEST_USEFUL_BAND = 0.1  # to either side, as a share of the holding torque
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
    curve = _curve(solution, draws, top_rad_s)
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
        and ("torque" in points or _power_reveals_torque(motor, curve)),
        notes=[],
    )


def _curve(solution: Solutions, draws: Array, top_rad_s: float) -> Curve:
    motor, friction_nm = solution.model.motor(solution.x[0])
    end_rad_s = np.clip(stall_speed(motor, friction_nm), top_rad_s, FARTHEST_REACH * top_rad_s)
    speeds = np.linspace(0.0, end_rad_s, CURVE_SPEEDS)
    torque_nm = pull_out_torque(motor, speeds)
    strays_nm = pull_out_torque(solution.model.motors(draws)[0], speeds) - torque_nm
    below_nm, above_nm = _to_95_percent(solution) * _spread_each_way(strays_nm)
    return Curve(
        speed_rad_s=speeds.tolist(),
        torque_nm=torque_nm.tolist(),
        low_nm=np.maximum(torque_nm - below_nm, 0.0).tolist(),
        high_nm=(torque_nm + above_nm).tolist(),
        power_w=supply_power(motor, speeds, friction_nm).tolist(),
    )


def _spread_each_way(strays: Array) -> Array:
    """Standard deviations below and above, which differ where the data bound only one side."""
    sides = np.array([np.minimum(strays, 0.0), np.maximum(strays, 0.0)])
    return np.sqrt(2 * np.mean(sides**2, axis=1))


def _to_95_percent(solution: Solutions) -> float:
    """Student's factor, since the scatter is itself an estimate."""
    from scipy.special import stdtrit

    last_point = sum(map(len, solution.model.data)) - 1
    return float(stdtrit(solution.freedom[0, last_point], 0.975))


def _power_reveals_torque(motor: Motor, curve: Curve) -> bool:
    if is_chopped(motor) and motor.model != "paper":
        return False
    widest_nm = np.subtract(curve.high_nm, curve.low_nm).max() / 2
    return bool(widest_nm <= WIDEST_USEFUL_BAND * curve.torque_nm[0])


def _parameters(solution: Solutions, draws: Array) -> dict[str, Parameter]:
    model, x = solution.model, solution.x[0]
    errors = np.sqrt(np.mean((draws - x) ** 2, axis=0))
    prior_errors = model.spreads * np.sqrt(solution.variances[0, -1 - len(x) : -1])
    determined = errors < np.minimum(prior_errors / 2, LOOSEST_DETERMINED)
    parameters = {}
    for column, (field, fitted) in enumerate(
        zip(model.priors, model.centres * np.exp(x), strict=True)
    ):
        name, value = _as_in_config(field, fitted)
        parameters[name] = Parameter(
            value=value, stderr=value * errors[column], determined=bool(determined[column])
        )
    return parameters


def _fitted_points(solution: Solutions, series: Series) -> FittedPoints:
    model = solution.model
    residual = series.value - series.predicted(*model.motor(solution.x[0]))
    quantities = np.concatenate([[each.quantity] * len(each) for each in model.data])
    rows = np.flatnonzero(quantities == series.quantity)
    if len(rows) == len(series):
        sigma = series.sigma * np.sqrt(solution.variances[0, rows])
        outlier = solution.outliers[0, rows]
    else:  # the fit saw only medians, so the rows are judged by their own scatter
        scatter = 1.4826 * np.median(np.abs(residual) / series.sigma)
        sigma = series.sigma * max(scatter, 0.25)
        outlier = np.abs(residual) > OUTLIER_SIGMAS * sigma
    return FittedPoints(
        speed_rad_s=series.speed_rad_s.tolist(),
        value=series.value.tolist(),
        sigma=sigma.tolist(),
        residual=residual.tolist(),
        outlier=outlier.tolist(),
    )


def _stated(model: Model, field: str) -> float:
    return model.friction_nm if field == "friction_nm" else getattr(model.nameplate, field) or 0.0


def _as_in_config(field: str, value: float) -> tuple[str, float]:
    return ("inductance_mh", value * 1e3) if field == "inductance_h" else (field, value)
