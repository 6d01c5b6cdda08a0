"""The open bench, as users' scripts see it."""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import wraps
from numbers import Real
from typing import Concatenate, NamedTuple, Self

from ...calibration.result import Calibration
from ...configs.errors import InputError
from ...configs.schema import Config
from ...drivers.errors import DeviceError
from ...drivers.interrupts import clean_ups, interruptible
from ...drivers.rig import Rig
from ...physics.units import Array, to_db
from ..records.record import Record
from ..records.rows import ScanRow
from .setup import Setup, require_room_to_calibrate, require_suitable_controller, whole_count
from .steps import Arguments, Result, Steps, step


class ScannedChannel(NamedTuple):
    """The linear gain at every step, as `Planner.solve` takes it, and the readings behind it."""

    positions_mm: Array
    gain: Array
    readings: list[ScanRow]


def _public(
    method: Callable[Concatenate["Bench", Arguments], Result],
) -> Callable[Concatenate["Bench", Arguments], Result]:
    """One call at a time. If it fails, the bench is left safe, as a notebook may never close it."""

    @wraps(method)
    def guarded(bench: "Bench", /, *given: Arguments.args, **named: Arguments.kwargs) -> Result:
        with interruptible(), bench._lock:
            if bench._is_closed:
                raise InputError("the bench is closed. Open it again with `open_bench`.")
            try:
                with bench.recovery.telling(bench._warn_of_doubt):
                    return method(bench, *given, **named)
            except InputError:
                raise
            except BaseException:
                bench._sending_dbm = bench._wanted_step = None
                bench.rig.make_safe()
                raise

    return guarded


