"""Power meters in their two roles: on the motor's supply, and behind the receiving antenna."""

import math
from statistics import fmean

from ...configs.schema import Config
from ...configs.schema.profiles import SensorProfile, SupplyProfile
from ...physics.units import dbm_to_w, w_to_dbm
from ..errors import ReadingError, SetupError
from ..interfaces import Clock, Link, Reading
from .digitiser import ScpiDigitiser
from .replies import (
    RefusalError,
    is_error_entry,
    is_measurement,
    parse_error_code,
    parse_number,
    parse_trace,
)
from .scpi_meter import MAX_JITTER_S, Sample, ScpiMeter

NEAR_FLOOR_DB = 10  # closer than this, noise and zero drift can be a tenth of the reading
MAX_CREDIBLE_DBM = 100
LEAST_CREDIBLE_DBM = -300


class SupplyMeter(ScpiMeter[SupplyProfile]):
    floor_dbm, max_input_dbm = -math.inf, math.inf

    def __init__(self, link: Link, clock: Clock, config: Config, profile: SupplyProfile) -> None:
        super().__init__(link, clock, config, "motor_meter", profile)
        self.digitiser = profile.digitiser and ScpiDigitiser(
            self._dialogue, clock, profile.digitiser, self._fields, self._setup
        )

    def read(self) -> Reading:
        if self.digitiser:
            self.digitiser.stand_down()
        reading, held_up = self._dialogue.retry(self._read_once, ReadingError)
        if held_up:  # nobody can tell whether the query or the reply was late
            reading, _ = self._dialogue.retry(self._read_once, ReadingError)
        return reading

    def zero(self) -> None:
        """A supply's meter has no zero to set."""

    @property
    def update_s(self) -> float:
        """The period of a meter that measures by its own clock; 0 if it measures when asked."""
        return self.aperture_s if self._profile.await_update else self._profile.update_s

    @property
    def average_s(self) -> float:
        """`aperture_s`, less the doubt about when the average was taken."""
        return self._profile.aperture_s or self.aperture_s

    def latest_w(self) -> float:
        """With no wait for a meter's own clock, so it may hold power from before the call."""
        if not self.update_s:
            return self.read().power_w
        read, fetch = self._profile.read, self._profile.fetch
        return self._dialogue.retry(lambda: self._watts(self._sample(read, fetch)), ReadingError)

    def _watts(self, sample: Sample) -> float:
        profile, factors = self._profile, [sample.value]
        if profile.read_voltage:
            factors.append(self._sample(profile.read_voltage, profile.fetch_voltage).value)
        for value in factors:
            self._require_data(value, is_measurement(value), "Check its range and its wiring.")
        return math.prod(factors)

    def _read_once(self) -> tuple[Reading, bool]:
        profile = self._profile
        sample = self._fresh_sample()  # the current comes first: it changes, the voltage does not
        power_w = self._watts(sample)
        self._dialogue.check_errors(self._fill(profile.read))
        usual_s = self.aperture_s if profile.await_update else self._quickest_s
        held_up = abs(sample.exchange_s - usual_s) > MAX_JITTER_S
        return Reading(power_w, *self._window_s(sample)), held_up


class RfSensor(ScpiMeter[SensorProfile]):
    digitiser = None

    def __init__(self, link: Link, clock: Clock, config: Config, profile: SensorProfile) -> None:
        super().__init__(link, clock, config, "rf_meter", profile)
        assert config.devices.rf_meter is not None
        self._may_zero = config.devices.rf_meter.zero
        self.floor_dbm, self.max_input_dbm = self._profile.floor_dbm, self._profile.max_input_dbm

    def read(self) -> Reading:
        return self._dialogue.retry(self._read_once, ReadingError)

    def zero(self) -> None:
        if self._profile.zero is None or not self._may_zero:
            return
        command = self._fill(self._profile.zero)

        def attempt() -> None:
            parse_number(self._dialogue.query(command, self._profile.zero_s))
            self._dialogue.check_errors(command)

        try:
            self._dialogue.retry(attempt, ReadingError)
        except ReadingError as error:
            raise self._not_zeroed(str(error.__cause__)) from error
        if query := self._profile.zero_error:
            entry = self._dialogue.ask_if_known(self._fill(query))
            if entry and is_error_entry(entry) and parse_error_code(entry):
                raise self._not_zeroed(f"answered `{query}` with {entry}")

    def _not_zeroed(self, why: str) -> ReadingError:
        return ReadingError(
            f"{self._dialogue.name} could not be zeroed: it {why}. Turn off every source that "
            "reaches it, or set `devices.rf_meter.zero: false`."
        )

    def _parse(self, reply: str) -> float:
        if not self._profile.trace:
            return super()._parse(reply)
        levels = parse_trace(reply)
        if no_data := [level for level in levels if not self._is_data(level)]:
            return no_data[0]
        if self._profile.unit == "W":
            return fmean(levels)
        return w_to_dbm(fmean(dbm_to_w(max(level, LEAST_CREDIBLE_DBM)) for level in levels))

    def _is_data(self, value: float) -> bool:
        return is_measurement(value) and (self._profile.unit == "W" or value <= MAX_CREDIBLE_DBM)

    def _read_once(self) -> Reading:
        profile = self._profile
        sample = self._fresh_sample()
        value, in_dbm = sample.value, profile.unit == "dBm"
        self._require_data(value, self._is_data(value), "Check it, and the power that reaches it.")
        self._check_errors()
        power_w = dbm_to_w(value) if in_dbm else max(value, 0.0)  # noise can dip below zero
        near_floor = power_w < dbm_to_w(profile.floor_dbm + NEAR_FLOOR_DB)
        return Reading(power_w, *self._window_s(sample), near_floor)

    def _check_errors(self) -> None:
        try:
            self._dialogue.check_errors(self._fill(self._profile.read))
        except RefusalError as refusal:
            if "overload" not in str(refusal).lower():
                raise
            raise SetupError(  # trying again would only keep the sensor under too much power
                f"{self._dialogue.name} {refusal}. Lower `link.probe_power_dbm`, or the gain in "
                "front of the sensor.",
                code="overload",
            ) from refusal
