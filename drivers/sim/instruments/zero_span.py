"""What simulated spectrum analysers share. Each starts as an earlier user might have left it."""

from collections.abc import Mapping

import numpy as np

from ....configs.schema.devices import Role
from ....physics.units import Array, dbm_to_w
from ..world import World
from .arguments import number, one_of, switch
from .scpi import FOREVER_S, OVERFLOW, ScpiError, Work, as_block
from .sensors import Sensor

REFERENCE_ERROR = 1e-6  # between its own frequency reference and the generator's
RETRACE_S = 0.002
HEADROOM_DB = 3.0  # it clips so far above the reference level
MIXER_TOP_DBM, PREAMPLIFIER_TOP_DBM = -5.0, -30.0  # behind the attenuator
CORRECTION_TABLE_DB = 6.0
PEAK_OVER_NOISE = 5.0
DBUV_AT_0_DBM = 107.0


class SpectrumAnalyser(Sensor):
    """It sweeps in the background, and a trace's query gives the last sweep, however old."""

    top_hz: Mapping[str, float]  # by model; any other has the first one's
    noise_dbm_hz: float  # with no attenuation
    points = 601
    headers: Mapping[str, str]  # of the settings that the makers spell differently
    noise_w = 0.0  # its noise is in each point of the trace

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.accept_common_commands()
        self._done_s = 0.0
        self._trace_w: Array = np.full(self.points, dbm_to_w(-10))  # from the earlier user
        self._trace_text: str | None = None
        self.max_hz = self.top_hz.get(self.model) or next(iter(self.top_hz.values()))
        self._offer_tuning()
        self._offer_levels()
        self.on("INITiate[:IMMediate]", self._initiate)
        self.on("*WAI", self.await_sweep)
        self.on("*OPC?", self.operation_complete)
        self.on("TRACe[1][:DATA]?", self._trace)

    def _offer_tuning(self) -> None:
        self.setting("centre_hz", "[SENSe:]FREQuency:CENTer", self.tune, 1e9)
        self.setting("span_hz", "[SENSe:]FREQuency:SPAN", number(0, self.max_hz), 1e8)
        self.setting("shift_hz", "[SENSe:]FREQuency:OFFSet", number(-1e11, 1e11), 0.0)
        self.setting("bandwidth_hz", self.headers["bandwidth"], number(10, 1e6), 1e3)
        self.setting("video_hz", self.headers["video"], number(1, 3e6), 1e3)
        self.setting("sweep_s", "[SENSe:]SWEep:TIME", number(1e-3, 1500), 1.0)
        self.setting("continuous", "INITiate:CONTinuous", switch, True)
        sources = one_of("IMMediate", "EXTernal", "VIDeo")
        self.setting("trigger", "TRIGger[:SEQuence]:SOURce", sources, "EXT")

    def _offer_levels(self) -> None:
        headers = self.headers
        self.setting("unit", headers["unit"], one_of("DBM", "DBUV"), "DBUV")
        self.setting("reference_dbm", headers["reference"], number(-100, 30), -20.0)
        self.setting("offset_db", f"{headers['reference']}:OFFSet", number(-200, 200), 10.0)
        self.setting("attenuation_db", headers["attenuation"], number(0, 70), 0.0)
        self.setting("preamplified", headers["preamplifier"], switch, True)
        self.setting("corrected", headers["corrections"], switch, True)
        self.setting("mode", headers["mode"], one_of("WRITe", "MAXHold"), "MAXH")
        detectors = one_of("POSitive", headers["mean detector"])
        self.setting("detector", headers["detector"], detectors, "POS")
        self.setting("format", "FORMat[:TRACe][:DATA]", one_of("ASCii", "REAL[,32]"), "REAL")

    def tune(self, argument: str) -> float:
        return number(0, self.max_hz)(argument)

    def offset_db(self) -> float:
        """What its settings add to the true level."""
        table_db = CORRECTION_TABLE_DB if self.settings["corrected"] else 0.0
        unit_db = DBUV_AT_0_DBM if self.settings["unit"] == "DBUV" else 0.0
        return self.settings["offset_db"] + table_db + unit_db

    def as_text(self, levels: list[float]) -> str:
        return ",".join(f"{level:.6E}" for level in levels)

    def await_sweep(self, _: str) -> Work:
        yield self._done_s - self.now_s + 1e-9  # until just after the trace is stored

    def operation_complete(self, _: str) -> Work:
        yield from self.await_sweep("")
        return "1"

    @property
    def sweeping(self) -> bool:
        return self.now_s <= self._done_s

    def _initiate(self, _: str) -> None:
        if self.settings["continuous"]:
            raise ScpiError(-213, "Init ignored")
        if self.settings["trigger"] != "IMM":
            self._done_s = FOREVER_S
            return
        start_s = self.now_s + self.unless_ideal(RETRACE_S)
        self._done_s = start_s + self.settings["sweep_s"] * self.settings.get("sweeps", 1)
        self.world.timeline.at(self._done_s, lambda: self._store_trace(start_s))

    def _store_trace(self, start_s: float) -> None:
        settings, points = self.settings, round(self.settings.get("points", self.points))
        across_hz = np.linspace(-0.5, 0.5, points) * settings["span_hz"]
        carrier_hz = self.world.config.link.frequency_hz * (1 + self.unless_ideal(REFERENCE_ERROR))
        detuning_hz = settings["centre_hz"] - settings["shift_hz"] + across_hz - carrier_hz
        passed = 0.5 ** np.minimum((2 * detuning_hz / settings["bandwidth_hz"]) ** 2, 100)
        trace_w = np.minimum(self.detect_w(start_s) * passed + self._floor_w(points), self._top_w())
        held_w = self._trace_w.max() if settings["mode"] == "MAXH" else 0.0
        self._trace_w, self._trace_text = np.maximum(trace_w, held_w), None
        if self.overflowing:
            self._trace_text = self.as_text([OVERFLOW] * points)

    def _floor_w(self, points: int) -> Array:
        settings = self.settings
        floor_w = (
            dbm_to_w(self.noise_dbm_hz + settings["attenuation_db"]) * settings["bandwidth_hz"]
        )
        peaks = PEAK_OVER_NOISE if settings["detector"] == "POS" else 1.0
        samples = max(settings["bandwidth_hz"] * settings["sweep_s"] / points, 1.0)
        return (self.unless_ideal(floor_w * peaks) or 1e-20) * self._rng.gamma(
            samples, 1 / samples, points
        )

    def _top_w(self) -> float:
        settings = self.settings
        inner_dbm = PREAMPLIFIER_TOP_DBM if settings["preamplified"] else MIXER_TOP_DBM
        screen_dbm = settings["reference_dbm"] + HEADROOM_DB
        return dbm_to_w(min(screen_dbm, inner_dbm + settings["attenuation_db"]))

    def _trace(self, argument: str) -> str:
        one_of(self.headers["trace"])(argument)
        if self._trace_text is None:
            levels = 10 * np.log10(self._trace_w) + 30 + self.offset_db()
            if self.settings["format"] != "ASC":
                return as_block(levels.astype("<f4").tobytes().decode("latin-1"))
            self._trace_text = self.as_text(levels.tolist())
        return self._trace_text
