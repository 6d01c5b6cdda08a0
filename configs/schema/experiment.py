"""The `link`, `scan`, `calibration` and `recovery` sections: what to measure, and how."""

from typing import Annotated, Literal

from pydantic import Field

from ...physics.channel import mean_gain
from ...physics.units import dbm_to_w
from .base import Decibels, NonNegative, Number, OneLine, Positive, Section, Whole


class LinkSection(Section):
    wavelength_mm: Annotated[Number, Field(ge=0.1, le=1e5)]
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
        return self.wavelength_mm * 1e-3

    @property
    def frequency_hz(self) -> float:
        return 299_792_458 / self.wavelength_m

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


class ScanSection(Section):
    points: Annotated[Whole, Field(ge=2)] | Literal["auto", "all"]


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
