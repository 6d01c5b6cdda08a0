"""Four makers' simulated spectrum analysers: their spellings, and what each does in its own way."""

from types import MappingProxyType

from ....configs.schema.devices import Role
from ..world import World
from .arguments import number, one_of, switch
from .scpi import ScpiError, Work, as_block
from .zero_span import SpectrumAnalyser

COMMAND_ERROR, EXECUTION_ERROR = 32, 16  # bits of the event status register

_USUAL_HEADERS = {
    "bandwidth": "[SENSe:]BANDwidth[:RESolution]",
    "video": "[SENSe:]BANDwidth:VIDeo",
    "unit": "UNIT:POWer",
    "reference": "DISPlay:WINDow[1]:TRACe:Y[:SCALe]:RLEVel",
    "attenuation": "[SENSe:]POWer[:RF]:ATTenuation",
    "preamplifier": "[SENSe:]POWer[:RF]:GAIN[:STATe]",
    "corrections": "[SENSe:]CORRection:CSET:ALL[:STATe]",
    "mode": "TRACe[1]:MODE",
    "detector": "[SENSe:]DETector[:FUNCtion]",
    "mean detector": "RMS",
    "trace": "TRACE1",
}
_DETECTOR_OF_A_TRACE = {
    "detector": "[SENSe:]DETector:TRACe[1][:FUNCtion]",
    "mean detector": "AVERage",
}


class XSeries(SpectrumAnalyser):
    identity = "Keysight Technologies,{model},SIMULATED,A.33.03"
    model = "N9020B"
    top_hz = MappingProxyType({"N9020B": 26.5e9, "N9000B": 3e9})
    noise_dbm_hz = -149.0
    headers = MappingProxyType(_USUAL_HEADERS | _DETECTOR_OF_A_TRACE | {"mode": "TRACe[1]:TYPE"})

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.setting("application", "INSTrument[:SELect]", one_of("SA", "BASIC"), "SA")
        self.setting("points", "[SENSe:]SWEep:POINts", number(1, 100_001), 1001)
        self.setting("gain_db", "[SENSe:]CORRection:SA[:RF]:GAIN", number(-120, 120), 20.0)
        self.setting("mean_of", "[SENSe:]AVERage:TYPE", one_of("RMS", "LOG", "SCALar"), "LOG")
        self.on("CONFigure:SANalyzer", lambda _: None)

    def tune(self, argument: str) -> float:
        """It clips a frequency that it cannot reach."""
        return min(number(0, 1e12)(argument), self.max_hz)

    def offset_db(self) -> float:
        return super().offset_db() - self.settings["gain_db"]


class Fsv(SpectrumAnalyser):
    identity = "Rohde&Schwarz,{model},SIMULATED,3.60"
    model = "FSV-7"
    top_hz = MappingProxyType({"FSV-7": 7e9, "FSV-4": 4e9})
    noise_dbm_hz = -148.0
    headers = MappingProxyType(
        _USUAL_HEADERS
        | {
            "unit": "CALCulate[1]:UNIT:POWer",
            "reference": "DISPlay[:WINDow[1]]:TRACe[1]:Y[:SCALe]:RLEVel",
            "attenuation": "INPut:ATTenuation",
            "preamplifier": "INPut:GAIN:STATe",
            "corrections": "[SENSe:]CORRection:TRANsducer[:STATe]",
            "mode": "DISPlay[:WINDow[1]]:TRACe[1]:MODE",
        }
    )

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.setting("application", "INSTrument[:SELect]", one_of("SANalyzer", "IQ"), "SAN")
        self.setting("points", "[SENSe:]SWEep:POINts", number(101, 32_001), 691)
        self.setting("sweeps", "[SENSe:]SWEep:COUNt", number(1, 32_767), 1000)


class Dsa800(SpectrumAnalyser):
    identity = "Rigol Technologies,{model},SIMULATED,00.01.19.00.02"
    model = "DSA875"
    top_hz = MappingProxyType({"DSA875": 7.5e9, "DSA832": 3.2e9, "DSA815": 1.5e9})
    noise_dbm_hz = -138.0
    headers = MappingProxyType(
        _USUAL_HEADERS | {"reference": "DISPlay:WINdow:TRACe:Y:SCALe:RLEVel"}
    )

    def as_text(self, levels: list[float]) -> str:
        return as_block(",".join(f" {level:.6e}" for level in levels), digits=9)

    def operation_complete(self, _: str) -> Work:
        """It answers at once."""
        yield 0.0
        return "0" if self.sweeping else "1"


class Ssa3000x(SpectrumAnalyser):
    identity = "Siglent Technologies,{model},SIMULATED,3.2.2.5.1"
    model = "SSA3075X Plus"
    top_hz = MappingProxyType({"SSA3075X Plus": 7.5e9, "SSA3032X": 3.2e9, "SSA3021X": 2.1e9})
    noise_dbm_hz = -139.0
    points = 751
    error_query = "*ESR?"
    headers = MappingProxyType(
        _USUAL_HEADERS
        | _DETECTOR_OF_A_TRACE
        | {
            "bandwidth": "[SENSe:]BWIDth[:RESolution]",
            "video": "[SENSe:]BWIDth:VIDeo",
            "trace": "1",
        }
    )

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.setting("sweeps", "[SENSe:]SWEep:COUNt", number(1, 99_999), 1)
        self.setting("normalised", "CALCulate:NTData[:STATe]", switch, False)
        means = one_of("LOGPower", "POWer", "VOLTage")
        self.setting("mean_of", "[SENSe:]AVERage:TYPE", means, "LOGP")
        self.on("[SENSe:]FREQuency:SPAN:ZERO", lambda _: self.settings.update(span_hz=0.0))

    def offset_db(self) -> float:
        return super().offset_db() + (20.0 if self.settings["normalised"] else 0.0)

    def as_text(self, levels: list[float]) -> str:
        return super().as_text(levels) + ",\0"

    def error_entry(self, error: ScpiError) -> str:
        if error.code == 0:
            return "0"
        return str(COMMAND_ERROR if error.code > -200 else EXECUTION_ERROR)
