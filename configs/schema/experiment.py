"""The `link`, `scan`, `calibration` and `recovery` sections: what to measure, and how."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...physics.channel import mean_gain
from ...physics.units import dbm_to_w
from .base import Decibels, NonNegative, Number, OneLine, Positive, Section, Whole

LIGHT_M_S = 299_792_458


class LinkSection(Section):
    frequency_ghz: Annotated[Number, Field(ge=0.003, le=2997)] | None
    wavelength_mm: Annotated[Number, Field(ge=0.1, le=1e5)] | None
    block_s: Positive
    noise_dbm: Decibels
    static_power_dbm: Decibels
    max_power_dbm: Decibels
    probe_power_dbm: Decibels
    paths: Annotated[Whole, Field(ge=1, le=1000)]
    distance_m: Annotated[Number, Field(ge=1e-3, le=1e6)]
    path_loss_exponent: Annotated[Number, Field(ge=0, le=10)]
    min_path_loss_db: Decibels | Literal["auto"]

    @property
    def wavelength_m(self) -> float:
        return self.wavelength_mm * 1e-3 if self.wavelength_mm else LIGHT_M_S / self.frequency_hz

    @property
    def frequency_hz(self) -> float:
        return self.frequency_ghz * 1e9 if self.frequency_ghz else LIGHT_M_S / self.wavelength_m

    @property
    def mean_gain(self) -> float:
        return mean_gain(self.wavelength_m, self.distance_m, self.path_loss_exponent)

    @property
    def noise_w(self) -> float:
        return dbm_to_w(self.noise_dbm)

    @property
    def static_power_w(self) -> float:
        return dbm_to_w(self.static_power_dbm)

    @property
    def max_power_w(self) -> float:
        return dbm_to_w(self.max_power_dbm)

    @model_validator(mode="after")
    def _has_one_carrier(self) -> Self:
        if (self.frequency_ghz is None) == (self.wavelength_mm is None):
            raise ValueError("give either `frequency_ghz` or `wavelength_mm`")
        return self


class ScanSection(Section):
    points: Annotated[Whole, Field(ge=2)] | Literal["auto", "all"]
    method: Literal["auto", "stroke", "stops"]


class CalibrationSection(Section):
    file: OneLine | None
    torque_table: OneLine | None
    idle_power_w: NonNegative | None
    speeds: Annotated[Whole, Field(ge=6, le=200)]
    readings: Annotated[Whole, Field(ge=1, le=100)]
    speed_margin: Annotated[Number, Field(ge=0, le=0.9)]


class RecoverySection(Section):
    attempts: Annotated[Whole, Field(ge=0, le=20)]
    wait_s: Annotated[Number, Field(ge=0, le=600)]
