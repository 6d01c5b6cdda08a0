"""What simulated RF power meters share. Each starts as an earlier user might have left it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ....configs.schema.devices import Role
from ....physics.units import dbm_to_w, from_db, to_db, w_to_dbm
from ..world import World
from .arguments import number, one_of, switch
from .scpi import OVERFLOW, Instrument, ScpiError, Work

NOT_A_NUMBER = 9.91e37
RESPONSE_DB_PER_GHZ = 0.1  # the error of a sensor that corrects for the wrong frequency


class Ratings(NamedTuple):
    floor_dbm: float
    top_dbm: float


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
        meter = self.world.config.devices.rf_meter
        yield (meter and meter.aperture_s) or 0.02
        dbm = max(w_to_dbm(abs(self.detect_w(start_s))), -200.0)
        return f"{OVERFLOW if self.overflowing else dbm:+.8E}"


class ZeroedSensor(Sensor):
    """A maker's sensor: it has a zero that drifts, and a response that depends on frequency."""

    ratings: Mapping[str, Ratings]  # by model; any other has the first one's
    zero_s: float
    offset_header: str

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.accept_common_commands()
        self.rated = self.ratings.get(self.model) or next(iter(self.ratings.values()))
        self.noise_w = 0.3 * dbm_to_w(self.rated.floor_dbm)
        self.result_w: float | None = None
        self.awaiting_trigger = False
        self._zero_error_w = self.unless_ideal(2 * self.noise_w)
        self.setting("frequency_hz", "[SENSe[1]:]FREQuency[:CW]", number(1e3, 1e12), 50e6)
        self.setting("duty_percent", "[SENSe[1]:]CORRection:DCYCle", number(0.001, 99.999), 1.0)
        self.setting("duty_on", "[SENSe[1]:]CORRection:DCYCle:STATe", switch, False)
        self.setting("offset_on", self.offset_header, switch, True)
        self.setting("continuous", "INITiate[1]:CONTinuous", switch, True)
        self.setting("source", "TRIGger[1]:SOURce", one_of("IMMediate", "BUS", "EXTernal"), "BUS")
        self.setting("averaging", "[SENSe[1]:]AVERage[:STATe]", switch, True)
        self.setting("auto_count", "[SENSe[1]:]AVERage:COUNt:AUTO", switch, True)
        self.setting("count", "[SENSe[1]:]AVERage:COUNt", number(1, 1024), 4)
        self.setting("unit", "UNIT[1]:POWer", one_of("W", "DBM"), "DBM")
        self.setting("format", "FORMat[:DATA]", one_of("ASCii", "REAL"), "ASC")
        self.on("CALibration[1]:ZERO:AUTO", self._zero)
        self.on("ABORt[1]", self._abort)

    @property
    def averages(self) -> int:
        if not self.settings["averaging"]:
            return 1
        return 64 if self.settings["auto_count"] else round(self.settings["count"])

    @property
    def sees_input_while_zeroing(self) -> bool:
        return True

    def correction_db(self) -> float:
        """What its settings add to the true level."""
        settings = self.settings
        mistuned_ghz = (settings["frequency_hz"] - self.world.config.link.frequency_hz) / 1e9
        duty_db = to_db(100 / settings["duty_percent"]) if settings["duty_on"] else 0.0
        return RESPONSE_DB_PER_GHZ * mistuned_ghz + duty_db + (10 if settings["offset_on"] else 0)

    def saturation_w(self) -> float:
        """Where the range that it is held in ends."""
        return math.inf

    def initiate(self) -> bool:
        """False if it now awaits a trigger, which never comes."""
        if self.settings["continuous"] or self.awaiting_trigger:
            raise ScpiError(-213, "Init ignored")
        self.awaiting_trigger = self.settings["source"] != "IMM"
        return not self.awaiting_trigger

    def note_zeroing(self, failed: bool) -> None:
        if failed:
            self.errors.append(ScpiError(-231, "Data questionable;ZERO ERROR"))

    def store_result(self, start_s: float) -> None:
        power_w = self.detect_w(start_s, self.averages) + self._zero_error_w
        if power_w > dbm_to_w(self.rated.top_dbm + 0.5) and self.unless_ideal(1):
            self.errors.append(ScpiError(-231, "Data questionable;Input Overload"))
        self.result_w = min(power_w, self.saturation_w()) * from_db(self.correction_db())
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

    def _abort(self, _: str) -> None:
        self.awaiting_trigger = False

    def _zero(self, argument: str) -> Work:
        one_of("ONCE")(argument)
        yield self.unless_ideal(self.zero_s)
        applied_w = self.world.sensor_w(self.now_s, self.now_s)
        failed = self.sees_input_while_zeroing and applied_w > 10 * self.noise_w
        self.note_zeroing(failed)
        if not failed:
            self._zero_error_w = 0.0
