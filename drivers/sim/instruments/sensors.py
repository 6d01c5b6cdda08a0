"""Simulated RF power meters. Each starts as an earlier user might have left it."""

import math

from ....configs.schema.devices import Role
from ....physics.units import dbm_to_w, from_db, w_to_dbm
from ..world import World
from .arguments import number, one_of, switch
from .scpi import OVERFLOW, Instrument, ScpiError, Work

NOT_A_NUMBER = 9.91e37
RESPONSE_DB_PER_GHZ = 0.1  # the error of a sensor that corrects for the wrong frequency


class Sensor(Instrument):
    noise_w: float  # of one short reading, with no power applied

    def detect_w(self, start_s: float, averages: float = 1.0) -> float:
        """What the detector makes of the power since a time."""
        true_w = self.world.sensor_w(start_s, self.now_s)
        scatter = from_db(self.noise(self.world.config.sim.rf_noise_db))
        return true_w * scatter + self.noise(self.noise_w / math.sqrt(averages))


class PlainSensor(Sensor):
    identity = "mastage,plain RF meter,SIMULATED,1.0"
    noise_w = 1e-13

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.on("READ?", self._read)

    def _read(self, _: str) -> Work:
        start_s = self.now_s
        yield self.world.config.devices.rf_meter.aperture_s or 0.02
        dbm = max(w_to_dbm(abs(self.detect_w(start_s))), -200.0)
        return f"{OVERFLOW if self.overflowing else dbm:+.8E}"


class ZeroedSensor(Sensor):
    """A maker's sensor: it has a zero that drifts, and a response that depends on frequency."""

    frequency_range_hz: tuple[float, float]
    overload_dbm: float
    zero_s: float
    offset_header: str

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.accept_common_commands()
        self.result_w: float | None = None
        self._zero_error_w = self.unless_ideal(2 * self.noise_w)
        frequency = number(*self.frequency_range_hz)
        self.setting("frequency_hz", "[SENSe[1]:]FREQuency[:CW]", frequency, 50e6)
        self.setting("offset_on", self.offset_header, switch, True)
        self.setting("continuous", "INITiate[1]:CONTinuous", switch, True)
        self.setting("source", "TRIGger[1]:SOURce", one_of("IMMediate", "BUS", "EXTernal"), "BUS")
        self.setting("averaging", "[SENSe[1]:]AVERage[:STATe]", switch, True)
        self.setting("auto_count", "[SENSe[1]:]AVERage:COUNt:AUTO", switch, True)
        self.setting("count", "[SENSe[1]:]AVERage:COUNt", number(1, 1024), 4)
        self.setting("unit", "UNIT[1]:POWer", one_of("W", "DBM"), "DBM")
        self.setting("format", "FORMat[:DATA]", one_of("ASCii", "REAL"), "ASC")
        self.on("CALibration[1]:ZERO:AUTO", self._zero)

    @property
    def averages(self) -> int:
        if not self.settings["averaging"]:
            return 1
        return 64 if self.settings["auto_count"] else round(self.settings["count"])

    @property
    def sees_input_while_zeroing(self) -> bool:
        return True

    def require_idle_trigger(self) -> None:
        if self.settings["continuous"]:
            raise ScpiError(-213, "Init ignored")
        if self.settings["source"] != "IMM":
            raise ScpiError(-214, "Trigger deadlock")

    def store_result(self, start_s: float) -> None:
        power_w = self.detect_w(start_s, self.averages) + self._zero_error_w
        if power_w > dbm_to_w(self.overload_dbm) and self.unless_ideal(1):
            self.errors.append(ScpiError(-231, "Data questionable;Input Overload"))
        mistuned_ghz = (self.settings["frequency_hz"] - self.world.config.link.frequency_hz) / 1e9
        offset_db = 10.0 if self.settings["offset_on"] else 0.0
        self.result_w = power_w * from_db(offset_db + RESPONSE_DB_PER_GHZ * mistuned_ghz)
        if self.overflowing:
            self.result_w = math.inf

    def result(self) -> float:
        if self.result_w is None:
            raise ScpiError(-230, "Data corrupt or stale")
        if self.result_w == math.inf:
            return OVERFLOW
        if self.settings["unit"] == "W":
            return self.result_w
        return w_to_dbm(self.result_w) if self.result_w > 0 else NOT_A_NUMBER

    def _zero(self, argument: str) -> Work:
        one_of("ONCE")(argument)
        yield self.unless_ideal(self.zero_s)
        applied_w = self.world.sensor_w(self.now_s, self.now_s)
        if self.sees_input_while_zeroing and applied_w > 10 * self.noise_w:
            self.errors.append(ScpiError(-231, "Data questionable;ZERO ERROR"))
        else:
            self._zero_error_w = 0.0


