"""One reading from one meter."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

from ...configs.errors import InputError
from ...configs.instrument_profile import Profiles
from ...configs.schema import Config
from ...drivers.interrupts import interruptible
from ...drivers.links.logged import WireLog
from ...drivers.rig import Rig
from ...physics.units import from_db, w_to_dbm
from ..bench.radio import overload
from ..records.files import new_folder
from ..records.manifest import Manifest
from ..records.record import RECORD_FILES, Record
from .outcome import concluding

MeterRole = Literal["motor_meter", "rf_meter"]
METERS: dict[str, MeterRole] = {
    "motor_meter": "motor_meter",
    "motor": "motor_meter",
    "rf_meter": "rf_meter",
    "rf": "rf_meter",
}


def read_power(
    config: Config,
    device: str,
    out: str | Path | None = None,
    *,
    zero: bool = False,
    log: WireLog | None = None,
) -> dict[str, Any]:
    """One reading from `motor_meter` or `rf_meter`, opened alone. With `out`, it is recorded."""
    if (role := METERS.get(device.replace("-", "_"))) is None:
        raise InputError(f"`{device}` is no meter. Read `motor_meter` or `rf_meter`.")
    if config.devices.address(role) is None:
        raise InputError(f"the config has no `devices.{role}`.")
    rig, manifest = Rig(config, Profiles(config), [role]), Manifest.new("read", config, 1)
    with interruptible(), ExitStack() as stack:
        if out is not None:
            folder = new_folder(out, "read", RECORD_FILES)
            stack.enter_context(concluding(Record(folder, manifest), rig))
        with rig.opened(log):
            manifest.result = _reading(rig, role, zero)
            manifest.instruments[role], manifest.simulated = rig.identities[role], rig.simulated
    return manifest.result


def _reading(rig: Rig, role: MeterRole, zero: bool) -> dict[str, Any]:
    meter = rig.meter(role)
    if zero:
        meter.zero()
    reading = meter.read()
    gain_db = rig.config.devices.rf_meter.gain_db if role == "rf_meter" else 0.0
    power_w = reading.power_w / from_db(gain_db)
    return {
        "device": role,
        "identity": meter.identity,
        "power_w": power_w,
        "power_dbm": w_to_dbm(power_w) if power_w > 0 else None,
        "sensor_w": reading.power_w,
        "near_floor": reading.near_floor,
        "warnings": [*rig.cautions, *filter(None, [overload(meter, reading)])],
        "simulated": rig.simulated,
    }
