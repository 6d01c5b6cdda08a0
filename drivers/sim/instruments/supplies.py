"""Simulated meters on the motor's supply. The motor hangs on the configured channel."""

import re
from functools import partial

from ....configs.schema.devices import Role
from ..world import World
from .scpi import OVERFLOW, Instrument, ScpiError, Work


class Supply(Instrument):
    channels = 1

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        assert world.config.devices.motor_meter is not None
        self.wiring = world.config.devices.motor_meter
        self.volts = world.carriage.motor.voltage_v

    def measure(self, quantity: str, channel: int, start_s: float, end_s: float) -> float:
        """The mean "V", "A" or "W" over a stretch of the past."""
        if self.overflowing:
            return OVERFLOW
        if channel != self.wiring.channel:
            return 0.0
        if quantity == "V":
            return self.volts
        scatter = 1 + self.noise(self.world.config.sim.supply_noise)
        watts = self.world.supply_w(start_s, end_s) * scatter
        return watts / self.volts if quantity == "A" else watts

    def channel(self, argument: str, form: str = r"\(@(\d)\)") -> int:
        match = re.fullmatch(form, argument.strip(), re.IGNORECASE)
        if match is None or not 1 <= int(match[1]) <= self.channels:
            raise ScpiError(-224, "Illegal parameter value")
        return int(match[1])


class PlainSupplyMeter(Supply):
    identity = "mastage,plain supply meter,SIMULATED,1.0"

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.on("READ?", self._read)

    def _read(self, _: str) -> Work:
        start_s = self.now_s
        yield self.wiring.aperture_s or 0.02
        return f"{self.measure('W', self.wiring.channel, start_s, self.now_s):+.8E}"


class E36300(Supply):
    identity = "Keysight Technologies,E36312A,SIMULATED,2.1.0-1.0.4-1.12"
    channels = 3
    APERTURE_S = 0.1  # assumed

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.accept_common_commands()
        self.on("MEASure[:SCALar]:CURRent[:DC]?", partial(self._acquire, "A"))
        self.on("MEASure[:SCALar]:VOLTage[:DC]?", partial(self._acquire, "V"))

    def _acquire(self, quantity: str, argument: str) -> Work:
        channel, start_s = self.channel(argument), self.now_s
        yield self.APERTURE_S
        return f"{self.measure(quantity, channel, start_s, self.now_s):+.8E}"
