"""The Siglent SNA5000A."""

from ..instruments.arguments import one_of, switch
from ..instruments.scpi import ScpiError, as_reply
from ..world import World
from .bench_top import CALCULATE, SENSE, BenchTopAnalyser, N, s_parameter

UNMEASURED = 1e-11  # what it sends for a parameter whose port no trace excites


class Sna(BenchTopAnalyser):
    identity = "Siglent Technologies,SNA5012A,SIMULATED,V1.0.0.2.15"
    frequency_range_hz = (9e3, 8.5e9)
    level_range_dbm = (-55.0, 10.0)
    preset_level_dbm = 0.0
    max_bandwidth_hz = 3e6
    sweep_types = ("LINear", "CW")
    first_trace = "1"
    noise_dbm_hz = -125.0
    start_s, finish_s = 0.012, 0.004

    def __init__(self, world: World) -> None:
        super().__init__(world)
        lowest, highest = self.frequency_range_hz
        source = one_of("INTernal", "EXTernal", "MANual", "BUS")
        self.option("source", "TRIGger[:SEQuence]:SOURce", source, "INT", left="EXT")
        self.option("continuous", f"INITiate{N}:CONTinuous", switch, True, left=False)
        self.on("TRIGger[:SEQuence]:SINGle", self._trigger)
        self.on(f"{CALCULATE}:PARameter[1]:DEFine", self._define)
        self.on(f"{SENSE}DATA:CORRdata?", self._data)
        self.on("SERVice:SWEep:FREQency:MINimum?", lambda _: as_reply(lowest))  # so it is spelt
        self.on("SERVice:SWEep:FREQency:MAXimum?", lambda _: as_reply(highest))

    def _define(self, argument: str) -> None:
        self.traces[self.first_trace] = s_parameter(argument)

    def _trigger(self, _: str) -> None:
        if self.settings["source"] not in ("MAN", "BUS") or not self.settings["continuous"]:
            raise ScpiError(-211, "Trigger ignored")
        self.begin_sweep("internal")

    def _data(self, argument: str) -> str:
        parameter = s_parameter(argument)
        runs_freely = self.settings["continuous"] and self.settings["source"] == "INT"
        trace = self.trace(parameter, runs_freely)
        if parameter[-1] != self.traces[self.first_trace][-1]:
            trace.fill(UNMEASURED)
        return self.formatted(trace)
