"""From a fit and a stall search to v_max, and to the calibration that holds them."""

import numpy as np

from ..configs.errors import InputError
from ..configs.schema import Config
from ..physics.drive import Load
from ..physics.motor import stall_speed
from .drive import speed_is_given
from .fit.result import FittedPoints, MotorFit
from .result import Calibration, StallSearch, conditions_of

FARTHEST_UNTESTED = 1.25  # times the fastest point fitted, where no stall search backs v_max
MOST_STORED_POINTS = 2000


def conclude(config: Config, fit: MotorFit | None, search: StallSearch | None) -> Calibration:
    """A calibration that still lacks what only a bench can add."""
    max_speed_rad_s, limited_by = min(_speed_limits(config, fit, search))
    if max_speed_rad_s <= 1e-6:
        raise InputError(
            f"the fitted motor is too weak to turn against {config.stage.friction_nm:g} N·m. "
            "Check `stage.friction_nm`, and the units of the data."
        )
    notes = list(fit.notes) if fit else ["Without a motor meter, the torque is the nameplate's."]
    if fit and not search and (warning := fit.extrapolation_warning(max_speed_rad_s)):
        notes.append(f"v_max: {warning}")
    motor = fit.motor if fit else config.motor.nameplate
    load = Load(config.load.inertia_kg_m2, fit.friction_nm if fit else config.stage.friction_nm)
    resonances_rad_s = load.ringing(motor).resonances_rad_s if motor.model != "paper" else []
    return Calibration(
        simulated=False,
        max_speed_rad_s=max_speed_rad_s,
        limited_by=limited_by,
        notes=notes,
        motor=motor,
        inertia_kg_m2=load.inertia_kg_m2,
        friction_nm=load.friction_nm,
        step_mm=config.geometry.step_m * 1e3,
        conditions=conditions_of(config),
        backlash_mm=None,
        idle_power_w=None,
        controller=None,
        search=search,
        rough_rad_s=(*resonances_rad_s, *(fit.dips_rad_s if fit else ())),
        fit=fit and fit.model_copy(update={"power": _few(fit.power), "torque": _few(fit.torque)}),
    )


def _speed_limits(
    config: Config, fit: MotorFit | None, search: StallSearch | None
) -> list[tuple[float, str]]:
    """Each speed that v_max may not exceed, with its source."""
    safe_share, ceiling = 1 - config.calibration.speed_margin, config.stage.speed_ceiling_rad_s
    limits = [(ceiling, "stage.max_speed_rad_s")]
    if search and search.sound_rad_s:
        # Twice the margin, as near an instability the rotor swings for long, and draws more.
        limits.append((safe_share**2 * search.sound_rad_s, "steps lost on long strokes"))
    if search and search.stalled_rad_s:
        limits.append((safe_share * search.passed_rad_s, "the stall search"))
    elif search and search.passed_rad_s < ceiling:
        # The stall may lie just above what could be tried, unless the fit says where it is.
        share = 1.0 if fit and fit.torque_determined else safe_share
        limits.append((share * search.passed_rad_s, "the controller or the stage's length"))
    if fit and (fit.torque_determined or not search):
        stall_rad_s = stall_speed(fit.motor, fit.friction_nm)
        if not (speed_is_given(config) and ceiling < stall_rad_s):
            limits.append((safe_share * stall_rad_s, "the fitted torque"))
    if fit and not search and not speed_is_given(config):
        limits.append((_farthest_trusted_rad_s(fit, safe_share), "the end of the data"))
    return limits


def _farthest_trusted_rad_s(fit: MotorFit, safe_share: float) -> float:
    """Beyond the data, only as far as even the band's lower edge clears the friction."""
    speeds, top_rad_s = np.array(fit.curve.speed_rad_s), fit.top_measured_rad_s
    doubtful = (speeds > top_rad_s) & (np.array(fit.curve.low_nm) <= fit.friction_nm)
    clear_rad_s = max(safe_share * float(speeds[doubtful].min(initial=np.inf)), top_rad_s)
    return min(FARTHEST_UNTESTED * top_rad_s, clear_rad_s)


def _few(points: FittedPoints | None) -> FittedPoints | None:
    """An even choice of a long table's rows, so that the file stays readable."""
    if points is None or len(points.value) <= MOST_STORED_POINTS:
        return points
    kept = np.linspace(0, len(points.value) - 1, MOST_STORED_POINTS).round().astype(int)
    return FittedPoints(**{name: [column[row] for row in kept] for name, column in points})
