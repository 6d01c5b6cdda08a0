"""What a run would do, and about how long it would take. No device is opened."""

from typing import Any

from ...calibration.drive import resolve_drive
from ...calibration.procedure import expected_strokes
from ...configs.schema import Config
from ...physics.drive import Drive
from ..bench.rf_limits import PowerLimits
from ..bench.setup import Setup, whole_count
from ..estimation.scan_strategy import expected_readings, first_pass
from ..estimation.stroke_plan import StrokePlan
from ..experiment.block import FINAL_READINGS
from ..tracking.policies import named_policy
from ..tracking.situation import Policy

TYPICAL_STROKE = 0.6  # of the travel
SWITCH_PASSES_S = 0.2  # backing off the switch and finding it again slowly


def dry_run(
    config: Config, *, blocks: int = 1, policy: str | Policy | None = None
) -> dict[str, Any]:
    """The moves, power levels and expected duration of `run`, or with a policy of `track`."""
    blocks, setup = whole_count("blocks", blocks), Setup.checked(config, calibrates=True)
    calibration, limits = setup.calibration, PowerLimits.of_profiles(config, setup.profiles)
    limits.require_safe_probe(config)  # for the family's usual sensor, as none is asked
    drive = resolve_drive(config, calibration)
    steps, readings, scan_s = _scan(setup, drive)
    strokes = 0 if calibration else expected_strokes(config)
    phases_s = {
        "home": _homing_s(config, 0.5) + setup.zeroing_s,
        "calibrate": strokes * _stroke_s(setup, drive),
        "blocks": blocks
        * (scan_s + _rest_of_block_s(setup) if policy is None else config.link.block_s),
    }
    looking = {
        "scan_positions_mm": (config.geometry.positions_m[steps] * 1e3).tolist(),
        "most_rf_readings": blocks * readings,
    }
    return {
        "simulated": setup.rig().simulated,
        "calibration_strokes": strokes,
        "max_speed_rad_s": drive.top_speed_rad_s,
        **(looking if policy is None else {"policy": named_policy(policy)[0]}),
        "start_mm": config.start_step * config.geometry.step_m * 1e3,
        "probe_power_dbm": limits.probe_dbm,
        "max_power_dbm": limits.max_dbm,
        "max_received_dbm": limits.max_received_dbm,
        "phases_s": phases_s,
        "duration_s": sum(phases_s.values()),
    }


def _homing_s(config: Config, share_of_travel: float) -> float:
    distance_rad = share_of_travel * config.geometry.travel_m / config.geometry.radius_m
    return distance_rad / config.homing_rad_s + SWITCH_PASSES_S


def _stroke_s(setup: Setup, drive: Drive) -> float:
    config = setup.config
    distance_rad = TYPICAL_STROKE * config.geometry.travel_m / config.geometry.radius_m
    outward_s = 2 * distance_rad / drive.top_speed_rad_s
    if config.devices.motor_meter:
        reading_s = setup.profiles["motor_meter"].reading_s
        outward_s = max(outward_s, config.calibration.readings * reading_s)
    return outward_s + _homing_s(config, TYPICAL_STROKE)


def _scan(setup: Setup, drive: Drive) -> tuple[list[int], int, float]:
    """Its steps, its most readings, and its seconds with the moves around it."""
    config, stroke = setup.config, StrokePlan(setup.config, drive)
    if stroke.is_chosen(setup.period_s, setup.reading_s):
        steps, route = stroke.row_steps, [*stroke.route, config.start_step, 0]
        moves = stroke.costs(route, stroke.cruise_rad_s(setup.period_s))
        return steps, len(steps), float(moves.time_s.sum())
    steps, readings = first_pass(config), expected_readings(config)
    moves = stroke.costs([0, *steps, config.start_step, 0])
    return steps, readings, float(moves.time_s.sum()) + readings * setup.reading_s


def _rest_of_block_s(setup: Setup) -> float:
    return FINAL_READINGS * setup.reading_s + _homing_s(setup.config, 0.5)
