"""Trying every device and setting in turn, so that all problems come out at once."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

from ...configs.errors import InputError
from ...configs.instrument_profile import Profiles
from ...configs.schema import Config
from ...configs.schema.devices import ROLES, Role
from ...drivers.errors import DeviceError
from ...drivers.interrupts import interruptible
from ...drivers.links.logged import WireLog
from ...drivers.rig import Rig, mixed_bench_problem
from ..bench.radio import require_within_range
from ..bench.rf_limits import PowerLimits
from ..bench.setup import Setup, require_suitable_controller


class Finding(NamedTuple):
    subject: str
    verdict: Literal["ok", "bad input", "device fault"]
    detail: str  # what was found, or the problem and its remedy


def check_bench(config: Config, *, log: WireLog | None = None) -> list[Finding]:
    """Open each device alone, and read each meter. Nothing moves, and RF stays off."""
    profiles = Profiles(config)
    trials: dict[str, Callable[[], str]] = {
        "motor": partial(_check_motor, config),
        "power": partial(_check_power, config, profiles),
        "addresses": partial(_check_addresses, config),
    }
    for role in ROLES:
        trials[role] = partial(_check_device, config, profiles, role, log)
    with interruptible():
        return [_finding(subject, trial) for subject, trial in trials.items()]


def _finding(subject: str, trial: Callable[[], str]) -> Finding:
    try:
        return Finding(subject, "ok", trial())
    except InputError as error:
        return Finding(subject, "bad input", str(error))
    except DeviceError as error:
        return Finding(subject, "device fault", str(error))


def _check_motor(config: Config) -> str:
    Setup.checked(config, ["stage"], calibrates=True)
    geometry = config.geometry
    return f"{geometry.position_count} positions, {geometry.step_m * 1e3:.4g} mm apart"


def _check_power(config: Config, profiles: Profiles) -> str:
    limits = PowerLimits.of_profiles(config, profiles)
    limits.require_safe_probe(config)
    return f"probe at {limits.probe_dbm:g} dBm, transmit at up to {limits.max_dbm:g} dBm"


def _check_addresses(config: Config) -> str:
    present: list[Role] = [role for role in ROLES if config.devices.address(role)]
    simulated: list[Role] = [role for role in present if config.devices.address(role) == "sim"]
    if 0 < len(simulated) < len(present):
        raise InputError(mixed_bench_problem(simulated))
    return "every device is simulated" if simulated else "every device has an address"


def _check_device(config: Config, profiles: Profiles, role: Role, log: WireLog | None) -> str:
    if config.devices.address(role) is None:
        return "none is configured"
    with Rig(config, profiles, [role]).opened(log) as rig:
        if role == "stage":
            sweeps = config.devices.motor_meter is not None and config.calibration.file is None
            require_suitable_controller(rig, sweeps)
        elif role != "transmitter":
            reading = (meter := rig.meter(role)).read()
            require_within_range(meter, reading)
            return f"{meter.identity}; reads {reading.power_w:.3g} W"
        return rig.identities[role]