class Bench(Steps):
    """Devices within a run's limits, with its recovery and its clean-up. See `open_bench`."""

    def __init__(self, setup: Setup, rig: Rig, record: Record) -> None:
        super().__init__(setup, rig, record)
        self.on_close = ExitStack()
        self._lock, self._is_closed = threading.RLock(), False
        self._wanted_step: int | None = None  # where the script last asked the antenna to be
        self._sending_dbm: float | None = None
        self._scans = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        try:
            self.close()
        except DeviceError as risk:
            if error is None:
                raise
            error.add_note(f"warning: {risk}")

    @property
    def position_mm(self) -> float | None:
        """From position 0; None until the bench is homed, and after a failed move."""
        at = self.rig.axis.step
        return None if at is None else round(at * self.config.geometry.step_m * 1e3, 9)

    @property
    def simulated(self) -> bool:
        return self.rig.simulated

    @property
    def warnings(self) -> list[str]:
        return [*self.record.manifest.warnings, *self.record.manifest.recoveries]

    @_public
    def home(self) -> None:
        """Find the home switch, and go to position 0. A count that was off is a `DeviceError`."""
        self._silence()
        self._wanted_step = 0
        if lost_steps := self._home():
            self.slow_down()
        self._arrive()
        if lost_steps:
            raise DeviceError(
                f"the stage had lost {lost_steps:.0f} steps, so the positions since the last "
                "homing were off. It is homed again. If its load has changed, calibrate it.",
                code="lost_steps",
            )

    @_public
    def move(self, position_mm: float) -> float:
        """Go to the nearest step with RF off, homing first if need be. Returns its seconds."""
        self._wanted_step = nearest_step(self.config, position_mm)
        self._silence()
        return self._arrive()

    @_public
    def gain_db(self, readings: int = 1) -> float:
        """The median of some readings here: at the level being sent, or else at the probe's."""
        return to_db(self._gain(whole_count("readings", readings)))

    @_public
    def motor_power_w(self) -> float:
        """One reading of the motor's supply, with the driver's idle draw."""
        if self.rig.motor_meter is None:
            raise InputError("the bench has no `devices.motor_meter`.")
        return self._supply_w()

    @_public
    def transmit(self, power_dbm: float | None) -> None:
        """Send this level until the antenna next moves. None switches RF off."""
        if power_dbm is not None:
            self._require_sendable(power_dbm)
        self._silence()
        if power_dbm is not None:
            self._send(float(power_dbm))

    @_public
    def calibrate(self) -> Calibration:
        """Measure the motor afresh, and move at its v_max from then on."""
        require_room_to_calibrate(self.config)
        require_suitable_controller(self.rig, sweeps=self.rig.motor_meter is not None)
        self._silence()
        self.record.tables.strokes.clear()
        self.record.tables.sweep.clear()
        self.find_home()
        calibration = self.measure_motor()
        self._arrive()
        return calibration

    @_public
    def scan(self) -> ScannedChannel:
        """Read the gain along the stage, check the count, and come back."""
        self._silence()
        self._scans += 1
        if not self.rig.axis.is_homed:
            self.find_home()
        with self.scanning(self._scans - 1) as scan:
            gain = self.scan_and_check(scan)
        self._arrive()
        return ScannedChannel(self.config.geometry.positions_m * 1e3, gain, scan.rows)

    def close(self) -> None:
        """RF off, the motor stopped and released. A `DeviceError` says what could not be done."""
        with interruptible(), self._lock:
            if self._is_closed:
                return
            self._is_closed = True
            clean_ups.discard(self.close)
            self.on_close.close()
        if self.rig.unsafe:
            raise DeviceError(" Also, ".join(self.rig.unsafe))

    @step
    def _home(self) -> float:
        axis = self.rig.axis
        if axis.is_homed:
            return axis.lost_steps()
        axis.home()
        return 0.0

    @step
    def _arrive(self) -> float:
        axis, self._wanted_step = self.rig.axis, self._wanted_step or 0
        if not axis.is_homed:
            axis.home()
        return axis.move(self._wanted_step, self.drive)

    @step
    def _gain(self, readings: int) -> float:
        self._restore()
        read = self.radio.probe if self._sending_dbm is None else self.radio.gain
        return read(readings).linear

    @step
    def _supply_w(self) -> float:
        self._restore()
        assert self.rig.motor_meter is not None
        return self.rig.motor_meter.read().power_w

    @step
    def _send(self, power_dbm: float) -> None:
        self._restore()
        self.rig.axis.stage.energize(self.config.stage.hold)
        self.radio.require_safe_here(power_dbm)
        self.radio.send(power_dbm)
        self._sending_dbm = power_dbm

    @step
    def _silence(self) -> None:
        self._sending_dbm = None
        self.rig.rf_off()

    def _restore(self) -> None:
        """Be as the script left the bench, which a recovery homes and silences."""
        if self._wanted_step not in (None, self.rig.axis.step):
            self._arrive()
        if self._sending_dbm is not None:
            self.radio.send(self._sending_dbm)

    def _require_sendable(self, power_dbm: float) -> None:
        limits = self.radio.limits
        if not self.radio.can_send:
            raise InputError("the bench has no `devices.transmitter`, so it cannot set a level.")
        if not limits.min_dbm <= _number("power_dbm", power_dbm) <= limits.max_dbm:
            raise InputError(
                f"{power_dbm:g} dBm lies outside the {limits.min_dbm:g} to {limits.max_dbm:g} dBm "
                "that the generator and `link.max_power_dbm` allow."
            )

    def _warn_of_doubt(self, reason: str) -> None:
        self.record.warn(f"Positions since the last homing may have been off: {reason}")


def nearest_step(config: Config, position_mm: float) -> int:
    if not 0 <= _number("position_mm", position_mm) <= config.stage.travel_mm:
        raise InputError(
            f"{position_mm:g} mm lies beyond the stage's travel, 0 to "
            f"{config.stage.travel_mm:g} mm. Nothing has moved."
        )
    return config.geometry.nearest_step(float(position_mm) * 1e-3)


def _number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"`{name}` is {value!r}, but should be a number.")
    return float(value)
