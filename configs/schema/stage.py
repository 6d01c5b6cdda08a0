"""The `stage` section: the mechanics around the motor."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...physics.drive import Load
from ...physics.motor import STEPS_PER_SLIP, Motor
from .base import NonNegative, Number, Positive, Section, Whole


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
    settle_s: Annotated[Number, Field(ge=0, le=60)] | Literal["auto"]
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

    def settling_s(self, motor: Motor, load: Load, rad_s2: float = math.inf) -> float:
        """The wait after plain ramps so steep: as given, or until this motor has rung out."""
        if self.settle_s != "auto":
            return self.settle_s
        return load.ringing(motor).settling_s(
            rad_s2, math.tau / (STEPS_PER_SLIP * motor.rotor_teeth * self.microsteps)
        )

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
