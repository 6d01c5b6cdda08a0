"""Simulated signal generators. Each starts with RF off, but as an earlier user left it."""

from ....configs.schema.devices import Role
from ....physics.units import dbm_to_w
from ..world import World
from .arguments import number, one_of, switch
from .scpi import Handler, Instrument, Work

RECEIVER_BANDWIDTH = 0.01  # a share of the carrier; the antennas pass nothing outside it
MODULATION_LOSS_DB = 3.0


class PlainGenerator(Instrument):
    identity = "mastage,plain generator,SIMULATED,1.0"
    frequency_range_hz = (0.0, 1e13)
    level_range_dbm = (-130.0, 30.0)
    level_header = "[SOURce:]POWer[:LEVel][:IMMediate][:AMPLitude]"
    settling_s = 0.0

    def __init__(self, world: World, role: Role) -> None:
        self._settled_s = 0.0
        super().__init__(world, role)
        frequency = number(*self.frequency_range_hz)
        self.setting("frequency_hz", "[SOURce:]FREQuency[:CW]", frequency, 1e9)
        self.setting("level_dbm", self.level_header, number(*self.level_range_dbm), -110.0)
        self.setting("output", "OUTPut[:STATe]", switch, False)

    def on(self, header: str, handler: Handler) -> None:
        def change(argument: str) -> None:
            handler(argument)
            self._retune()

        super().on(header, handler if header.endswith("?") else change)

    def output_dbm(self) -> float:
        return self.settings["level_dbm"]

    def _retune(self) -> None:
        """RF ends at once, but takes time to reach a new level."""
        if self.settings["output"] and self.unless_ideal(self.settling_s):
            self._settled_s = self.now_s + self.settling_s
            self.world.timeline.at(self._settled_s, self._radiate)
        else:
            self._radiate()

    def _radiate(self) -> None:
        detuning = abs(self.settings["frequency_hz"] / self.world.config.link.frequency_hz - 1)
        radiates = self.settings["output"] and detuning < RECEIVER_BANDWIDTH
        self.world.generate(dbm_to_w(self.output_dbm()) if radiates else 0.0)


class MakersGenerator(PlainGenerator):
    """Left with modulation on and a level offset, both of which change the true output."""

    modulation_header: str

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.accept_common_commands()
        self.on("*OPC?", self._await_settled)
        self.setting("modulated", self.modulation_header, switch, True)
        offset_header = "[SOURce:]POWer[:LEVel][:IMMediate]:OFFSet"
        self.setting("offset_db", offset_header, number(-100, 100), -6.0)
        self.setting("unit", "UNIT:POWer", one_of("DBM", "DBUV", "V"), "DBM")
        self.setting("tuning", "[SOURce:]FREQuency:MODE", one_of("CW", "FIXed", "LIST"), "CW")

    def output_dbm(self) -> float:
        loss_db = MODULATION_LOSS_DB if self.settings["modulated"] else 0.0
        return self.settings["level_dbm"] - self.settings["offset_db"] - loss_db

    def _await_settled(self, _: str) -> Work:
        yield self._settled_s - self.now_s
        return "1"


class Mxg(MakersGenerator):
    identity = "Agilent Technologies, N5183B, SIMULATED, B.01.86"
    frequency_range_hz = (9e3, 20e9)
    modulation_header = "OUTPut:MODulation[:STATe]"
    settling_s = 0.005

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.setting("levelling", "[SOURce:]POWer:MODE", one_of("FIXed", "LIST"), "FIX")
        self.setting("relative", "[SOURce:]POWer:REFerence:STATe", switch, False)


class Smb100a(MakersGenerator):
    """With the 6 GHz option."""

    identity = "Rohde&Schwarz,SMB100A,1406.6000k03/SIMULATED,3.1.19.15-3.20.390.24"
    frequency_range_hz = (9e3, 6e9)
    level_range_dbm = (-145.0, 30.0)
    modulation_header = "[SOURce:]MODulation[:ALL][:STATe]"
    settling_s = 0.003

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.setting("levelling", "[SOURce:]POWer:MODE", one_of("CW", "FIXed", "SWEep"), "CW")
