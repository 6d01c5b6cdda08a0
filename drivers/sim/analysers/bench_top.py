"""The commands that Keysight, Rohde & Schwarz and Siglent spell alike."""

from collections.abc import Callable

import numpy as np

from ....physics.units import ComplexArray
from ..instruments.arguments import number, one_of, switch
from ..instruments.scpi import ScpiError, as_block, as_reply
from ..world import World
from .swept import SweptAnalyser

N = "[1|2|3|4]"  # the number of a channel, a port or a window
SENSE = f"[SENSe{N}:]"
CALCULATE = f"CALCulate{N}"
_BINARY = {"REAL,32": "f4", "REAL,64": "f8"}
_FORMATS = "MLOGarithmic", "MLINear", "PHASe", "REAL", "IMAGinary", "POLar", "SMITh", "COMPlex"
_SHOWN: dict[str, Callable[[ComplexArray], np.ndarray]] = {
    "MLOG": lambda trace: 20 * np.log10(abs(trace) + 1e-15),
    "MLIN": np.abs,
    "PHAS": lambda trace: np.angle(trace, deg=True),
    "REAL": np.real,
    "IMAG": np.imag,
}  # the other formats show the complex values


class BenchTopAnalyser(SweptAnalyser):
    """A preset leaves it sweeping its whole band for S11, with RF on."""

    frequency_range_hz: tuple[float, float]
    level_range_dbm: tuple[float, float]
    preset_level_dbm: float
    max_bandwidth_hz: float
    sweep_types: tuple[str, ...]
    first_trace: str
    preset_byte_order = "NORM"

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self.traces = {self.first_trace: "S11"}  # each one's parameter, by its name
        self.selected = self.first_trace
        self._add_frequencies()
        self._add_source()
        self._add_sweep()
        self._add_processing()
        self.on("*RST", lambda _: self.preset())
        self.on("ABORt", lambda _: self.abort())
        self.radiate()

    def preset(self) -> None:
        super().preset()
        self.traces, self.selected = {self.first_trace: "S11"}, self.first_trace

    def define_trace(self, argument: str) -> str:
        name, _, parameter = (unquoted(part) for part in argument.partition(","))
        self.traces[name] = s_parameter(parameter)
        return name

    def select_trace(self, argument: str) -> None:
        self.selected = self.known_trace(argument)

    def known_trace(self, argument: str) -> str:
        if (name := unquoted(argument.partition(",")[0])) not in self.traces:
            raise ScpiError(-224, "Illegal parameter value")
        return name

    def delete_trace(self, argument: str) -> None:
        del self.traces[self.known_trace(argument)]

    @property
    def catalog(self) -> str:
        return ",".join(f"{name},{parameter}" for name, parameter in self.traces.items())

    def selected_data(self, argument: str, free_running: bool) -> str:
        """Complex values, or with `FDATa` those on the screen, where smoothing comes in."""
        if self.selected not in self.traces:
            raise ScpiError(-221, "Settings conflict;no measurement is selected")
        trace = self.trace(self.traces[self.selected], free_running)
        if one_of("SDATa", "FDATa")(argument) == "SDAT":
            return self.formatted(trace)
        shown = _SHOWN.get(self.settings["shown"], np.asarray)(trace)
        if self.settings["smoothing"]:
            shown = np.convolve(np.pad(shown, 2, "edge"), np.full(5, 0.2), "valid")
        return self.formatted(shown)

    def formatted(self, values: ComplexArray | np.ndarray) -> str:
        numbers = np.ascontiguousarray(values).view(np.float64)
        if (kind := _BINARY.get(self.settings["format"])) is None:
            return ",".join(map("{:+.11E}".format, numbers.tolist()))
        order = ">" if self.settings["byte_order"] == "NORM" else "<"
        return as_block(numbers.astype(order + kind).tobytes().decode("latin-1"))

    def _add_frequencies(self) -> None:
        lowest, highest = self.frequency_range_hz
        frequency, header = number(lowest, highest), f"{SENSE}FREQuency"
        self.option("start_hz", f"{header}:STARt", frequency, lowest)
        self.option("stop_hz", f"{header}:STOP", frequency, highest)
        self.option("cw_hz", f"{header}[:CW|:FIXed]", frequency, 1e9)
        self.on(f"{header}:CENTer", lambda text: self._centre(frequency(text), self._span_hz))
        self.on(f"{header}:CENTer?", lambda _: as_reply(self._centre_hz))
        self.on(f"{header}:SPAN", lambda t: self._centre(self._centre_hz, number(0, highest)(t)))
        self.on(f"{header}:SPAN?", lambda _: as_reply(self._span_hz))

    def _add_source(self) -> None:
        header = f"SOURce{N}:POWer{N}[:LEVel][:IMMediate][:AMPLitude]"
        self.option("level_dbm", header, number(*self.level_range_dbm), self.preset_level_dbm)
        self.on(f"{header}?", self._level_or_its_bound)
        self.option("output", f"OUTPut{N}[:STATe]", switch, True)

    def _add_sweep(self) -> None:
        header = f"{SENSE}SWEep"
        bandwidth = number(1, self.max_bandwidth_hz)
        self.option("bandwidth_hz", f"{SENSE}(BANDwidth|BWIDth)[:RESolution]", bandwidth, 1e4)
        self.option("type", f"{header}:TYPE", one_of(*self.sweep_types), "LIN")
        self.option("points", f"{header}:POINts", whole(1, 20_001), 201)
        self.option("dwell_s", f"{header}:DWELl", number(0, 20), 0.0, left=0.005)
        self.on(f"{header}:TIME?", lambda _: as_reply(self.period_s * self.settings["points"]))
        self.on(f"{header}:TIME", lambda _: None)
        self.option("auto_time", f"{header}:TIME:AUTO", switch, True)

    def _add_processing(self) -> None:
        self.option("averaging", f"{SENSE}AVERage[:STATe]", switch, False, left=True)
        self.option("count", f"{SENSE}AVERage:COUNt", whole(1, 65_536), 1, left=16)
        self.on(f"{SENSE}AVERage:CLEar", lambda _: None)
        self.option("smoothing", f"{CALCULATE}:SMOothing[:STATe]", switch, False, left=True)
        self.option("extension", f"{SENSE}CORRection:EXTension[:STATe]", switch, False, left=True)
        self.option("shown", f"{CALCULATE}:FORMat", one_of(*_FORMATS), "MLOG")
        self.option("format", "FORMat[:DATA]", _data_format, "ASC,0", left="REAL,32")
        order = one_of("NORMal", "SWAPped")
        self.option("byte_order", "FORMat:BORDer", order, self.preset_byte_order)

    def _level_or_its_bound(self, argument: str) -> str:
        if not argument:
            return as_reply(self.settings["level_dbm"])
        return as_reply(self.level_range_dbm[one_of("MINimum", "MAXimum")(argument) == "MAX"])

    def _centre(self, centre_hz: float, span_hz: float) -> None:
        lowest, highest = self.frequency_range_hz
        half_hz = min(span_hz / 2, centre_hz - lowest, highest - centre_hz)
        self.settings.update(start_hz=centre_hz - half_hz, stop_hz=centre_hz + half_hz)


def whole(low: int, high: int) -> Callable[[str], int]:
    return lambda argument: round(number(low, high)(argument))


def s_parameter(argument: str) -> str:
    return one_of("S11", "S12", "S21", "S22")(unquoted(argument))


def unquoted(argument: str) -> str:
    return argument.strip().strip("'\"")


def _data_format(argument: str) -> str:
    kind, _, bits = argument.partition(",")
    if one_of("ASCii", "REAL")(kind) == "ASC":
        return "ASC,0"
    return f"REAL,{one_of('32', '64')(bits or '32')}"
