"""Simulated meters on the motor's supply. The motor hangs on the configured channel."""

import re
from collections.abc import Callable
from functools import partial

from ....configs.schema.devices import Role
from ..world import World
from .arguments import number, one_of
from .scpi import OVERFLOW, Instrument, ScpiError, Work


class Supply(Instrument):
    channels = 1

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        assert world.config.devices.motor_meter is not None
        self.wiring = world.config.devices.motor_meter

    def measure(self, quantity: str, channel: int, start_s: float, end_s: float) -> float:
        """The mean "V", "A" or "W" over a stretch of the past."""
        if self.overflowing:
            return OVERFLOW
        if channel != self.wiring.channel:
            return 0.0
        volts = self.world.config.motor.voltage_v
        if quantity == "V":
            return volts
        scatter = 1 + self.noise(self.world.config.sim.supply_noise)
        watts = self.world.supply_w(start_s, end_s) * scatter
        return watts / volts if quantity == "A" else watts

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


class N6705(Supply):
    """With modules that sample voltage or current, never both, and so cannot measure power."""

    identity = "Keysight Technologies,N6705C,SIMULATED,E.02.07"
    channels = 4
    TICK_S = 20.48e-6

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.accept_common_commands()
        self._acquired: tuple[str, int, str] | None = None
        self._per_channel("points", "SENSe:SWEep:POINts", number(1, 524_288), 4883)
        self._per_channel("interval_s", "SENSe:SWEep:TINTerval", number(1e-5, 4e4), self.TICK_S)
        self._per_channel("offset", "SENSe:SWEep:OFFSet:POINts", number(-524_287, 2e9), 0)
        self._per_channel("window", "SENSe:WINDow[:TYPE]", one_of("RECTangular", "HANNing"), "RECT")
        for quantity, node in (("A", "CURRent"), ("V", "VOLTage")):
            self.on(f"MEASure[:SCALar]:{node}[:DC]?", partial(self._acquire, quantity))
            self.on(f"FETCh[:SCALar]:{node}[:DC]?", partial(self._fetch, quantity))

    def _per_channel(
        self, name: str, header: str, parse: Callable[[str], float | str], initial: float | str
    ) -> None:
        self.settings[name] = dict.fromkeys(range(1, self.channels + 1), initial)

        def store(argument: str) -> None:
            value, _, channel = argument.partition(",")
            self.settings[name][self.channel(channel)] = parse(value)

        self.on(header, store)

    def _acquire(self, quantity: str, argument: str) -> Work:
        channel, start_s = self.channel(argument), self.now_s
        ticks = max(round(self.settings["interval_s"][channel] / self.TICK_S), 1)
        yield self.settings["points"][channel] * ticks * self.TICK_S
        reply = f"{self.measure(quantity, channel, start_s, self.now_s):+.6E}"
        self._acquired = (quantity, channel, reply)
        return reply

    def _fetch(self, quantity: str, argument: str) -> str:
        if self._acquired is None or self._acquired[:2] != (quantity, self.channel(argument)):
            raise ScpiError(303, "There is not a valid acquisition to fetch from")
        return self._acquired[2]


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
