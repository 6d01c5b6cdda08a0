"""How much RF the generator can make and the sensor can take. Settled before RF goes on."""

import math
from dataclasses import dataclass
from typing import Self, TypedDict

import numpy as np

from ...configs.errors import InputError
from ...configs.instrument_profile import Profiles
from ...configs.schema import Config
from ...configs.schema.profiles import GeneratorProfile, SensorProfile
from ...drivers.interfaces import PowerMeter, Transmitter
from ...physics.channel import mean_gain
from ...physics.units import Array, dbm_to_w, to_db

MULTIPATH_ALLOWANCE_DB = 10  # above free space, for a channel that nobody has measured yet
HEADROOM_DB = 1  # above the strongest gain, once it is measured


class PowerRange(TypedDict):
    min_power_w: float
    max_power_w: float


@dataclass(frozen=True)
class PowerLimits:
    """Levels at the antennas: sent at one, received at the other, with no amplifier."""

    probe_dbm: float
    min_dbm: float
    max_dbm: float
    max_received_dbm: float
    floor_dbm: float  # the least received power that the sensor can tell from its noise

    @classmethod
    def of_profiles(cls, config: Config, profiles: Profiles) -> Self:
        """Those of the instruments' families, before any is opened."""
        return cls.of(
            config, profiles["rf_meter"], config.devices.transmitter and profiles["transmitter"]
        )

    @classmethod
    def of(
        cls,
        config: Config,
        sensor: SensorProfile | PowerMeter,
        generator: GeneratorProfile | Transmitter | None,
    ) -> Self:
        link, devices, sensor_gain_db = config.link, config.devices, config.devices.rf_meter.gain_db
        received_dbm = sensor.max_input_dbm - sensor_gain_db, sensor.floor_dbm - sensor_gain_db
        if devices.transmitter is None or generator is None:
            return cls(link.probe_power_dbm, -math.inf, link.max_power_dbm, *received_dbm)
        gain_db = devices.transmitter.gain_db
        return cls(
            min(link.probe_power_dbm, link.max_power_dbm),
            generator.min_dbm + gain_db,
            min(generator.max_dbm + gain_db, link.max_power_dbm),
            *received_dbm,
        )

    def require_safe_probe(self, config: Config) -> None:
        if not self.min_dbm <= self.probe_dbm <= self.max_dbm and config.devices.transmitter:
            raise InputError(
                f"the probe level is {self.probe_dbm:g} dBm, but the generator, with "
                f"`devices.transmitter.gain_db`, covers {self.min_dbm:g} to {self.max_dbm:g} dBm. "
                "Change `link.probe_power_dbm`."
            )
        loss_db = _least_path_loss_db(config)
        if (excess_db := self.probe_dbm - loss_db - self.max_received_dbm) > 0:
            raise InputError(
                f"a probe of {self.probe_dbm:g} dBm, less {loss_db:.0f} dB of path loss, plus "
                f"{config.devices.rf_meter.gain_db:g} dB of `devices.rf_meter.gain_db`, could "
                f"overload the RF sensor by {excess_db:.1f} dB. Lower `link.probe_power_dbm` or "
                "that gain, or state the least loss in `link.min_path_loss_db`."
            )

    def for_gain(self, gain: Array) -> PowerRange:
        """What may be sent over a scanned channel, wherever the antenna stands in it."""
        sensor_dbm = self.max_received_dbm - to_db(float(np.nanmax(gain))) - HEADROOM_DB
        return PowerRange(
            min_power_w=dbm_to_w(self.min_dbm), max_power_w=dbm_to_w(min(self.max_dbm, sensor_dbm))
        )


def _least_path_loss_db(config: Config) -> float:
    link = config.link
    if link.min_path_loss_db != "auto":
        return link.min_path_loss_db
    free_space_db = -to_db(mean_gain(link.wavelength_m, link.distance_m, 2))
    return max(min(free_space_db, -to_db(link.mean_gain)) - MULTIPATH_ALLOWANCE_DB, 0.0)
