"""Sending RF and measuring the channel's gain."""

from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median_low
from typing import NamedTuple

from ...drivers.errors import SetupError
from ...drivers.interfaces import PowerMeter, Reading
from ...drivers.rig import Rig
from ...physics.units import dbm_to_w, from_db, to_db, w_to_dbm
from .rf_limits import PowerLimits

LEAST_SENSOR_W = 1e-15  # noise can take a reading below 0, which has no decibels


class Gain(NamedTuple):
    linear: float
    near_floor: bool


class Radio:
    """Without a generator, the user's own source stays on at the probe level."""

    def __init__(self, rig: Rig) -> None:
        self.limits = PowerLimits.of(rig.config, rig.rf_meter, rig.transmitter)
        self.limits.require_safe_probe(rig.config)
        self._rig, self._devices = rig, rig.config.devices
        self._sent_dbm = self.limits.probe_dbm
        self.can_send = rig.transmitter is not None  # any level, and not just the probe's

    @property
    def cautions(self) -> list[str]:
        """What a run's reader should know about its RF levels."""
        probe_dbm = self._rig.config.link.probe_power_dbm
        cautions = {
            "The probe level was lowered to `link.max_power_dbm`.": self.limits.probe_dbm
            < probe_dbm,
            f"No generator is configured, so your source is taken to send {probe_dbm:g} "
            "dBm throughout, and the measured gain is scaled to the planned power.": (
                self._rig.transmitter is None
            ),
        }
        return [text for text, applies in cautions.items() if applies]

    def zero(self) -> None:
        """Zero the sensor, where RF can be switched off for it."""
        if self._rig.transmitter is not None:
            self._rig.rf_off()
            self._rig.rf_meter.zero()

    def send(self, power_dbm: float) -> None:
        generator, settings = self._rig.transmitter, self._devices.transmitter
        if generator is not None and settings is not None:
            level_dbm = power_dbm - settings.gain_db
            generator.set_level(min(max(level_dbm, generator.min_dbm), generator.max_dbm))
            generator.set_output(True)
            self._sent_dbm = power_dbm

    @contextmanager
    def sending(self, power_dbm: float) -> Iterator[None]:
        """RF is on inside the block. After an error, the bench's own clean-up switches it off."""
        self.send(power_dbm)
        yield
        self._rig.rf_off()

    def gain(self, readings: int = 1) -> Gain:
        """The median of some readings, as received over sent power."""
        return median_low([self._read() for _ in range(readings)])

    def probe(self, readings: int = 1) -> Gain:
        """The gain here, with RF on at the probe level for just that long."""
        with self.sending(self.limits.probe_dbm):
            return self.gain(readings)

    def require_safe_here(self, power_dbm: float) -> None:
        """Probe, to show that the sensor can take this power with the antenna where it is."""
        if self._rig.transmitter is None or power_dbm <= self.limits.probe_dbm:
            return
        excess_db = power_dbm + to_db(self.probe().linear) - self.limits.max_received_dbm
        if excess_db > 0:
            raise SetupError(
                f"the channel is stronger than expected, and {power_dbm:.1f} dBm would "
                f"overload the RF sensor by {excess_db:.1f} dB. Lower `link.max_power_dbm`.",
                code="overload",
            )

    def _read(self) -> Gain:
        meter = self._rig.rf_meter
        reading = meter.read()
        require_within_range(meter, reading)
        received_w = max(reading.power_w, LEAST_SENSOR_W) / from_db(self._devices.rf_meter.gain_db)
        return Gain(received_w / dbm_to_w(self._sent_dbm), reading.near_floor)


def require_within_range(meter: PowerMeter, reading: Reading) -> None:
    if problem := overload(meter, reading):
        raise SetupError(problem, code="overload")


def overload(meter: PowerMeter, reading: Reading) -> str | None:
    if (sensor_dbm := w_to_dbm(reading.power_w)) <= meter.max_input_dbm:
        return None
    return (
        f"the RF sensor sees {sensor_dbm:.1f} dBm, above its limit of {meter.max_input_dbm:g} "
        "dBm. Lower `link.probe_power_dbm`, or the gain in front of the sensor."
    )
