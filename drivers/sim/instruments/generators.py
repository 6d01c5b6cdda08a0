"""Simulated signal generators. Each starts with RF off, but as an earlier user left it."""

import math

from ....configs.schema.devices import Role
from ....physics.units import dbm_to_w
from ..world import World
from .arguments import number, one_of, switch
from .scpi import Handler, Instrument, Work, as_reply

RECEIVER_BANDWIDTH = 0.01  # a share of the carrier; the antennas pass nothing outside it
MODULATION_LOSS_DB = 3.0
FLATNESS_TABLE_DB = 4.0
OPEN_LOOP_ERROR_DB = -1.5
HELD_ATTENUATOR_TOP_DBM = -5.0


class PlainGenerator(Instrument):
    identity = "mastage,plain generator,SIMULATED,1.0"
    frequency_range_hz = (0.0, 1e13)
    min_dbm = -130.0
    frequency_header = "[SOURce:]FREQuency[:CW]"
    level_header = "[SOURce:]POWer[:LEVel][:IMMediate][:AMPLitude]"
    settling_s = 0.0

    def __init__(self, world: World, role: Role) -> None:
        self._settled_s = 0.0
        super().__init__(world, role)
        frequency = number(*self.frequency_range_hz)
        self.setting("frequency_hz", self.frequency_header, frequency, 1e9)
        self.setting(
            "level_dbm", self.level_header, number(self.min_dbm, self.quirks.max_dbm), -110.0
        )
        self.setting("output", "OUTPut[:STATe]", switch, False)

    def on(self, header: str, handler: Handler) -> None:
        def change(argument: str) -> None:
            handler(argument)
            self._retune()

        super().on(header, handler if header.endswith("?") else change)

    def output_dbm(self) -> float:
        return self.settings["level_dbm"]

    def output_hz(self) -> float:
        return self.settings["frequency_hz"]

    def _retune(self) -> None:
        """RF ends at once, but takes time to reach a new level."""
        if self.settings["output"] and self.unless_ideal(self.settling_s):
            self._settled_s = self.now_s + self.settling_s
            self.world.timeline.at(self._settled_s, self._radiate)
        else:
            self._radiate()

    def _radiate(self) -> None:
        detuning = abs(self.output_hz() / self.world.config.link.frequency_hz - 1)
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
        self.setting("shift_hz", "[SOURce:]FREQuency:OFFSet", number(-67e9, 67e9), 0.0)
        self.setting("multiplier", "[SOURce:]FREQuency:MULTiplier", number(0.001, 1000), 1.0)
        self.setting("flattened", "[SOURce:]CORRection[:STATe]", switch, False)
        self._tell_range("frequency_hz", self.frequency_header, *self.frequency_range_hz)
        self._tell_range("level_dbm", self.level_header, self.min_dbm, self.quirks.max_dbm)

    def output_dbm(self) -> float:
        settings = self.settings
        dbm = settings["level_dbm"] - settings["offset_db"]
        dbm += FLATNESS_TABLE_DB if settings["flattened"] else 0.0
        dbm += 0.0 if settings["levelled"] else OPEN_LOOP_ERROR_DB
        return min(dbm, self.ceiling_dbm()) - (MODULATION_LOSS_DB if settings["modulated"] else 0.0)

    def output_hz(self) -> float:
        return (super().output_hz() - self.settings["shift_hz"]) / self.settings["multiplier"]

    def ceiling_dbm(self) -> float:
        """Where the output ends, though the level's query repeats what was asked for."""
        return math.inf if self.settings["attenuator_free"] else HELD_ATTENUATOR_TOP_DBM

    def _tell_range(self, name: str, header: str, low: float, high: float) -> None:
        ends = number(low, high)
        self.on(f"{header}?", lambda end: as_reply(ends(end) if end else self.settings[name]))

    def _await_settled(self, _: str) -> Work:
        yield self._settled_s - self.now_s
        return "1"


class Mxg(MakersGenerator):
    identity = "Agilent Technologies, {model}, SIMULATED, B.01.86"
    model = "N5183B"
    frequency_range_hz = (9e3, 20e9)
    modulation_header = "OUTPut:MODulation[:STATe]"
    settling_s = 0.005

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.setting("levelling", "[SOURce:]POWer:MODE", one_of("FIXed", "LIST"), "FIX")
        self.setting("relative", "[SOURce:]POWer:REFerence:STATe", switch, False)
        self.setting("levelled", "[SOURce:]POWer:ALC[:STATe]", switch, True)
        self.setting("attenuator_free", "[SOURce:]POWer:ATTenuation:AUTO", switch, True)
        self.setting("limit_dbm", "[SOURce:]POWer:USER:MAX", number(-130, 30), 30.0)
        self.setting("limited", "[SOURce:]POWer:USER:ENABle", switch, False)

    def ceiling_dbm(self) -> float:
        limit_dbm = self.settings["limit_dbm"] if self.settings["limited"] else math.inf
        return min(super().ceiling_dbm(), limit_dbm)


class Smb100a(MakersGenerator):
    """With the 6 GHz option."""

    identity = "Rohde&Schwarz,SMB100A,1406.6000k03/SIMULATED,3.1.19.15-3.20.390.24"
    frequency_range_hz = (9e3, 6e9)
    min_dbm = -145.0
    modulation_header = "[SOURce:]MODulation[:ALL][:STATe]"
    settling_s = 0.003

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.setting("levelling", "[SOURce:]POWer:MODE", one_of("CW", "FIXed", "SWEep"), "CW")
        self.setting("levelled", "[SOURce:]POWer:ALC[:STATe]", _on_or_auto, True)
        self.setting("attenuator_free", "OUTPut:AMODe", _is_auto, True)
        self.setting("limit_dbm", "[SOURce:]POWer:LIMit[:AMPLitude]", number(-145, 30), 30.0)

    def ceiling_dbm(self) -> float:
        return min(super().ceiling_dbm(), self.settings["limit_dbm"])


def _on_or_auto(argument: str) -> bool:
    return argument.upper() == "AUTO" or switch(argument)


def _is_auto(argument: str) -> bool:
    return one_of("AUTO", "FIXed")(argument) == "AUTO"
