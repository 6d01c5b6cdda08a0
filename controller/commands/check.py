"""Trying every device and setting in turn, so that all problems come out at once."""

from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

from ...configs.errors import InputError
from ...configs.instrument_profile import Profiles
from ...configs.schema import Config
from ...configs.schema.devices import ROLES, Role
from ...drivers.errors import DeviceError, SetupError
from ...drivers.interrupts import interruptible
from ...drivers.links.logged import WireLog
from ...drivers.rig import Rig, mixed_bench_problem
from ..bench.radio import require_within_range
from ..bench.rf_limits import Input, PowerLimits, source_profile
from ..bench.setup import Setup, require_no_problems, require_suitable_controller

_SWITCH_STATES = {True: "reads closed", False: "reads open", None: "cannot be seen"}


class Finding(NamedTuple):
    subject: str
    verdict: Literal["ok", "bad input", "device fault"]
    detail: str  # what was found, or the problem and its remedy; one line for each point


def check_bench(config: Config, *, log: WireLog | None = None) -> list[Finding]:
    """Open each device alone, and read each meter. Nothing moves, and RF stays off."""
    profiles, rigs = Profiles(config), dict[Role, Rig]()
    unused = ("rf_meter", "transmitter") if config.devices.vna else ("vna",)
    with interruptible():
        devices = [
            _finding(role, partial(_check_device, config, profiles, role, log, rigs))
            for role in ROLES
            if role not in unused
        ]
    return [
        _finding("motor", partial(_check_motor, config)),
        _finding("power", partial(_check_power, config, profiles, rigs)),
        _finding("addresses", partial(_check_addresses, config)),
        *devices,
    ]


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


def _check_power(config: Config, profiles: Profiles, rigs: dict[Role, Rig]) -> str:
    """With the limits of the instruments that opened, and of the others' families."""
    devices = config.devices
    receiver, source = rigs.get(devices.receiver_role), rigs.get(devices.source_role)
    limits = PowerLimits.of(
        config,
        Input.of_rig(receiver) if receiver else Input.of_profiles(config, profiles),
        source.transmitter if source else source_profile(config, profiles),
    )
    by_script = devices.address(devices.receiver_role) is None
    limits.require_safe_probe(config)
    verb = "transmit at" if devices.transmitter else "plan for"
    found = f"probe at {limits.probe_dbm:g} dBm, {verb} up to {limits.max_dbm:g} dBm"
    return f"{found}\nOnly a script with its own `receiver=` can measure." if by_script else found


def _check_addresses(config: Config) -> str:
    present: list[Role] = [role for role in ROLES if config.devices.address(role)]
    simulated: list[Role] = [role for role in present if config.devices.address(role) == "sim"]
    if 0 < len(simulated) < len(present):
        raise InputError(mixed_bench_problem(simulated))
    return "every device is simulated" if simulated else "every device has an address"


def _check_device(
    config: Config, profiles: Profiles, role: Role, log: WireLog | None, rigs: dict[Role, Rig]
) -> str:
    if config.devices.address(role) is None:
        return "none is configured"
    with Rig(config, profiles, [role]).opened(log) as rig:
        rigs[role] = rig
        if role == "stage":
            return _check_stage(rig)
        found = rig.identities[role]
        if source := rig.transmitter:
            found += f"; sends {source.min_dbm:g} to {source.max_dbm:g} dBm"
        else:
            read_w = rig.meter(role).read().power_w
            require_within_range(rig.meter(role), read_w)
            found += f"; reads {read_w:.3g} W"
        return "\n".join([found, *rig.cautions])


def _check_stage(rig: Rig) -> str:
    config, survey = rig.config, rig.axis.stage.survey()
    switches = (
        f"the {name} switch {_SWITCH_STATES[closed]}"
        for name, closed in (("home", survey.home_closed), ("limit", survey.limit_closed))
    )
    seen = [", and ".join(switches), f"it homes {survey.homing_direction}", *survey.advice]
    try:
        require_no_problems(survey)
        sweeps = config.devices.motor_meter is not None and config.calibration.file is None
        require_suitable_controller(rig, sweeps)
    except SetupError as problem:
        raise problem.reworded("\n".join([str(problem), *seen])) from None
    return "\n".join([rig.identities["stage"], *seen])
