"""One reading from one meter."""

import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...configs.errors import InputError
from ...configs.instrument_profile import Profiles
from ...configs.schema import Config
from ...configs.schema.devices import Role
from ...drivers.interrupts import interruptible
from ...drivers.links.logged import WireLog
from ...drivers.rig import Rig
from ...physics.units import from_db, w_to_dbm
from ..bench.radio import UNCALIBRATED, Radio, overload
from ..bench.rf_limits import Input, PowerLimits
from ..records.files import new_folder
from ..records.manifest import Manifest
from ..records.record import RECORD_FILES, Record
from .outcome import concluding

METERS: dict[str, Role] = {
    "motor_meter": "motor_meter",
    "motor": "motor_meter",
    "rf_meter": "rf_meter",
    "rf": "rf_meter",
    "vna": "vna",
}


def read_power(
    config: Config,
    device: str,
    out: str | Path | None = None,
    *,
    zero: bool = False,
    log: WireLog | None = None,
) -> dict[str, Any]:
    """One reading from `motor_meter`, `rf_meter` or `vna`, opened alone.

    With `out`, it is recorded. An analyser sends the probe level for that long.
    """
    role = _role(config, device)
    rig, manifest = Rig(config, Profiles(config), [role]), Manifest.new("read", config, 1)
    with interruptible(), ExitStack() as stack:
        if out is not None:
            folder = new_folder(out, "read", RECORD_FILES)
            stack.enter_context(concluding(Record(folder, manifest), rig))
        with rig.opened(log):
            manifest.result = _reading(rig, role, zero)
            manifest.instruments[role], manifest.simulated = rig.identities[role], rig.simulated
    return manifest.result


def _role(config: Config, device: str) -> Role:
    if (role := METERS.get(device.replace("-", "_"))) is None:
        raise InputError(f"`{device}` is no meter. Read `motor_meter`, `rf_meter` or `vna`.")
    if role == "rf_meter":
        role = config.devices.receiver_role
    if config.devices.address(role) is None:
        raise InputError(f"the config has no `devices.{role}`.")
    return role


def _reading(rig: Rig, role: Role, zero: bool) -> dict[str, Any]:
    meter = rig.meter(role)
    if zero:
        meter.zero()
    limits = None
    if role != "motor_meter":
        limits = PowerLimits.of(rig.config, Input.of_rig(rig), rig.transmitter)
        if role == "vna":  # it hears nothing but its own source
            Radio(rig).send(limits.probe_dbm)
    reading = meter.read()
    power_w = reading.power_w / from_db(limits.input_gain_db if limits else 0.0)
    result: dict[str, Any] = {
        "device": role,
        "identity": meter.identity,
        "power_w": power_w,
        "power_dbm": w_to_dbm(power_w) if power_w > 0 else None,
        "sensor_w": reading.power_w,
        "near_floor": reading.near_floor,
        "warnings": [*rig.cautions, *filter(None, [overload(meter, reading.power_w)])],
        "simulated": rig.simulated,
    }
    if limits and reading.phase_rad is not None:
        if rig.config.devices.level_offset_db is None:
            result["warnings"].append(UNCALIBRATED)
        result |= {"sent_dbm": limits.probe_dbm, "phase_deg": math.degrees(reading.phase_rad)}
    return result
