"""How much RF the generator can make and the sensor can take. Settled before RF goes on."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self, TypeAlias, TypedDict

import numpy as np

from ...configs.errors import InputError
from ...configs.instrument_profile import Profiles
from ...configs.schema import Config
from ...configs.schema.analyser_profiles import AnalyserProfile
from ...configs.schema.profiles import GeneratorProfile
from ...drivers.interfaces import Transmitter
from ...drivers.rig import Rig
from ...physics.channel import mean_gain
from ...physics.units import Array, dbm_to_w, to_db

MULTIPATH_ALLOWANCE_DB = 10  # above free space, for a channel that nobody has measured yet
HEADROOM_DB = 1  # above the strongest gain, once it is measured

Source: TypeAlias = GeneratorProfile | AnalyserProfile | Transmitter


class PowerRange(TypedDict):
    min_power_w: float
    max_power_w: float


class Input(NamedTuple):
    """What a receiver can take and tell, and the gain in front of it. A user's own is unknown."""

    max_dbm: float = math.inf
    floor_dbm: float = -math.inf
    gain_db: float = 0.0

    @classmethod
    def of_profiles(cls, config: Config, profiles: Profiles) -> Self:
        if vna := config.devices.vna:
            port = profiles["vna"]
            return cls(port.max_input_dbm, port.floor_dbm(vna.aperture_s), vna.gain_db)
        if (settings := config.devices.rf_meter) is None:
            return cls()
        family = profiles["rf_meter"]
        return cls(family.max_input_dbm, family.floor_dbm, settings.gain_db)

    @classmethod
    def at_best(cls, config: Config, profiles: Profiles) -> Self:
        """A real sensor may turn out to be its family's sturdiest. `Radio` then checks again."""
        usual = cls.of_profiles(config, profiles)
        if config.devices.address("rf_meter") in (None, "sim"):
            return usual
        limits_dbm = [each.max_input_dbm for each in profiles["rf_meter"].variants]
        return usual._replace(
            max_dbm=max(dbm for dbm in [usual.max_dbm, *limits_dbm] if dbm is not None)
        )

    @classmethod
    def of_rig(cls, rig: Rig) -> Self:
        settings = rig.config.devices.vna or rig.config.devices.rf_meter
        if rig.has_own_receiver or settings is None:
            return cls()
        return cls(rig.rf_meter.max_input_dbm, rig.rf_meter.floor_dbm, settings.gain_db)


@dataclass(frozen=True)
class PowerLimits:
    """Levels at the antennas: sent at one, received at the other, with no amplifier."""

    probe_dbm: float
    min_dbm: float
    max_dbm: float
    max_received_dbm: float
    floor_dbm: float  # the least received power that the sensor can tell from its noise
    input_gain_db: float  # from the receiving antenna to a reading
    only_probes: bool = False  # an analyser, whose port never sees the planned power

    @classmethod
    def of_profiles(cls, config: Config, profiles: Profiles) -> Self:
        """Those of the instruments' families, before any is opened."""
        return cls.of(config, Input.of_profiles(config, profiles), source_profile(config, profiles))

    @classmethod
    def of(cls, config: Config, receiver: Input, source: Source | None) -> Self:
        link, devices = config.link, config.devices
        gain_db = receiver.gain_db - (devices.level_offset_db or 0.0)
        received = receiver.max_dbm - gain_db, receiver.floor_dbm - gain_db, gain_db
        if source is None:
            return cls(link.probe_power_dbm, -math.inf, link.max_power_dbm, *received)
        probe_dbm = min(link.probe_power_dbm, link.max_power_dbm)
        if devices.transmitter is None:
            probe_dbm = min(max(probe_dbm, source.min_dbm), source.max_dbm)
            return cls(probe_dbm, -math.inf, link.max_power_dbm, *received, only_probes=True)
        low_dbm, high_dbm = (
            dbm + devices.transmitter.gain_db for dbm in (source.min_dbm, source.max_dbm)
        )
        return cls(probe_dbm, low_dbm, min(high_dbm, link.max_power_dbm), *received)

    def require_safe_probe(self, config: Config) -> None:
        if not self.min_dbm <= self.probe_dbm <= self.max_dbm and config.devices.transmitter:
            raise InputError(
                f"the probe level is {self.probe_dbm:g} dBm, but the generator, with "
                f"`devices.transmitter.gain_db`, covers {self.min_dbm:g} to {self.max_dbm:g} dBm. "
                "Change `link.probe_power_dbm`."
            )
        if self.only_probes and self.probe_dbm > self.max_dbm:
            raise InputError(
                f"the analyser sends at least {self.probe_dbm:g} dBm, which is more than "
                f"`link.max_power_dbm`, {self.max_dbm:g}."
            )
        loss_db = _least_path_loss_db(config)
        if (excess_db := self.probe_dbm - loss_db - self.max_received_dbm) > 0:
            raise InputError(
                f"a probe of {self.probe_dbm:g} dBm, less {loss_db:.0f} dB of path loss, plus "
                f"{self.input_gain_db:g} dB of `devices.{config.devices.receiver_role}.gain_db`, "
                f"could overload the RF sensor by {excess_db:.1f} dB. Lower "
                "`link.probe_power_dbm` or that gain, or state the least loss in "
                "`link.min_path_loss_db`."
            )

    def for_gain(self, gain: Array) -> PowerRange:
        """What may be sent over a scanned channel, wherever the antenna stands in it."""
        sensor_dbm = self.max_received_dbm - to_db(float(np.nanmax(gain))) - HEADROOM_DB
        max_dbm = self.max_dbm if self.only_probes else min(self.max_dbm, sensor_dbm)
        return PowerRange(min_power_w=dbm_to_w(self.min_dbm), max_power_w=dbm_to_w(max_dbm))


def source_profile(config: Config, profiles: Profiles) -> Source | None:
    if config.devices.vna:
        return profiles["vna"]
    return config.devices.transmitter and profiles["transmitter"]


def _least_path_loss_db(config: Config) -> float:
    link = config.link
    if link.min_path_loss_db != "auto":
        return link.min_path_loss_db
    free_space_db = -to_db(mean_gain(link.wavelength_m, link.distance_m, 2))
    return max(min(free_space_db, -to_db(link.mean_gain)) - MULTIPATH_ALLOWANCE_DB, 0.0)
