"""Simulated Keysight power meters: a USB sensor, and a meter with a plug-in sensor."""

import math
from types import MappingProxyType

from ....configs.schema.devices import Role
from ....physics.units import dbm_to_w
from ..world import World
from .arguments import number, one_of, switch
from .scpi import FOREVER_S, ScpiError, Work
from .sensors import Ratings, ZeroedSensor

OFFSET_TABLE_DB = 3.0
LOWER_PATH_DB = 27  # the sensitive path ends so far below the sensor's top
REFERENCE_DBM = -20.0  # of a relative reading
CHANNEL_A = '"(SENS1)"'
A, B, H = Ratings(-60, 20), Ratings(-30, 44), Ratings(-50, 30)


class KeysightMeter(ZeroedSensor):
    offset_header = "[SENSe[1]:]CORRection:GAIN2:STATe"
    zero_s = 10.0
    sample_s: float  # at the normal rate
    settling_s = 0.005

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.setting("rate", "[SENSe[1]:]MRATe", one_of("NORMal", "DOUBle", "FAST"), "DOUB")
        self.setting("settled", "TRIGger[1]:DELay:AUTO", switch, False)
        self.setting("readings", "TRIGger[1]:COUNt", number(1, 50), 1)
        self.setting("table_on", "[SENSe[1]:]CORRection:CSET2:STATe", switch, False)
        self.setting("display_db", "CALCulate[1]:GAIN[:MAGNitude]", number(-100, 100), 0.0)
        self.setting("display_on", "CALCulate[1]:GAIN:STATe", switch, False)
        self.setting("relative", "CALCulate[1]:RELative:STATe", switch, False)
        self.setting("auto_range", "[SENSe[1]:]POWer:AC:RANGe:AUTO", switch, True)
        self.setting("step_detect", "[SENSe[1]:]AVERage:SDETect", switch, True)
        self.on("INITiate[1][:IMMediate]", self._initiate)
        self.on("READ[1]?", self._read)
        self.on("FETCh[1]?", self._fetch)

    def correction_db(self) -> float:
        settings = self.settings
        table_db = OFFSET_TABLE_DB if settings["table_on"] else 0.0
        display_db = settings["display_db"] if settings["display_on"] else 0.0
        reference_db = REFERENCE_DBM if settings["relative"] else 0.0
        return super().correction_db() + table_db + display_db - reference_db

    def saturation_w(self) -> float:
        held = not self.settings["auto_range"]
        return dbm_to_w(self.rated.top_dbm - LOWER_PATH_DB) if held else math.inf

    def _initiate(self, _: str) -> Work:
        if not self.initiate():
            return
        sample_s = self.sample_s / {"NORM": 1, "DOUB": 2, "FAST": 5}[self.settings["rate"]]
        filter_s = self.averages * sample_s
        # Without the trigger delay, one new sample joins a filter that is full of old ones.
        yield self.unless_ideal(self.settling_s) + (
            filter_s if self.settings["settled"] else sample_s
        )
        self.store_result(self.now_s - filter_s)

    def _read(self, _: str) -> Work:
        if self.settings["source"] != "IMM" and not self.settings["continuous"]:
            raise ScpiError(-214, "Trigger deadlock")
        self.awaiting_trigger = False
        yield from self._initiate("")
        return (yield from self._fetch(""))

    def _fetch(self, _: str) -> Work:
        if self.awaiting_trigger:
            yield FOREVER_S
        return ",".join(f"{self.result():+.8E}" for _ in range(round(self.settings["readings"])))


class U2000(KeysightMeter):
    identity = "Agilent Technologies,{model},SIMULATED,A1.03.06"
    model = "U2000A"
    ratings = MappingProxyType(
        {"U2000A": A, "U2000B": B, "U2001B": B, "U2000H": H, "U2001H": H, "U2002H": H}
    )
    sample_s = 0.04

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.setting("zero_type", "CALibration[1]:ZERO:TYPE", one_of("INTernal", "EXTernal"), "EXT")
        if self.model != "U2004A":  # which can only average
            detectors = one_of("AVERage", "NORMal")
            self.setting("detector", "[SENSe[1]:]DETector:FUNCtion", detectors, "AVER")

    @property
    def sees_input_while_zeroing(self) -> bool:
        return self.settings["zero_type"] == "EXT"


class N1913A(KeysightMeter):
    """Its `model` is that of its sensor."""

    identity = "Agilent Technologies,N1913A,SIMULATED,A1.01.07"
    model = "E9300A"
    ratings = MappingProxyType({"E9300A": A, "E9300B": B, "E9300H": H, "D": Ratings(-70, -20)})
    sample_s = 0.05
    settling_s = 0.02

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.on("SERVice:SENSor[1]:TYPE?", lambda _: self.model)
        self.setting("expression", "CALCulate[1]:MATH[:EXPRession]", str.upper, CHANNEL_A)
        if not self.model.startswith("E"):  # only E-series sensors have ranges
            self.on("[SENSe[1]:]POWer:AC:RANGe:AUTO", _hardware_missing)

    def result(self) -> float:
        return super().result() if self.settings["expression"] == CHANNEL_A else 1.0  # a ratio


def _hardware_missing(_: str) -> None:
    raise ScpiError(-241, "Hardware missing")
