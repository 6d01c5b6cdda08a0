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

    def __init__(self, bench: Rig) -> None:
        self.limits = PowerLimits.of(bench.config)
        self.limits.require_safe_probe(bench.config)
        self._bench, self._devices = bench, bench.config.devices
        self._sent_dbm = self.limits.probe_dbm

    def zero(self) -> None:
        """Zero the sensor, where RF can be switched off for it."""
        if self._bench.transmitter is not None:
            self._bench.rf_off()
            self._bench.rf_meter.zero()

    @contextmanager
    def sending(self, power_dbm: float) -> Iterator[None]:
        """RF is on inside the block. After an error, the bench's own clean-up switches it off."""
        generator, settings = self._bench.transmitter, self._devices.transmitter
        if generator is not None and settings is not None:
            level_dbm = power_dbm - settings.gain_db
            generator.set_level(min(max(level_dbm, generator.min_dbm), generator.max_dbm))
            generator.set_output(True)
            self._sent_dbm = power_dbm
        yield
        self._bench.rf_off()

    def gain(self, readings: int = 1) -> Gain:
        """The median of some readings, as received over sent power."""
        return median_low([self._read() for _ in range(readings)])

    def gain_at_power(self, power_dbm: float, readings: int) -> float:
        """The gain while sending this power, once a probe has shown that the sensor can take it."""
        if self._bench.transmitter is not None and power_dbm > self.limits.probe_dbm:
            with self.sending(self.limits.probe_dbm):
                excess_db = power_dbm + to_db(self.gain().linear) - self.limits.max_received_dbm
            if excess_db > 0:
                raise SetupError(
                    f"the channel is stronger than the scan found, and {power_dbm:.1f} dBm would "
                    f"overload the RF sensor by {excess_db:.1f} dB. Lower `link.max_power_dbm`."
                )
        with self.sending(power_dbm):
            return self.gain(readings).linear

    def _read(self) -> Gain:
        meter = self._bench.rf_meter
        reading = meter.read()
        require_within_range(meter, reading)
        received_w = max(reading.power_w, LEAST_SENSOR_W) / from_db(self._devices.rf_meter.gain_db)
        return Gain(received_w / dbm_to_w(self._sent_dbm), reading.near_floor)


def require_within_range(meter: PowerMeter, reading: Reading) -> None:
    if (sensor_dbm := w_to_dbm(reading.power_w)) > meter.max_input_dbm:
        raise SetupError(
            f"the RF sensor sees {sensor_dbm:.1f} dBm, above its limit of {meter.max_input_dbm:g} "
            "dBm. Lower `link.probe_power_dbm`, or the gain in front of the sensor."
        )
