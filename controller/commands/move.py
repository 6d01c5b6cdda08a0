"""Single actions at the bench: one reading, a homing, a move."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal

from ...calibration.drive import backlash_m, cautious_drive, resolve_drive, saved_calibration
from ...configs.errors import InputError
from ...configs.instrument_profile import Profiles
from ...configs.schema import Config
from ...configs.schema.devices import Role
from ...drivers.interfaces import PowerMeter
from ...drivers.interrupts import catching_signals
from ...drivers.links.logged import WireLog
from ...drivers.rig import Rig
from ...physics.units import from_db, w_to_dbm
from ..bench.setup import require_usable_motor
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
    bench, manifest = _bench_of(config, role), Manifest.new("read", config, 1)
    with catching_signals(), ExitStack() as stack:
        if out is not None:
            folder = new_folder(out, "read", RECORD_FILES)
            stack.enter_context(concluding(Record(folder, manifest, lambda: None), bench))
        with bench.opened(log):
            manifest.result = _reading(bench, role, zero)
            manifest.instruments[role], manifest.simulated = bench.identities[role], bench.simulated
    return manifest.result


def home(config: Config, *, log: WireLog | None = None) -> dict[str, Any]:
    """Find the home switch, and go to position 0."""
    return move(config, 0.0, log=log)


def move(config: Config, position_mm: float, *, log: WireLog | None = None) -> dict[str, Any]:
    """Home, and go to the step nearest a position; at half speed without a calibration."""
    if not 0 <= position_mm <= config.stage.travel_mm:
        raise InputError(
            f"{position_mm:g} mm lies beyond the stage's travel, 0 to "
            f"{config.stage.travel_mm:g} mm. Nothing has moved."
        )
    require_usable_motor(config)
    calibration, step = saved_calibration(config), config.geometry.nearest_step(position_mm * 1e-3)
    with catching_signals(), _bench_of(config, "stage").opened(log) as bench:
        axis, limits = bench.axis, bench.axis.stage.ramp_limits
        axis.backlash_m = backlash_m(config, calibration)
        axis.home()
        measured = calibration and resolve_drive(config, calibration, limits)
        drive = measured or cautious_drive(config, limits)
        if step:  # only a trial that the switch confirms shows that the motor can get there
            axis.move(step, drive)
            axis.verify()
        move_s = axis.move(step, drive)
    cautions = calibration.cautions(config, not bench.simulated) if calibration else []
    return {
        "position_mm": round(step * config.geometry.step_m * 1e3, 9),
        "step": step,
        "move_s": move_s,
        "warnings": cautions + bench.unsafe,
        "simulated": bench.simulated,
    }


def _reading(bench: Rig, role: MeterRole, zero: bool) -> dict[str, Any]:
    meter: PowerMeter = getattr(bench, role)
    if zero:
        meter.zero()
    reading = meter.read()
    gain_db = bench.config.devices.rf_meter.gain_db if role == "rf_meter" else 0.0
    power_w = reading.power_w / from_db(gain_db)
    overload = f"The sensor sees more than its limit of {meter.max_input_dbm:g} dBm."
    return {
        "device": role,
        "identity": meter.identity,
        "power_w": power_w,
        "power_dbm": w_to_dbm(power_w) if power_w > 0 else None,
        "sensor_w": reading.power_w,
        "near_floor": reading.near_floor,
        "warnings": [overload] if w_to_dbm(reading.power_w) > meter.max_input_dbm else [],
        "simulated": bench.simulated,
    }


def _bench_of(config: Config, role: Role) -> Rig:
    if config.devices.address(role) is None:
        raise InputError(f"the config has no `devices.{role}`.")
    return Rig(config, Profiles(config), [role])
