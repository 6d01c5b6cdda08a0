"""The LibreVNA, behind its desktop program's SCPI server."""

from collections.abc import Callable

import numpy as np

from ....physics.units import Array
from ..instruments.arguments import number, one_of
from ..instruments.scpi import ScpiError
from ..world import World
from .bench_top import s_parameter, whole
from .swept import SweptAnalyser

FREQUENCY_RANGE_HZ = (100e3, 6e9)
LEVEL_RANGE_DBM = (-40.0, 0.0)
COMMAND_ERROR = 32


class LibreVna(SweptAnalyser):
    """It has no error queue and no RF switch, and clips a setting without a word."""

    identity = "LibreVNA,LibreVNA-GUI,SIMULATED,1.6.2"
    error_query = "*ESR?"
    noise_dbm_hz = -105.0
    start_s, finish_s = 0.03, 0.005

    def __init__(self, world: World) -> None:
        super().__init__(world)
        self._add_stimulus()
        self._add_acquisition()
        self.option("mode", "DEVice:MODE", one_of("VNA", "GEN", "SA"), "VNA", left="GEN")
        self.option("paused", "VNA:TRACe:PAUSED", _truth, False, left=True)
        self.on("VNA:TRACe:DATA?", self._data)
        self.on("*RST", lambda _: self.preset())
        limits = {"Frequency": FREQUENCY_RANGE_HZ, "POWer": LEVEL_RANGE_DBM}
        for name, bounds in limits.items():
            for end, bound in zip(("MIN", "MAX"), bounds, strict=True):
                self.on(f"DEVice:INFo:LIMits:{end}{name}?", lambda _, bound=bound: f"{bound:g}")
        self.radiate()

    def error_entry(self, error: ScpiError) -> str:
        self.errors.clear()
        return str(COMMAND_ERROR if error.code else 0)

    def reply_with(self, value: bool | float | str) -> str:
        return str(value).upper()

    @property
    def emits(self) -> bool:
        return self.settings["running"] or self.settings["mode"] == "GEN"

    def end_sweep(self, starts_s: Array) -> None:
        super().end_sweep(starts_s)
        self._set_running(False)

    def _add_stimulus(self) -> None:
        frequency = _clipped(*FREQUENCY_RANGE_HZ)
        self.option("start_hz", "VNA:FREQuency:START", frequency, 1e6)
        self.option("stop_hz", "VNA:FREQuency:STOP", frequency, 6e9)
        self.on("VNA:FREQuency:ZERO", lambda _: self._centre(self._centre_hz, 0.0))
        self.on("VNA:FREQuency:CENTer", lambda text: self._centre(frequency(text), self._span_hz))
        self.on("VNA:FREQuency:CENTer?", lambda _: f"{self._centre_hz:.0f}")
        self.option("level_dbm", "VNA:STIMulus:LVL", _clipped(*LEVEL_RANGE_DBM), -10.0)

    def _add_acquisition(self) -> None:
        header = "VNA:ACQuisition"
        self.settings["averaging"] = True
        self.option("count", f"{header}:AVG", whole(1, 99), 1, left=16)
        self.option("bandwidth_hz", f"{header}:IFBW", _clipped(6, 50e3), 1e3)
        self.option("points", f"{header}:POINTS", whole(2, 4501), 501)
        self.option("single", f"{header}:SINGLE", _truth, False)
        self.option("running", f"{header}:RUN", _truth, True)
        self.on(f"{header}:SINGLE", self._set_single)
        self.on(f"{header}:RUN", lambda _: self._run())
        self.on(f"{header}:STOP", lambda _: self._stop())
        self.on(f"{header}:FINished?", lambda _: self.reply_with(not self.sweeping))

    def _centre(self, centre_hz: float, span_hz: float) -> None:
        self.settings.update(start_hz=centre_hz - span_hz / 2, stop_hz=centre_hz + span_hz / 2)

    def _set_single(self, argument: str) -> None:
        self.settings["single"] = _truth(argument)
        if self.settings["single"]:
            self._run()

    def _run(self) -> None:
        self._set_running(True)
        if self.settings["single"]:
            self.begin_sweep("internal" if self.settings["mode"] == "VNA" else "none")

    def _stop(self) -> None:
        self.abort()
        self._set_running(False)

    def _set_running(self, running: bool) -> None:
        self.settings["running"] = running
        self.radiate()

    def _data(self, argument: str) -> str:
        runs_freely = self.settings["running"] and not self.settings["single"]
        trace = self.trace(s_parameter(argument), runs_freely)
        if self.settings["paused"] or not len(trace):
            return "EMPTY"
        axis = self.frequencies_hz if self._span_hz else self.period_s * np.arange(len(trace))
        points = zip(axis, trace, strict=False)
        return ",".join(f"[{x:.4f},{value.real:g},{value.imag:g}]" for x, value in points)


def _truth(argument: str) -> bool:
    return one_of("TRUE", "ON", "1", "FALSE", "OFF", "0")(argument) in ("TRUE", "ON", "1")


def _clipped(low: float, high: float) -> Callable[[str], float]:
    return lambda argument: min(max(number(-1e30, 1e30)(argument), low), high)
