"""A fit's weak points, in plain words."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...physics.motor import Motor, stall_speed
from ...physics.units import IntArray
from .band import chopper_hides_torque, headroom
from .data import UNITS
from .misfit import POOR_FIT, Misfit, runs
from .result import MotorFit, Parameter

FAR_OFF = 1.5  # a ratio to the nameplate that tolerance and heat do not explain
LISTED_STRAYS = 5


class Findings(NamedTuple):
    """What a fit came upon, beyond what its result keeps."""

    misfits: list[Misfit]
    nameplate: Motor
    stated: dict[str, float]  # the config's value of each parameter
    at_bound: list[str]
    waveform_in_doubt: bool


def describe(fit: MotorFit, findings: Findings) -> list[str]:
    """The gravest note comes first."""
    bounded = "{} ended at the bound of the search: check the units.".format
    return [
        *(note for misfit in reversed(findings.misfits) for note in _on_points(misfit)),
        *_on_waveform(fit.motor, findings),
        *_on_torque(fit, findings),
        *_on_range(fit),
        *_on_nameplate(fit, findings.stated),
        *map(bounded, findings.at_bound),
        *_on_unknowns(fit),
    ]


def _on_points(misfit: Misfit) -> Iterator[str]:
    quantity, stretches = misfit.series.quantity, runs(misfit.stray)
    misses = f"The model misses the {quantity} data by {misfit.share:.0%} of their peak (RMS)"
    if misfit.share > POOR_FIT:
        yield (
            f"{misses}, so do not rely on this fit's torque. "
            "Check the columns, and that the motor never stalled."
        )
    if quantity == "power" and not misfit.is_sound:
        yield "The model cannot explain the supply power, so plans follow the measurements."
    stretches.sort(key=lambda rows: -np.abs(misfit.residual[rows]).sum())
    yield from (_on_strays(misfit, rows) for rows in stretches[:LISTED_STRAYS])
    if len(stretches) > LISTED_STRAYS:
        count = f"{misfit.stray.sum()} of the {len(misfit.stray)}"
        yield f"In all, {count} {quantity} points lie off the model."


def _on_strays(misfit: Misfit, rows: IntArray) -> str:
    """One note for a run of neighbouring strays, with the numbers of its worst."""
    series, worst = misfit.series, rows[np.abs(misfit.residual[rows]).argmax()]
    quantity, speeds, value = series.quantity, series.speed_rad_s, series.value[worst]
    span = f"{len(rows)} points from {speeds[rows[0]]:.4g} to {speeds[rows[-1]]:.4g} rad/s"
    lone = "an outlier, left out" if misfit.outlier[worst] else "a point that it cannot explain"
    kind = f"one of {span} that it cannot explain" if len(rows) > 1 else lone
    finding = (
        f"The {quantity} at {speeds[worst]:.4g} rad/s is {value:.3g} {UNITS[quantity]} where the "
        f"model has {value - misfit.residual[worst]:.3g}: {kind}."
    )
    if misfit.in_dip[rows].any():
        return f"{finding} That is often a resonance, so no move will cruise there."
    return finding


def _on_waveform(motor: Motor, findings: Findings) -> Iterator[str]:
    if motor.waveform == findings.nameplate.waveform:
        return
    if motor.waveform == "clipped":
        yield (
            "The supply power is that of a chopper driver that clips, not of the sine that "
            "`motor.voltage_v` stands for, so the fit took a chopper. Give its supply as "
            "`motor.supply_v`, and its current as `motor.current_limit_a`."
        )
    else:
        yield (
            "The supply power is that of a sine, not of the chopper driver that `motor.supply_v` "
            "stands for, so the fit took a sine. Give its amplitude as `motor.voltage_v`."
        )


def _on_torque(fit: MotorFit, findings: Findings) -> Iterator[str]:
    if fit.torque is not None or fit.torque_determined:
        return
    if chopper_hides_torque(fit.motor):
        cause = "The chopper holds the current whatever the load, so supply power cannot determine"
    elif headroom(fit.motor) > 1 and findings.misfits[0].is_sound:
        cause = "The chopper holds the current at low speed, so supply power cannot determine"
    elif findings.waveform_in_doubt:
        cause = "A sine and a chopper that clips both fit these readings, so they cannot determine"
    else:
        cause = "These readings are too few, too slow or too far off the model to determine"
    yield (
        f"{cause} the torque: its curve and band lean on the nameplate. "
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
    yield (
        f"The data cannot tell the voltage from the windings, so all values assume the nameplate's "
        f"{motor.voltage_v:g} V and {motor.rotor_teeth} teeth."
    )
