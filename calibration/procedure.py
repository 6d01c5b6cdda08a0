"""Calibrating on a bench: search for the stall, sweep below it, fit, and test the ramps."""

from collections.abc import Callable, Sequence
from statistics import median

from ..configs.schema import Config
from ..drivers.errors import SetupError
from ..drivers.rig import Rig
from ..physics.drive import Load
from .conclusion import conclude
from .drive import resolve_drive, speed_is_given
from .fit.fitting import MotorFit, Points, fit_motor
from .result import Calibration, Controller, StallSearch
from .stall import require_same_motor, search_acceleration, search_speed
from .strokes import Log, StrokeRow, Strokes
from .sweep import Sweep
from .windows import SweepRow, steady_points, steady_share

SWEEP_SHARE = 0.95  # of the fastest stroke that passed, so that the sweep itself does not stall
ACCELERATION_MARGIN = 0.2
SLOW_METER_FITS = 4  # each one corrects the readings by the fit before it
FEWEST_SPEEDS = 5
USUAL_SEARCH_STROKES = 16


def calibrate(
    rig: Rig,
    stroke_log: Log[StrokeRow],
    sweep_log: Log[SweepRow],
    torque: Points | None,
    on_stroke: Callable[[int], None],
) -> Calibration:
    """The stage must be homed. Called again with the same logs, it goes on where it stopped.

    `torque` holds the points of `calibration.torque_table`.
    """
    config = rig.config
    strokes = Strokes(rig, stroke_log, on_stroke)
    require_same_motor(strokes)
    search, sweep_top_rad_s = _search(strokes)
    rows: list[SweepRow] = []
    if rig.motor_meter is not None:
        rows = Sweep(rig, rig.motor_meter, strokes, sweep_log, sweep_top_rad_s).measure()
    fit = _fit(config, rows, torque, holds=rig.axis.stage.idle != "always_off")
    calibration = _with_tested_ramps(conclude(config, fit, search), strokes)
    from_the_bench = {
        "simulated": rig.simulated,
        "notes": [*calibration.notes, *_lost_strokes_note(strokes.rows)],
        "backlash_mm": _backlash_mm(config, strokes.rows),
        "idle_power_w": rows[0].idle_w if rows else None,
        "controller": Controller.of(config.devices.stage.driver, strokes.limits),
    }
    return calibration.model_copy(update=from_the_bench)


def expected_strokes(config: Config) -> int:
    """About how many strokes a calibration takes with a quick meter."""
    sweep = config.calibration.speeds - 1 if config.devices.motor_meter else 0
    return sweep + (0 if speed_is_given(config) else USUAL_SEARCH_STROKES)


def _search(strokes: Strokes) -> tuple[StallSearch | None, float]:
    """The search's result, and the speed in rad/s up to which to sweep."""
    config = strokes.config
    if speed_is_given(config) and config.devices.motor_meter and strokes.limits.shape == "curve":
        return None, min(config.stage.speed_ceiling_rad_s, strokes.limits.max_speed_rad_s)
    passed, failed = search_speed(strokes)
    search = StallSearch(passed_rad_s=passed, stalled_rad_s=failed, acceleration_rad_s2=None)
    return search, passed * (SWEEP_SHARE if failed else 1.0)


def _fit(
    config: Config, rows: Sequence[SweepRow], torque: Points | None, holds: bool
) -> MotorFit | None:
    nameplate, load = config.motor.nameplate, config.load
    if config.devices.motor_meter is None:
        return torque and fit_motor(nameplate, load.friction_nm, torque=torque)
    _require_enough(rows)
    fit, motor = None, nameplate
    for _ in range(SLOW_METER_FITS if any(steady_share(row) < 1 for row in rows) else 1):
        power = steady_points(rows, motor, load, holds)
        fit = fit_motor(nameplate, config.stage.friction_nm, power=power, torque=torque)
        motor, load = fit.motor, Load(load.inertia_kg_m2, fit.friction_nm)
    return fit


def _require_enough(rows: Sequence[SweepRow]) -> None:
    if (speeds := len({row.speed_rad_s for row in rows})) < FEWEST_SPEEDS:
        raise SetupError(
            f"the sweep got readings at only {speeds} speeds, and a fit needs {FEWEST_SPEEDS}. "
            "Either the stage lost steps (see strokes.csv), or the motor meter answers too late."
        )
    if max(row.power_w for row in rows) <= 0.1 * abs(rows[0].idle_w):
        raise SetupError(
            "the motor meter reads the same whether the motor is on or off. "
            "Check that it is on the motor's supply, and on the right channel."
        )


def _with_tested_ramps(calibration: Calibration, strokes: Strokes) -> Calibration:
    config, limits, search = strokes.config, strokes.limits, calibration.search
    drive = resolve_drive(config, calibration, limits)
    if drive.top_speed_rad_s <= 0:
        raise SetupError(
            "the usable torque does not overcome the friction and the controller's acceleration. "
            "Check `stage.friction_nm` and `stage.torque_share`."
        )
    if search is None or not drive.has_ramps or limits.fixed_acceleration_rad_s2:
        return calibration
    scale, acceleration_rad_s2 = search_acceleration(strokes, drive)
    safe_scale = min(scale * (1 - ACCELERATION_MARGIN), 1.0)
    note = f"Ramps are cut to {safe_scale:.0%} of the model's, because steeper ones lost steps."
    tested = {
        "inertia_kg_m2": calibration.inertia_kg_m2 / safe_scale,
        "search": search.model_copy(update={"acceleration_rad_s2": acceleration_rad_s2}),
        "notes": calibration.notes + [note] * (safe_scale < 1),
    }
    return calibration.model_copy(update=tested)


def _backlash_mm(config: Config, rows: Sequence[StrokeRow]) -> float | None:
    """How much further the switch opens again than its own hysteresis explains."""
    releases_mm = [row.switch_release_mm for row in rows if row.switch_release_mm is not None]
    if config.stage.switch_hysteresis_mm is None or not releases_mm:
        return None
    backlash_mm = median(releases_mm) - config.stage.switch_hysteresis_mm
    return min(max(backlash_mm, 0.0), config.stage.home_offset_mm / 2)


def _lost_strokes_note(rows: Sequence[StrokeRow]) -> list[str]:
    lost = sorted({row.speed_rad_s for row in rows if row.purpose == "sweep" and row.lost_steps})
    speeds = ", ".join(f"{speed:.4g}" for speed in lost)
    return [f"Strokes at {speeds} rad/s lost steps, so their readings are left out."] * bool(lost)
