"""Sending RF and measuring the channel's gain."""

from collections.abc import Iterator
from contextlib import contextmanager
from statistics import median_low
from typing import NamedTuple

import numpy as np

from ...drivers.errors import SetupError
from ...drivers.interfaces import PowerMeter
from ...drivers.rig import Rig
from ...physics.units import Array, dbm_to_w, from_db, to_db, w_to_dbm
from .rf_limits import Input, PowerLimits

LEAST_SENSOR_W = 1e-15  # noise can take a reading below 0, which has no decibels
UNCALIBRATED = (
    "The level is uncalibrated, so every gain may be off by the same number of decibels. "
    "Measure a known loss, and give the correction in `devices.level_offset_db`."
)


class Gain(NamedTuple):
    linear: float
    near_floor: bool
    phase_rad: float | None = None


class Radio:
    """An analyser sends only the probe level. So does the user's own source, which stays on."""

    def __init__(self, rig: Rig) -> None:
        self.limits = PowerLimits.of(rig.config, Input.of_rig(rig), rig.transmitter)
        self.limits.require_safe_probe(rig.config)
        self._rig, self._devices = rig, rig.config.devices
        self._sent_dbm = self.limits.probe_dbm
        self.can_send = self._devices.transmitter is not None  # any level, not just the probe's

    @property
    def cautions(self) -> list[str]:
        """What a run's reader should know about its RF levels."""
        probe_dbm, rig = self.limits.probe_dbm, self._rig
        is_analyser, scaled = self.limits.only_probes, "the measured gain is scaled to the planned"
        cautions = {
            "The probe level was lowered to `link.max_power_dbm`.": (
                probe_dbm < rig.config.link.probe_power_dbm and not is_analyser
            ),
            f"No generator is configured, so your source is taken to send {probe_dbm:g} "
            f"dBm throughout, and {scaled} power.": rig.transmitter is None,
            f"The analyser sends {probe_dbm:g} dBm throughout, and {scaled} power.": is_analyser,
            "Nothing guards your receiver against overload but `link.max_power_dbm`.": (
                rig.has_own_receiver and self.can_send
            ),
            UNCALIBRATED: (
                (is_analyser or rig.has_own_receiver) and self._devices.level_offset_db is None
            ),
        }
        return [text for text, applies in cautions.items() if applies]

    def zero(self) -> None:
        """Zero the sensor, where RF can be switched off for it."""
        if self._rig.transmitter is not None:
            self._rig.rf_off()
            self._rig.rf_meter.zero()

    def send(self, power_dbm: float) -> None:
        if (source := self._rig.transmitter) is None:
            return
        settings = self._devices.transmitter
        sent_dbm = power_dbm if settings else self.limits.probe_dbm
        level_dbm = sent_dbm - (settings.gain_db if settings else 0.0)
        source.set_level(min(max(level_dbm, source.min_dbm), source.max_dbm))
        self._rig.rf_on()
        self._sent_dbm = sent_dbm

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
        if not self.can_send or power_dbm <= self.limits.probe_dbm:
            return
        excess_db = power_dbm + to_db(self.probe().linear) - self.limits.max_received_dbm
        if excess_db > 0:
            raise SetupError(
                f"the channel is stronger than expected, and {power_dbm:.1f} dBm would "
                f"overload the RF sensor by {excess_db:.1f} dB. Lower `link.max_power_dbm`.",
                code="overload",
            )

    def gain_of(self, read_w: Array) -> Array:
        """From what the receiver read while this radio was sending."""
        require_within_range(self._rig.rf_meter, float(read_w.max()))
        received_w = np.maximum(read_w, LEAST_SENSOR_W) / from_db(self.limits.input_gain_db)
        return received_w / dbm_to_w(self._sent_dbm)

    def _read(self) -> Gain:
        reading = self._rig.rf_meter.read()
        linear = self.gain_of(np.array([reading.power_w])).item()
        return Gain(linear, reading.near_floor, reading.phase_rad)


def require_within_range(meter: PowerMeter, read_w: float) -> None:
    if problem := overload(meter, read_w):
        raise SetupError(problem, code="overload")


def overload(meter: PowerMeter, read_w: float) -> str | None:
    if (sensor_dbm := w_to_dbm(read_w)) <= meter.max_input_dbm:
        return None
    return (
        f"the RF sensor sees {sensor_dbm:.1f} dBm, above its limit of {meter.max_input_dbm:g} "
        "dBm. Lower `link.probe_power_dbm`, or the gain in front of the sensor."
    )
