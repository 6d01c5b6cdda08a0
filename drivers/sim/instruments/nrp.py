"""A simulated R&S NRP sensor. It measures in the background, so `FETCh?` can be stale."""

import math
from types import MappingProxyType

from ....configs.schema.devices import Role
from ....physics.units import dbm_to_w
from ..world import World
from .arguments import number, one_of, switch
from .scpi import FOREVER_S, ScpiError, Work
from .sensors import Ratings, ZeroedSensor

CHOPPER_PAUSE_S = 100e-6
LOWEST_PATH_TOP_DBM = -15.0
S_PARAMETERS_DB = 10.0  # of an attenuator: the NRP18S-10's own, or else one that is long gone
MISMATCH_DB = 0.8
ZEROING_FAILED = -240


class Nrp(ZeroedSensor):
    identity = "ROHDE&SCHWARZ,{model},SIMULATED,02.50"
    model = "NRP18S"
    ratings = MappingProxyType(
        {"NRP18S": Ratings(-70, 23), "NRP18S-10": Ratings(-60, 33), "NRP18T": Ratings(-35, 20)}
    )
    offset_header = "[SENSe[1]:]CORRection:OFFSet:STATe"
    zero_s = 4.0

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self._done_s, self._static_error = 0.0, 0
        self._attenuated = self.model == "NRP18S-10"
        self.setting("function", "[SENSe[1]:]FUNCtion", one_of('"POWer:AVG"'), '"POW:AVG"')
        self.setting("aperture_s", "[SENSe[1]:][POWer:][AVG:]APERture", number(8e-6, 2), 0.02)
        self.setting("filter", "[SENSe[1]:]AVERage:TCONtrol", one_of("MOVing", "REPeat"), "MOV")
        self.setting("embedded", "[SENSe[1]:]CORRection:SPDevice:STATe", switch, self._attenuated)
        self.setting("gamma", "[SENSe[1]:]SGAMma:CORRection:STATe", switch, False)
        self.setting("delay_s", "TRIGger:DELay", number(-5, 10), 0.0)
        if "T" not in self.model:  # a thermal sensor has one range
            self.setting("auto_range", "[SENSe[1]:]RANGe:AUTO", switch, True)
        if self.model.startswith("NRP-Z"):  # assumed, as the worse case
            self.on("*OPC?", _undefined)
        self.on("INITiate[:IMMediate]", self._initiate)
        self.on("*WAI", self._wait)
        self.on("FETCh[1][:SCALar][:POWer][:AVG]?", self._fetch)
        self.on("SYSTem:SERRor?", lambda _: str(self._static_error))

    def correction_db(self) -> float:
        embedded_db = S_PARAMETERS_DB * (self.settings["embedded"] - self._attenuated)
        return (
            super().correction_db() + embedded_db + (MISMATCH_DB if self.settings["gamma"] else 0)
        )

    def saturation_w(self) -> float:
        return math.inf if self.settings.get("auto_range", True) else dbm_to_w(LOWEST_PATH_TOP_DBM)

    def note_zeroing(self, failed: bool) -> None:
        """It does not go to the error queue."""
        self._static_error = ZEROING_FAILED if failed else 0

    def _initiate(self, _: str) -> None:
        if not self.initiate():
            return
        phase_s = self.settings["aperture_s"] + self.unless_ideal(CHOPPER_PAUSE_S)
        filter_s = 2 * self.averages * phase_s
        busy_s = filter_s if self.settings["filter"] == "REP" else 2 * phase_s
        self._done_s = self.now_s + self.settings["delay_s"] + busy_s
        self.world.timeline.at(self._done_s, lambda: self.store_result(self.now_s - filter_s))

    def _wait(self, _: str) -> Work:
        yield self._done_s - self.now_s + 1e-9  # until just after the result is stored

    def _fetch(self, _: str) -> Work:
        if self.awaiting_trigger:
            yield FOREVER_S
        return f"{self.result():.6E}"


def _undefined(_: str) -> None:
    raise ScpiError(-113, "Undefined header")
