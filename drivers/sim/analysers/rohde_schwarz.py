"""The R&S ZNB."""

from ....physics.units import Array
from ..instruments.arguments import one_of, switch
from ..instruments.scpi import ScpiError, as_reply
from ..world import World
from .bench_top import CALCULATE, SENSE, BenchTopAnalyser, N, unquoted, whole
from .swept import Trigger


class Znb(BenchTopAnalyser):
    """`SWE:TYPE CW` is its time sweep, which lasts as long as the sweep time says."""

    identity = "Rohde-Schwarz,ZNB8-2Port,SIMULATED,3.45"
    frequency_range_hz = (9e3, 8.5e9)
    level_range_dbm = (-55.0, 13.0)
    preset_level_dbm = -10.0
    max_bandwidth_hz = 1e6
    sweep_types = ("LINear", "POINt", "CW")
    first_trace = "Trc1"
    preset_byte_order = "SWAP"
    noise_dbm_hz = -132.0
    start_s, finish_s = 0.001, 0.002
    filter_length = 0.95

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._sweeps_done = 0
        self._add_triggers()
        self._add_traces()
        self.on("SYSTem:FREQuency?", self._frequency_bound)
        self.on("INSTrument:PORT:COUNt?", lambda _: "2")
        self.option("channel", "INSTrument:NSELect", whole(1, 4), 1)
        self.option("measures", f"CONFigure:CHANnel{N}:MEASure[:STATe]", switch, True)
        self.on(f"CONFigure:CHANnel{N}:CATalog?", lambda _: "'1,Ch1'")
        for header in ("SYSTem:DISPlay:UPDate", "DISPlay:LAYout[:GRID]", "DISPlay:TRACe:EFEed"):
            self.on(header, lambda _: None)
        self.on(f"DISPlay[:WINDow{N}]:TRACe{N}[:EFEed|:FEED|:Y:SCALe:AUTO]", lambda _: None)

    def reply_with(self, value: bool | float | str) -> str:
        """Its numbers have no exponent where they need none."""
        return f"{value:.12g}" if isinstance(value, float) else super().reply_with(value)

    def end_sweep(self, starts_s: Array) -> None:
        super().end_sweep(starts_s)
        self._sweeps_done = 1

    def _add_triggers(self) -> None:
        header, source = f"TRIGger{N}[:SEQuence]", one_of("IMMediate", "EXTernal", "MANual")
        self.option("source", f"{header}:SOURce", source, "IMM", left="EXT")
        self.option("slope", f"{header}:SLOPe", one_of("POSitive", "NEGative"), "POS")
        self.option("each", f"{header}:LINK", one_of("'SWEep'", "'POINt'"), "'SWE'")
        self.option("continuous", f"INITiate{N}:CONTinuous[:ALL]", switch, True)
        self.on(f"INITiate{N}[:IMMediate][:ALL]", self._initiate)
        self.on(f"{CALCULATE}:DATA:NSWeep:COUNt?", lambda _: str(self._sweeps_done))

    def _add_traces(self) -> None:
        header = f"{CALCULATE}:PARameter"
        self.on(f"{header}:SDEFine", lambda text: self.select_trace(self.define_trace(text)))
        self.on(f"{header}:MEASure", self._redefine)
        self.on(f"{header}:MEASure?", lambda text: f"'{self.traces[self.known_trace(text)]}'")
        self.on(f"{header}:SELect", self.select_trace)
        self.on(f"{header}:SELect?", lambda _: f"'{self.selected}'")
        self.on(f"{header}:CATalog?", lambda _: f"'{self.catalog}'")
        self.on(f"{header}:DELete", self.delete_trace)
        self.on(f"{header}:DELete:ALL", lambda _: self.traces.clear())
        self.on(f"{CALCULATE}:DATA?", self._data)
        self.option("averaged", f"{SENSE}AVERage:MODE", unquoted, "AUTO")

    def _redefine(self, argument: str) -> None:
        self.known_trace(argument)
        self.define_trace(argument)

    def _frequency_bound(self, argument: str) -> str:
        return as_reply(self.frequency_range_hz[one_of("MINimum", "MAXimum")(argument) == "MAX"])

    def _initiate(self, _: str) -> None:
        if self.settings["continuous"]:
            raise ScpiError(-213, "Init ignored")
        self._sweeps_done = 0
        self.begin_sweep(self._trigger)

    def _data(self, argument: str) -> str:
        runs_freely = self.settings["continuous"] and self.settings["source"] == "IMM"
        return self.selected_data(argument, runs_freely)

    @property
    def _trigger(self) -> Trigger:
        settings = self.settings
        if settings["source"] == "IMM":
            return "internal"
        return "external" if (settings["source"], settings["each"]) == ("EXT", "'POIN'") else "none"
