"""The `motor` section: the nameplate, and the driver that feeds it."""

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
    voltage_v: Positive | None
    supply_v: Positive | None = None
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
            self._volts(),
            self.current_limit_a,
            self.drag_nm_s,
            self.hysteresis_loss_nm,
            self.eddy_loss_nm_s,
            self.model,
            "clipped" if self.supply_v else "sine",
        )

    def _flux_wb(self) -> float:
        if self.flux_wb and not self.holding_torque_nm:
            return self.flux_wb
        if self.holding_torque_nm and self.rated_current_a and not self.flux_wb:
            return flux_from_datasheet(
                self.holding_torque_nm, self.rated_current_a, self.rotor_teeth
            )
        raise ValueError("give either `flux_wb`, or `holding_torque_nm` with `rated_current_a`")

    def _volts(self) -> float:
        if (volts := self.voltage_v or self.supply_v) and not (self.voltage_v and self.supply_v):
            return volts
        raise ValueError("give either `supply_v` for a chopper driver, or `voltage_v` for a sine")

    @model_validator(mode="after")
    def _has_one_flux_and_one_voltage(self) -> Self:
        self._flux_wb()
        self._volts()
        return self
