"""Trying out the moves that a calibration would plan, and holding it back until they keep step."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..drivers.errors import SetupError
from ..physics.drive import Drive
from ..physics.motion import Profile
from ..physics.motor import STEPS_PER_SLIP
from .conclusion import conclude
from .drive import resolve_drive
from .easing import eased
from .fit.result import MotorFit
from .losses import Losses
from .result import Calibration, StallSearch
from .stall import highest_passing
from .strokes import CONFIRMING, RAMP_SHARE, Purpose, StrokeRow, Strokes, rounded

ACCELERATION_MARGIN = 0.2
ACCELERATION_RESOLUTION = 0.1
ACCELERATION_SHARES = (1 / 80, 1.0)  # of the model's ramps
MOST_HOPS = 24
MOST_CONFIRMATIONS = 8  # each lowers v_max by a tenth or so


def proven(strokes: Strokes, fit: MotorFit | None, search: StallSearch) -> Calibration:
    """With ramps that have a margin, and a v_max that strokes of full length confirm."""
    # Without the confirmations, so that a resumed search of the ramps finds its own rows.
    earlier = [row for row in strokes.rows if row.purpose not in CONFIRMING]
    share, acceleration_rad_s2 = _search_ramps(
        strokes, _below_losses(strokes, fit, search, earlier)
    )
    search = search.model_copy(update={"acceleration_rad_s2": acceleration_rad_s2})
    for _ in range(MOST_CONFIRMATIONS):
        calibration = _with_ramps_cut(_below_losses(strokes, fit, search, strokes.rows), share)
        calibration = eased(strokes.config, calibration, _drive(strokes, calibration))
        if calibration.search and (confirmed_rad_s := _confirm(strokes, calibration)):
            confirmed = calibration.search.model_copy(update={"confirmed_rad_s": confirmed_rad_s})
            return calibration.model_copy(update={"search": confirmed})
    lost_rad_s = Losses(strokes.rows).limit_rad_s
    raise SetupError(
        f"strokes of full length still lose steps at {lost_rad_s:.3g} rad/s, "
        f"though shorter ones passed at {search.passed_rad_s:.3g}. Check that nothing blocks the "
        "carriage toward the far end, and `stage.travel_mm`."
    )


def require_motion(drive: Drive) -> None:
    if drive.top_speed_rad_s <= 0:
        raise SetupError(
            "the usable torque does not overcome the friction and the controller's acceleration. "
            "Check `stage.friction_nm` and `stage.torque_share`."
        )


def _drive(strokes: Strokes, calibration: Calibration) -> Drive:
    drive = resolve_drive(strokes.config, calibration, strokes.limits)
    require_motion(drive)
    return drive


def _below_losses(
    strokes: Strokes, fit: MotorFit | None, search: StallSearch, rows: Sequence[StrokeRow]
) -> Calibration:
    losses = Losses(rows)
    if losses.limit_rad_s <= search.passed_rad_s:
        search = search.model_copy(update={"sound_rad_s": losses.sound_rad_s})
    calibration = conclude(strokes.config, fit, search)
    rough_rad_s = (*calibration.rough_rad_s, *losses.resonances_rad_s)
    shaped = calibration.load.ringing(calibration.motor).is_undamped
    return calibration.model_copy(update={"rough_rad_s": rough_rad_s, "shaped_ramps": shaped})


def _with_ramps_cut(calibration: Calibration, share: float) -> Calibration:
    """By raising the inertia, as the likeliest cause: that also lengthens the settling."""
    if share == 1:
        return calibration
    note = (
        f"Ramps are cut to {share:.0%} of the model's, because steeper ones lost steps. "
        "Check `stage.carriage_mass_g`, as the time to settle rests on it too."
    )
    cut = {"inertia_kg_m2": calibration.inertia_kg_m2 / share, "notes": [*calibration.notes, note]}
    return calibration.model_copy(update=cut)


def _search_ramps(strokes: Strokes, calibration: Calibration) -> tuple[float, float | None]:
    """The share of the model's acceleration that has a margin, and the steepest rate kept."""
    if not _drive(strokes, calibration).has_ramps or strokes.limits.fixed_acceleration_rad_s2:
        return 1.0, None

    def steeper(share: float) -> Drive:
        drive = _drive(strokes, _with_ramps_cut(calibration, share))
        return replace(drive, ramp_share=1 / (1 - ACCELERATION_MARGIN))

    def survives(share: float) -> bool:
        trial = steeper(share)
        hops = _hops(strokes, trial)
        return strokes.survives("acceleration", *hops, wait_s=trial.settling_s)

    share, _ = highest_passing(
        survives, 1.0, ACCELERATION_SHARES, ACCELERATION_RESOLUTION, "acceleration"
    )
    return share, float(_hops(strokes, steeper(share))[-1].accelerations_rad_s2.max())