class KeysightMeter(ZeroedSensor):
    offset_header = "[SENSe[1]:]CORRection:GAIN2:STATe"
    sample_s: float  # at the normal rate
    settling_s = 0.005

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.setting("rate", "[SENSe[1]:]MRATe", one_of("NORMal", "DOUBle", "FAST"), "DOUB")
        self.setting("settled", "TRIGger[1]:DELay:AUTO", switch, False)
        self.on("READ[1]?", self._read)
        self.on("FETCh[1]?", lambda _: f"{self.result():+.8E}")

    def _read(self, _: str) -> Work:
        self.require_idle_trigger()
        sample_s = self.sample_s / {"NORM": 1, "DOUB": 2, "FAST": 5}[self.settings["rate"]]
        filter_s = self.averages * sample_s
        # Without the trigger delay, one new sample joins a filter that is full of old ones.
        yield self.unless_ideal(self.settling_s) + (
            filter_s if self.settings["settled"] else sample_s
        )
        self.store_result(self.now_s - filter_s)
        return f"{self.result():+.8E}"


class U2000(KeysightMeter):
    identity = "Agilent Technologies,U2000A,SIMULATED,A1.03.06"
    frequency_range_hz = (10e6, 18e9)
    overload_dbm = 20.5
    noise_w = 3e-10
    sample_s = 0.04
    zero_s = 10.0

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.setting("zero_type", "CALibration[1]:ZERO:TYPE", one_of("INTernal", "EXTernal"), "EXT")

    @property
    def sees_input_while_zeroing(self) -> bool:
        return self.settings["zero_type"] == "EXT"


class N1913A(KeysightMeter):
    """With an E9300A sensor."""

    identity = "Agilent Technologies,N1913A,SIMULATED,A1.01.07"
    frequency_range_hz = (1e3, 1e12)
    overload_dbm = 20.5
    noise_w = 3e-10
    sample_s = 0.05
    settling_s = 0.02
    zero_s = 10.0


class Nrp(ZeroedSensor):
    """It measures in the background, and `FETCh?` gives the last result, however old."""

    identity = "ROHDE&SCHWARZ,NRP18S,SIMULATED,02.50"
    offset_header = "[SENSe[1]:]CORRection:OFFSet:STATe"
    frequency_range_hz = (0.0, 110e9)
    overload_dbm = 23.5
    noise_w = 4e-11
    zero_s = 4.0
    CHOPPER_PAUSE_S = 100e-6

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self._done_s = 0.0
        self.setting("function", "[SENSe[1]:]FUNCtion", one_of('"POWer:AVG"'), '"POW:AVG"')
        self.setting("aperture_s", "[SENSe[1]:][POWer:][AVG:]APERture", number(8e-6, 2), 0.02)
        self.setting("filter", "[SENSe[1]:]AVERage:TCONtrol", one_of("MOVing", "REPeat"), "MOV")
        self.on("INITiate[:IMMediate]", self._initiate)
        self.on("*WAI", self._wait)
        self.on("FETCh[1][:SCALar][:POWer][:AVG]?", lambda _: f"{self.result():.6E}")

    def _initiate(self, _: str) -> None:
        self.require_idle_trigger()
        phase_s = self.settings["aperture_s"] + self.unless_ideal(self.CHOPPER_PAUSE_S)
        filter_s = 2 * self.averages * phase_s
        self._done_s = self.now_s + (filter_s if self.settings["filter"] == "REP" else 2 * phase_s)
        self.world.timeline.at(self._done_s, lambda: self.store_result(self.now_s - filter_s))

    def _wait(self, _: str) -> Work:
        yield self._done_s - self.now_s + 1e-9  # until just after the result is stored
