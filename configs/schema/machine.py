"""The `motor` and `stage` sections: the nameplate, and the mechanics around it."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...physics.motor import Motor, flux_from_datasheet
from .base import NonNegative, Number, Positive, Section, Whole


class MotorSection(Section):
    model: Literal["physical", "paper"]
    rotor_teeth: Annotated[Whole, Field(ge=1, le=1000)]
    step_angle_deg: Annotated[Number, Field(ge=0.01, le=90)]
    flux_wb: Positive | None
    holding_torque_nm: Positive | None
    rated_current_a: Positive | None
    resistance_ohm: Positive
    inductance_mh: Positive
    voltage_v: Positive
    current_limit_a: Positive | None
    rotor_inertia_g_cm2: Positive
    drag_nm_s: NonNegative
    hysteresis_loss_nm: NonNegative
    eddy_loss_nm_s: NonNegative

    @property
    def nameplate(self) -> Motor:
        return Motor(
            self.rotor_teeth,
            self._flux_wb(),
            self.resistance_ohm,
            self.inductance_mh * 1e-3,
            self.voltage_v,
            self.current_limit_a,
            self.drag_nm_s,
            self.hysteresis_loss_nm,
            self.eddy_loss_nm_s,
            self.model,
        )

    def _flux_wb(self) -> float:
        if self.flux_wb and not self.holding_torque_nm:
            return self.flux_wb
        if self.holding_torque_nm and self.rated_current_a and not self.flux_wb:
            return flux_from_datasheet(
                self.holding_torque_nm, self.rated_current_a, self.rotor_teeth
            )
        raise ValueError("give either `flux_wb`, or `holding_torque_nm` with `rated_current_a`")

    @model_validator(mode="after")
    def _has_a_flux(self) -> Self:
        self._flux_wb()
        return self


class StageSection(Section):
    travel_mm: Positive
    start_mm: NonNegative | None
    pulley_radius_mm: Positive | None
    lead_mm: Positive | None
    microsteps: Annotated[Whole, Field(ge=1, le=256)]
    max_speed_rad_s: Annotated[Number, Field(ge=0.01, le=1e6)] | Literal["auto"]
    carriage_mass_g: NonNegative
    friction_nm: NonNegative
    torque_share: Annotated[Number, Field(ge=0.01, le=1)]
    settle_s: Annotated[Number, Field(ge=0, le=60)]
    hold: bool
    backlash_mm: NonNegative | Literal["auto"]
    home_offset_mm: Positive
    homing_speed_rad_s: Annotated[Number, Field(ge=0.01, le=1e4)]
    switch_hysteresis_mm: NonNegative | None
    switch_repeatability_mm: NonNegative

    @property
    def radius_m(self) -> float:
        return 1e-3 * (self.pulley_radius_mm or (self.lead_mm or 0) / math.tau)

    @property
    def speed_ceiling_rad_s(self) -> float:
        return math.inf if self.max_speed_rad_s == "auto" else self.max_speed_rad_s

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.pulley_radius_mm is None) == (self.lead_mm is None):
            raise ValueError("give either `pulley_radius_mm` or `lead_mm`")
        if self.start_mm is not None and self.start_mm > self.travel_mm:
            raise ValueError(
                f"`start_mm` is {self.start_mm:g}, beyond the {self.travel_mm:g} mm of `travel_mm`"
            )
        if self.backlash_mm != "auto" and self.backlash_mm > self.home_offset_mm / 2:
            raise ValueError("`home_offset_mm` must be at least twice `backlash_mm`")
        return self