def _hops(strokes: Strokes, drive: Drive) -> list[Profile]:
    """Moves from one step up to one that cruises, as a rotor rings worst after certain lengths."""
    step_rad = strokes.config.geometry.step_rad
    # One rate must serve a whole trapezoid, and at the very top that rate is nearly 0.
    cruise_rad_s = drive.top_speed_rad_s * (1.0 if drive.limits.shape == "curve" else 0.7)
    full = drive.profile(strokes.longest_rad, cruise_rad_s)
    ramps_rad = np.diff(full.angles_rad)[~np.isclose(np.diff(full.speeds_rad_s), 0)].sum()
    most_steps = strokes.fitting(ramps_rad / RAMP_SHARE) / step_rad
    series = (np.unique(np.geomspace(most_steps, 1, n).round()) for n in range(MOST_HOPS, 0, -1))
    # Each may overshoot by a slip, and the stage has room for only one beyond the longest stroke.
    room_steps = round(strokes.longest_rad / step_rad) + STEPS_PER_SLIP
    steps = next(steps for steps in series if (steps + STEPS_PER_SLIP).sum() <= room_steps)
    return [drive.profile(count * step_rad, cruise_rad_s) for count in steps.tolist()]


def _confirm(strokes: Strokes, calibration: Calibration) -> float | None:
    """Strokes of full length on the planned ramps, half the margin above the top speed.

    Returns the speed that they reached, or None if they lost steps.
    """
    config, drive = strokes.config, _drive(strokes, calibration)

    def above_top(share: float) -> Profile:
        above_rad_s = min(drive.top_speed_rad_s / share, config.stage.speed_ceiling_rad_s)
        return _fastest(replace(drive, max_speed_rad_s=above_rad_s), strokes.longest_rad)

    margin = config.calibration.speed_margin
    stroke = above_top(1 - margin / 2)
    trials: list[tuple[Purpose, Profile]] = [(purpose, stroke) for purpose in CONFIRMING]
    if calibration.search and calibration.search.sound_rad_s:
        # An unstable rotor swings, and draws more, well below the speed that loses steps. That
        # takes the whole margin, so first comes the speed that the margin counts from.
        trials.insert(0, ("confirm", above_top((1 - margin) ** 2)))
    for purpose, trial in trials:
        strokes.survives(purpose, trial, wait_s=drive.settling_s)
        if rounded(trial.peak_rad_s) in Losses(strokes.rows).lost_rad_s:
            return None
    return stroke.peak_rad_s


def _fastest(drive: Drive, distance_rad: float) -> Profile:
    """A trapezoid may get faster under a lower limit, as its one rate is then steeper."""
    limits_rad_s = np.linspace(1, 0.5, 11) * drive.top_speed_rad_s
    choices = (drive.profile(distance_rad, limit) for limit in limits_rad_s.tolist())
    return max(choices, key=lambda profile: profile.peak_rad_s)
