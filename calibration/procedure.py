"""Calibrating on a bench: search for the stall, sweep below it, fit, and try out moves."""

from collections.abc import Callable, Sequence
from functools import partial
from statistics import median

from ..configs.schema import Config
from ..drivers.errors import SetupError
from ..drivers.rig import Rig
from ..physics.drive import Load
from ..physics.ringing import is_chopped
from .conclusion import conclude
from .drive import backlash_m, resolve_drive, speed_is_given
from .fit.fitting import MotorFit, Points, fit_motor
from .proof import proven, require_motion
from .ramp_energy import unexplained_j_per_rad_s
from .result import Calibration, Controller, StallSearch
from .stall import require_same_motor, search_speed
from .strokes import Log, StrokeRow, Strokes
from .sweep import Sweep
from .windows import SweepRow, steady_points, steady_share

SWEEP_SHARE = 0.95  # of the fastest stroke that passed, so that the sweep itself does not stall
SLOW_METER_FITS = 4  # each one corrects the readings by the fit before it
FEWEST_SPEEDS = 5
USUAL_SEARCH_STROKES = 12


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
    meter, holds = rig.motor_meter, rig.axis.stage.idle != "always_off"
    sweep = Sweep(rig, meter, strokes, sweep_log, sweep_top_rad_s) if meter else None
    rows = sweep.measure() if sweep else []
    fit = _fit(config, rows, torque, search, holds)
    calibration = proven(strokes, fit, search) if search else conclude(config, fit, None)
    require_motion(resolve_drive(config, calibration, strokes.limits))
    release_mm = _release_mm(strokes.rows)
    backlash_mm = _backlash_mm(config, calibration, release_mm)
    calibration = calibration.model_copy(update={"backlash_mm": backlash_mm})
    holding_w = None
    if sweep and holds and is_chopped(calibration.motor) and calibration.motor.model != "paper":
        rig.axis.backlash_m = backlash_m(config, calibration)
        holding_w = sweep.holding_w()
    from_the_bench = {
        "simulated": rig.simulated,
        "notes": [*calibration.notes, *_lost_strokes_note(strokes.rows)],
        "switch_release_mm": release_mm,
        "holding_w": holding_w,
        "idle_power_w": rows[0].idle_w if rows else None,
        "controller": Controller.of(config.devices.stage.driver, strokes.limits),
    }
    calibration = calibration.model_copy(update=from_the_bench)
    if holding_w is None:
        return calibration
    drive = resolve_drive(config, calibration)
    unexplained = unexplained_j_per_rad_s(rig, strokes, drive, rows[0].idle_w)
    return calibration.model_copy(update={"unexplained_j_per_rad_s": unexplained})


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
    config: Config,
    rows: Sequence[SweepRow],
    torque: Points | None,
    search: StallSearch | None,
    holds: bool,
) -> MotorFit | None:
    nameplate, load = config.motor.nameplate, config.load
    stall_rad_s = search.passed_rad_s if search and search.stalled_rad_s else None
    fit_to = partial(fit_motor, nameplate, load.friction_nm, torque=torque, stall_rad_s=stall_rad_s)
    if config.devices.motor_meter is None:
        return torque and fit_to()
    _require_enough(rows)
    fit, motor = None, nameplate
    for _ in range(SLOW_METER_FITS if any(steady_share(row) < 1 for row in rows) else 1):
        power = steady_points(rows, motor, load, holds)
        fit = fit_to(power=power)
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


def _release_mm(rows: Sequence[StrokeRow]) -> float | None:
    releases_mm = [row.switch_release_mm for row in rows if row.switch_release_mm is not None]
    return median(releases_mm) if releases_mm else None


def _backlash_mm(config: Config, found: Calibration, release_mm: float | None) -> float | None:
    """How much further the switch opens again than its hysteresis and the rotor's lag explain."""
    if config.stage.switch_hysteresis_mm is None or release_mm is None:
        return None
    lag_mm = found.load.lost_motion_rad(found.motor) * config.stage.radius_m * 1e3
    backlash_mm = release_mm - config.stage.switch_hysteresis_mm - lag_mm
    return min(max(backlash_mm, 0.0), config.stage.home_offset_mm / 2)


def _lost_strokes_note(rows: Sequence[StrokeRow]) -> list[str]:
    lost = sorted({row.speed_rad_s for row in rows if row.purpose == "sweep" and row.lost_steps})
    speeds = ", ".join(f"{speed:.4g}" for speed in lost)
    return [f"Strokes at {speeds} rad/s lost steps, so their readings are left out."] * bool(lost)
