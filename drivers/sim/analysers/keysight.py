"""Keysight's PNA and ENA, which share one firmware."""

import math

import numpy as np

from ....physics.units import Array
from ..instruments.arguments import number, one_of, switch
from ..instruments.scpi import ScpiError, as_reply
from ..world import World
from .bench_top import CALCULATE, SENSE, BenchTopAnalyser, N, s_parameter, unquoted
from .swept import Trigger

OTHER_CHANNEL_S = 0.2
ATTENUATOR_DB = 20.0


class Pna(BenchTopAnalyser):
    identity = "Keysight Technologies,N5222B,SIMULATED,A.13.95.06"
    frequency_range_hz = (10e6, 26.5e9)
    level_range_dbm = (-30.0, 13.0)
    preset_level_dbm = -5.0
    max_bandwidth_hz = 15e6
    sweep_types = ("LINear", "CW")
    first_trace = "CH1_S11_1"
    noise_dbm_hz = -130.0
    start_s, finish_s = 0.006, 0.001

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._has_other_channel = self.left_set
        self._add_triggers()
        self._add_traces()
        self._add_system()
        self.option("averaged", f"{SENSE}AVERage:MODE", one_of("POINt", "SWEep"), "SWE")
        attenuator = f"SOURce{N}:POWer{N}:ATTenuation:AUTO"
        self.option("auto_attenuation", attenuator, switch, True, left=False)
        self.radiate()

    def preset(self) -> None:
        super().preset()
        self._has_other_channel = False

    @property
    def level_dbm(self) -> float:
        """The power limit clips the level, but not the reply to a query of it."""
        settings = self.settings
        loss_db = 0.0 if settings.get("auto_attenuation", True) else ATTENUATOR_DB
        limit_dbm = settings["limit_dbm"] if settings.get("limited") else math.inf
        return min(settings["level_dbm"] - loss_db, limit_dbm)

    @property
    def period_s(self) -> float:
        shared_s = OTHER_CHANNEL_S / self.settings["points"] if self._has_other_channel else 0.0
        return super().period_s + shared_s

    def end_sweep(self, starts_s: Array) -> None:
        super().end_sweep(starts_s)
        self.settings["mode"] = "HOLD"

    def _add_triggers(self) -> None:
        header, source = "TRIGger[:SEQuence]", one_of("IMMediate", "EXTernal", "MANual")
        self.option("source", f"{header}:SOURce", source, "IMM", left="MAN")
        self.option("scope", f"{header}:SCOPe", one_of("ALL", "CURRent", "ACTive"), "ALL")
        self.option("detects", f"{header}:TYPE", one_of("EDGE", "LEVel"), "LEV")
        self.option("slope", f"{header}:SLOPe", one_of("POSitive", "NEGative"), "POS")
        each = one_of("CHANnel", "SWEep", "POINt")
        self.option("each", f"{SENSE}SWEep:TRIGger:MODE", each, "CHAN")
        self.option("groups", f"{SENSE}SWEep:GROups:COUNt", number(1, 2e6), 1)
        self.option("mode", f"{SENSE}SWEep:MODE", str, "CONT")
        self.on(f"{SENSE}SWEep:MODE", self._set_mode)
        self.on(f"INITiate{N}[:IMMediate]", self._trigger_by_hand)
        self.on("INITiate:CONTinuous", self._set_continuous)

    def _add_traces(self) -> None:
        header = f"{CALCULATE}:PARameter"
        self.on(f"{header}[:DEFine][:EXTended]", self._define)
        self.on(f"{header}:SELect", self.select_trace)
        self.on(f"{header}:SELect?", lambda _: f'"{self.selected}"')
        self.on(f"{header}:MODify[:EXTended]", self._modify)
        self.on(f"{header}:CATalog[:EXTended]?", lambda _: f'"{self.catalog or "NO CATALOG"}"')
        self.on(f"{header}:DELete[:NAME]", self.delete_trace)
        self.on(f"{header}:DELete:ALL", lambda _: self.traces.clear())
        self.on(f"{header}:MNUMber[:SELect]", self._select_by_number)
        self.on(f"{header}:MNUMber[:SELect]?", lambda _: str(self._number_of_selected))
        self.on(f"{CALCULATE}:DATA?", self._data)
        self.on(f"{CALCULATE}:DATA:SNP:PORTs?", self._both_ports)
        self.option("snp", "MMEMory:STORe:TRACe:FORMat:SNP", one_of("RI", "AUTO"), "AUTO")
        self.on(f"{CALCULATE}:MEASure[1]:DEFine", lambda text: self._define(f"CH1_1,{text}"))
        self.on(f"{CALCULATE}:MEASure[1]:DATA:SDATa?", self._data_of_the_first)
        self.on(f"DISPlay:WINDow{N}[:STATe]", lambda _: None)
        self.on(f"DISPlay:WINDow{N}:TRACe{N}:FEED", self._feed)
        self.on(f"DISPlay:WINDow{N}:CATalog?", lambda _: '"1"')
        self.on("DISPlay:MEASure[1]:FEED", lambda _: None)

    def _add_system(self) -> None:
        lowest, highest = self.frequency_range_hz
        self.on("SYSTem:PRESet", lambda _: self._preset_but_the_format())
        self.on("SYSTem:FPReset", self._preset_and_delete)
        self.on("SYSTem:CAPability:FREQuency:MINimum?", lambda _: as_reply(lowest))
        self.on("SYSTem:CAPability:FREQuency:MAXimum?", lambda _: as_reply(highest))
        self.on("SYSTem:CAPability:HARDware:PORTs:COUNt?", lambda _: "+2")
        self.on("SYSTem:ACTive:CHANnel?", lambda _: "+1")
        self.on("SYSTem:ACTive:MEASurement?", lambda _: f'"{self.selected}"')
        self.on("SYSTem:CHANnels:CATalog?", lambda _: '"1,2"' if self._has_other_channel else '"1"')
        self.on("*OPT?", lambda _: '"200"')
        limit = f"SYSTem:POWer{N}:LIMit"  # it survives a preset
        self.setting("limit_dbm", limit, number(-30, 100), 0.0 if self.left_set else 100.0)
        self.setting("limited", f"{limit}:STATe", switch, self.left_set)

    def _preset_but_the_format(self) -> None:
        kept = self.settings["format"]
        self.preset()
        self.settings["format"] = kept

    def _preset_and_delete(self, _: str) -> None:
        self._preset_but_the_format()
        self.traces.clear()

    def _define(self, argument: str) -> None:
        if argument.partition(",")[0].strip("'\"") in self.traces:
            raise ScpiError(108, "Duplicate measurement name")
        self.define_trace(argument)

    def _feed(self, argument: str) -> None:
        self.known_trace(argument)

    def _modify(self, argument: str) -> None:
        self.traces[self.known_trace(self.selected)] = s_parameter(argument)

    @property
    def _number_of_selected(self) -> int:
        return list(self.traces).index(self.known_trace(self.selected)) + 1

    def _select_by_number(self, argument: str) -> None:
        self.selected = list(self.traces)[round(number(1, len(self.traces))(argument)) - 1]

    def _data(self, argument: str) -> str:
        runs_freely = self.settings["mode"] == "CONT" and self.settings["source"] == "IMM"
        return self.selected_data(argument, runs_freely)

    def _both_ports(self, argument: str) -> str:
        """The frequencies, and then each parameter's real parts and its imaginary parts."""
        one_of("1,2")(unquoted(argument))
        traces = [self.trace(name, free_running=False) for name in ("S11", "S21", "S12", "S22")]
        parts = (part for trace in traces for part in (trace.real, trace.imag))
        return self.formatted(np.concatenate([self.frequencies_hz, *parts]))

    def _data_of_the_first(self, _: str) -> str:
        self._select_by_number("1")
        return self._data("SDATA")

    def _set_mode(self, argument: str) -> None:
        mode = self.settings["mode"] = one_of("HOLD", "CONTinuous", "GROups", "SINGle")(argument)
        self.abort()
        if mode in ("SING", "GRO"):
            self.begin_sweep(self._trigger)

    def _set_continuous(self, argument: str) -> None:
        self.settings["source"] = "IMM" if switch(argument) else "MAN"

    def _trigger_by_hand(self, _: str) -> None:
        if self.settings["source"] != "MAN" or self.settings["mode"] == "HOLD":
            raise ScpiError(-213, "Init ignored")
        self.begin_sweep("internal")

    @property
    def _trigger(self) -> Trigger:
        """A pulse is too short to be taken for a level."""
        settings = self.settings
        if settings["source"] == "IMM":
            return "internal"
        by_pulse = (settings["source"], settings["each"], settings["detects"])
        return "external" if by_pulse == ("EXT", "POIN", "EDGE") else "none"


class Ena(Pna):
    identity = "Keysight Technologies,E5080B,SIMULATED,A.15.20.07"
    frequency_range_hz = (9e3, 9e9)
    level_range_dbm = (-60.0, 10.0)
    preset_level_dbm = 0.0
    noise_dbm_hz = -135.0
    start_s, finish_s = 0.002, 0.001
