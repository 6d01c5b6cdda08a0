"""The `devices` section: what is on the bench, and where it is plugged in."""

from typing import Literal, Self, get_args

from pydantic import model_validator

from .analysers import Analyser
from .base import Baud, Decibels, OneLine, Section
from .board import BoardSettings
from .grbl import GrblSettings
from .instruments import Generator, Instrument, MotorMeter, RfMeter
from .tic import TicSettings

Role = Literal["stage", "motor_meter", "rf_meter", "transmitter", "vna"]
ROLES: tuple[Role, ...] = get_args(Role)
INSTRUMENT_ROLES: tuple[Role, ...] = tuple(role for role in ROLES if role != "stage")


class StageDevice(Section):
    driver: Literal["mastage", "grbl", "tic"]
    port: OneLine
    baud: Baud | None = None  # null: the driver's own
    mastage: BoardSettings = BoardSettings()
    grbl: GrblSettings = GrblSettings()
    tic: TicSettings = TicSettings()


class Devices(Section):
    stage: StageDevice
    motor_meter: MotorMeter | None
    rf_meter: RfMeter | None
    transmitter: Generator | None
    vna: Analyser | None = None  # in place of the last two
    level_offset_db: Decibels | None = None  # added to each gain, to correct an uncalibrated level

    @property
    def source_role(self) -> Role:
        return "vna" if self.vna else "transmitter"

    @property
    def receiver_role(self) -> Literal["vna", "rf_meter"]:
        return "vna" if self.vna else "rf_meter"

    def instrument(self, role: Role) -> Instrument | None:
        instruments: dict[Role, Instrument | None] = {
            "motor_meter": self.motor_meter,
            "rf_meter": self.rf_meter,
            "transmitter": self.transmitter,
            "vna": self.vna,
        }
        return instruments.get(role)

    def address(self, role: Role) -> str | None:
        """The port or resource of a device; None if the bench has no such device."""
        if role == "stage":
            return self.stage.port
        instrument = self.instrument(role)
        return None if instrument is None else instrument.resource

    def addresses(self) -> dict[str, str]:
        """Each device's address, by the dotted key that sets it."""
        keys = {role: "port" if role == "stage" else "resource" for role in ROLES}
        found = {f"devices.{role}.{keys[role]}": self.address(role) for role in ROLES}
        return {key: address for key, address in found.items() if address is not None}

    @model_validator(mode="after")
    def _has_one_receiver(self) -> Self:
        if self.vna and (self.rf_meter or self.transmitter):
            raise ValueError(
                "a `vna` both sends and receives, so `rf_meter` and `transmitter` must be null"
            )
        return self
