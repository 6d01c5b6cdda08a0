"""A config, in the units of our own controller."""

import math

from ....configs.errors import InputError
from ....configs.schema import Config
from ....configs.schema.board import BoardSettings
from .protocol import (
    DEBOUNCE_TICKS,
    SLOWEST_INTERVAL_TICKS,
    TICKS_PER_S,
    Settings,
    Wiring,
    fastest_interval_ticks,
)

MAX_REACH = 4_000_000  # a move this long leaves a third of the segments for its ramps


def board_settings(config: Config) -> Settings:
    chosen = config.devices.stage.mastage
    return Settings(
        reach=_reach(config),
        gentle_ticks=_homing_ticks(config),
        pulse_ticks=_ticks(chosen.pulse_us),
        setup_ticks=_ticks(chosen.direction_setup_us),
        debounce=math.ceil(_ticks(chosen.debounce_ms * 1e3) / DEBOUNCE_TICKS),
        heartbeat_ms=round(chosen.heartbeat_timeout_s * 1e3),
        wiring=_wiring(chosen),
    )


def top_step_rate_hz(config: Config) -> float:
    return TICKS_PER_S / fastest_interval_ticks(_ticks(config.devices.stage.mastage.pulse_us))


def _wiring(chosen: BoardSettings) -> int:
    flags = {
        Wiring.INVERT_DIRECTION: chosen.invert_direction,
        Wiring.HOME_NORMALLY_CLOSED: chosen.home_switch == "normally_closed",
        Wiring.LIMIT_NORMALLY_CLOSED: chosen.limit_switch == "normally_closed",
        Wiring.SWAP_STEP_AND_DIRECTION: chosen.shield == "v4",
    }
    return sum(flag for flag, is_set in flags.items() if is_set)


def _ticks(duration_us: float) -> int:
    return math.ceil(duration_us * (TICKS_PER_S // 1_000_000))


def _reach(config: Config) -> int:
    reach = config.geometry.reach_microsteps
    if reach > MAX_REACH:
        raise InputError(
            f"the stage is {reach:,} microsteps long, and the controller counts to "
            f"{MAX_REACH:,}. Lower `stage.microsteps`."
        )
    return reach


def _homing_ticks(config: Config) -> int:
    """Homing faster than the controller can step is homing at its top rate."""
    speed_rad_s = config.homing_rad_s
    rate_hz = min(speed_rad_s / config.geometry.microstep_rad, top_step_rate_hz(config))
    if TICKS_PER_S / rate_hz > SLOWEST_INTERVAL_TICKS:
        raise InputError(
            f"`stage.homing_speed_rad_s` of {speed_rad_s:g} is {rate_hz:.2g} microsteps a second, "
            "and the controller makes at least 1. Raise it, or `stage.microsteps`."
        )
    return round(TICKS_PER_S / rate_hz)
