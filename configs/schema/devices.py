"""The `devices` section: what is on the bench, and where it is plugged in."""

from typing import Literal, get_args

from .base import Baud, OneLine, Section
from .board import BoardSettings
from .grbl import GrblSettings
from .instruments import Generator, MotorMeter, RfMeter
from .tic import TicSettings

Role = Literal["stage", "motor_meter", "rf_meter", "transmitter"]
ROLES: tuple[Role, ...] = get_args(Role)
INSTRUMENT_ROLES = tuple(role for role in ROLES if role != "stage")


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
    rf_meter: RfMeter
    transmitter: Generator | None

    def address(self, role: Role) -> str | None:
        """The port or resource of a device; None if the bench has no such device."""
        if role == "stage":
            return self.stage.port
        instrument = getattr(self, role)
        return None if instrument is None else instrument.resource

    def addresses(self) -> dict[str, str]:
        """Each device's address, by the dotted key that sets it."""
        keys = {role: "port" if role == "stage" else "resource" for role in ROLES}
        found = {f"devices.{role}.{keys[role]}": self.address(role) for role in ROLES}
        return {key: address for key, address in found.items() if address is not None}
