"""Fit the motor model to supply power or torque against speed, and say how far to trust it."""

from dataclasses import replace

import numpy as np

from ...configs.errors import InputError
from ...physics.motor import Motor, supply_power
from ...physics.units import Array
from .band import Band, chopper_hides_torque, model_band, plausible_values, with_dips, with_ripple
from .data import MOST_POINTS, Points, Quantity, Series
from .misfit import POOR_FIT, Misfit
from .model import BOUND
from .notes import Findings, describe
from .priors import stated_values
from .result import Curve, MotorFit, Parameter
from .rivals import plausible_fits
from .search import Solutions

__all__ = ["MotorFit", "Points", "fit_motor"]

LOOSEST_DETERMINED = 0.25  # a parameter's relative standard error


def fit_motor(
    nameplate: Motor,
    friction_nm: float,
    *,
    power: Points | None = None,
    torque: Points | None = None,
    stall_rad_s: float | None = None,
) -> MotorFit:
    """Fit either kind of data, or both. The nameplate and the friction serve as weak priors.

    `power` is in W, at steady speed under the friction load, less the driver's idle draw.
    `torque` is pull-out torque in N·m. `stall_rad_s` is the fastest stroke that kept its steps, if
    a slightly faster one did not. The same points always give the same fit.
    """
    given: dict[Quantity, Points | None] = {"power": power, "torque": torque}
    data = [Series.checked(name, points) for name, points in given.items() if points is not None]
    if not data:
        raise InputError("there is nothing to fit. Give supply power or torque against speed.")
    few = tuple(series.condensed() if len(series) > MOST_POINTS else series for series in data)
    fits = plausible_fits(nameplate, friction_nm, few, stall_rad_s)
    misfits = [Misfit.of(fits[0], series) for series in data]
    fit = _summarise(fits, misfits)
    values, unknowns = stated_values(nameplate, friction_nm), fits[0].model.priors
    stated = dict(_as_in_config(name, values[name]) for name in unknowns)
    at_bound = [name for name, x in zip(stated, fits[0].x[0], strict=True) if abs(x) >= BOUND]
    waveforms = {rival.model.nameplate.waveform for rival in fits}
    findings = Findings(misfits, nameplate, stated, at_bound, len(waveforms) > 1)
    return fit.model_copy(update={"notes": describe(fit, findings)})


def _summarise(fits: list[Solutions], misfits: list[Misfit]) -> MotorFit:
    motor, friction_nm = fits[0].motor
    by_name = {misfit.series.quantity: misfit for misfit in misfits}
    power, torque = by_name.get("power"), by_name.get("torque")
    draws = plausible_values(fits[0])
    band = model_band(fits, draws, misfits)
    if torque:
        band = with_dips(band, torque)
    elif motor.model != "paper":
        # Friction beyond the config's may lie inside the motor, and then the shaft lacks it.
        band = with_ripple(band, motor).lowered(max(friction_nm - fits[0].model.friction_nm, 0.0))
    revealed = torque is not None or (band.is_narrow and not chopper_hides_torque(motor))
    if power and motor.model != "paper":
        motor = replace(motor, unexplained_w=power.unexplained_w(motor, friction_nm))
    return MotorFit(
        motor=motor,
        friction_nm=friction_nm,
        parameters=_parameters(fits[0], draws),
        curve=_curve(band, motor, friction_nm),
        power=power and power.points(),
        torque=torque and torque.points(),
        top_measured_rad_s=max(misfit.series.top_rad_s for misfit in misfits),
        torque_determined=revealed and misfits[-1].share <= POOR_FIT,
        notes=[],
        dips_rad_s=tuple(sorted(dip for misfit in misfits for dip in misfit.dips_rad_s())),
    )


def _curve(band: Band, motor: Motor, friction_nm: float) -> Curve:
    columns = band._asdict() | {"power_w": supply_power(motor, band.speed_rad_s, friction_nm)}
    return Curve(**{name: column.tolist() for name, column in columns.items()})


def _parameters(fit: Solutions, draws: Array) -> dict[str, Parameter]:
    model, x = fit.model, fit.x[0]
    values = model.centres * np.exp(x)
    errors = np.sqrt(np.mean((draws - x) ** 2, axis=0))  # relative, as the unknowns are logarithms
    determined = np.maximum(errors, fit.errors_without_priors()[0]) < LOOSEST_DETERMINED
    named = map(_as_in_config, model.priors, values.tolist())
    return {
        name: Parameter(value=value, stderr=value * error, determined=bool(known))
        for (name, value), error, known in zip(named, errors, determined, strict=True)
    }


def _as_in_config(field: str, value: float) -> tuple[str, float]:
    return ("inductance_mh", value * 1e3) if field == "inductance_h" else (field, value)
