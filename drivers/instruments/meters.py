"""Power meters in their two roles: on the motor's supply, and behind the receiving antenna."""

import math
from typing import NamedTuple

from ...configs.schema import Config
from ...configs.schema.devices import Role
from ...configs.schema.profiles import (
    UNKNOWN_APERTURE_S,
    MeterProfile,
    SensorProfile,
    SupplyProfile,
)
from ...physics.units import dbm_to_w
from ..errors import ReadingError, SetupError
from ..interfaces import Clock, Link, Reading
from .dialogue import Dialogue
from .digitiser import ScpiDigitiser
from .replies import BadReplyError, RefusalError, is_measurement, parse_first_number, parse_number

NEAR_FLOOR_DB = 10  # closer than this, noise and zero drift can be a tenth of the reading
MAX_CREDIBLE_DBM = 100
POLL_S = 0.01
MAX_JITTER_S = 0.05  # an exchange that much slower than the quickest was held up on the way


class Sample(NamedTuple):
    """A number in the meter's own unit, and the times around the exchange that brought it."""

    value: float
    asked_s: float
    answered_s: float
    updated_after_s: float = -math.inf  # of a meter that runs freely

    @property
    def exchange_s(self) -> float:
        return self.answered_s - self.asked_s


class ScpiMeter:
    """What both roles share: set-up, fresh samples, and the stretch of time that each covers."""

    def __init__(
        self, link: Link, clock: Clock, config: Config, role: Role, profile: MeterProfile
    ) -> None:
        settings = getattr(config.devices, role)
        self._clock, self._timing = clock, profile
        self._quickest_s = math.inf
        self._fields = _fields(profile, settings.channel, config.link.frequency_hz)
        self._dialogue = Dialogue(link, clock, profile, role, settings.timeout_s)
        self.aperture_s, self.reading_s = self._pace(exchange_s=0.0)
        self.cautions: list[str] = []
        self.identity = self._dialogue.identify()
        self._dialogue.retry(self._dialogue.get_in_step)  # now, so that the first reading is prompt
        self._set_up()

    def _set_up(self) -> None:
        for command in self._timing.setup:
            self._dialogue.configure(self._fill(command))

    def _fill(self, command: str) -> str:
        return command.format_map(self._fields)

    def _fresh_sample(self) -> Sample:
        profile = self._timing
        for query in profile.await_update:
            parse_number(self._dialogue.query(self._fill(query), self.aperture_s))
        sample = (
            self._next_update() if profile.update_s else self._sample(profile.read, profile.fetch)
        )
        self._quickest_s = min(self._quickest_s, sample.exchange_s)
        self.aperture_s, self.reading_s = self._pace(self._quickest_s)
        return sample

    def _next_update(self) -> Sample:
        """Poll a meter that runs freely: a change in its value shows when it measured."""
        profile, clock = self._timing, self._clock
        clock.sleep(profile.assumed_aperture_s)  # no later average began too early
        first = previous = self._sample(profile.read, profile.fetch)
        due_s = first.answered_s - profile.pause_s + profile.update_s
        while True:
            clock.sleep(min(previous.asked_s + POLL_S, due_s) - clock.now_s())
            sample = self._sample(profile.read, profile.fetch)
            if sample.value != first.value:
                return sample._replace(updated_after_s=previous.asked_s)
            if sample.asked_s >= due_s - 1e-9:  # it has measured the same again
                return sample._replace(updated_after_s=first.asked_s)
            previous = sample

    def _sample(self, read: str, fetch: str | None) -> Sample:
        parse = parse_first_number if self._timing.first_of_list else parse_number
        asked_s = self._clock.now_s()
        reply = self._dialogue.query(self._fill(read), 1.25 * self._timing.reading_s)
        sample = Sample(parse(reply), asked_s, self._clock.now_s())
        if fetch and (again := self._dialogue.query(self._fill(fetch))) != reply:
            raise BadReplyError(f"sent {reply[:60]!r} and then {again[:60]!r} for one reading")
        return sample

    def _require_data(self, value: float, is_data: bool, advice: str) -> None:
        if not is_data:
            errors = "".join(f" ({entry})" for entry in self._dialogue.take_errors()[:1])
            raise ReadingError(
                f"{self._dialogue.name} sent {value:g}, which is an overflow or not a "
                f"number{errors}. {advice}"
            )

    def _window_s(self, sample: Sample) -> tuple[float, float]:
        """When the meter averaged; where that is in doubt, the stretch that surely holds it."""
        profile = self._timing
        if profile.await_update:
            return sample.answered_s - self.aperture_s, sample.answered_s
        if profile.update_s:
            start_s = sample.updated_after_s - profile.assumed_aperture_s
            return start_s, sample.answered_s - profile.pause_s
        spare_s = sample.exchange_s - profile.delay_s - self.aperture_s
        if profile.aperture_s is None or not 0 < spare_s < MAX_JITTER_S:
            return sample.asked_s, sample.answered_s
        end_s = sample.answered_s - spare_s / 2  # query and reply take about equally long
        return end_s - self.aperture_s, end_s

    def _pace(self, exchange_s: float) -> tuple[float, float]:
        """`aperture_s` and `reading_s`, given how quickly the meter has been seen to answer."""
        profile = self._timing
        known_s = profile.aperture_s or exchange_s or UNKNOWN_APERTURE_S
        if profile.update_s:
            stale_s = known_s + profile.update_s
            return stale_s, stale_s + 3 * max(exchange_s - profile.pause_s, 0.0)  # polls overrun
        waiting_s = known_s if profile.await_update else 0.0
        return known_s, waiting_s + max(profile.delay_s + known_s, exchange_s)


class SupplyMeter(ScpiMeter):
    floor_dbm, max_input_dbm = -math.inf, math.inf

    def __init__(self, link: Link, clock: Clock, config: Config, profile: SupplyProfile) -> None:
        self._profile = profile
        super().__init__(link, clock, config, "motor_meter", self._profile)
        self.digitiser = profile.digitiser and ScpiDigitiser(
            self._dialogue, clock, profile.digitiser, self._fields, self._set_up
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

    def _read_once(self) -> tuple[Reading, bool]:
        profile = self._profile
        sample = self._fresh_sample()  # the current comes first: it changes, the voltage does not
        factors = [sample.value]
        if profile.read_voltage:
            factors.append(self._sample(profile.read_voltage, profile.fetch_voltage).value)
        for value in factors:
            self._require_data(value, is_measurement(value), "Check its range and its wiring.")
        self._dialogue.check_errors(self._fill(profile.read))
        usual_s = self.aperture_s if profile.await_update else self._quickest_s
        held_up = abs(sample.exchange_s - usual_s) > MAX_JITTER_S
        return Reading(math.prod(factors), *self._window_s(sample)), held_up


class RfSensor(ScpiMeter):
    def __init__(self, link: Link, clock: Clock, config: Config, profile: SensorProfile) -> None:
        self._profile = profile
        self._may_zero = config.devices.rf_meter.zero
        self.floor_dbm, self.max_input_dbm = profile.floor_dbm, profile.max_input_dbm
        self.digitiser = None
        super().__init__(link, clock, config, "rf_meter", self._profile)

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
            raise ReadingError(
                f"{self._dialogue.name} could not be zeroed: it {error.__cause__}. Turn off every "
                "source that reaches it, or set `devices.rf_meter.zero: false`."
            ) from error

    def _read_once(self) -> Reading:
        profile = self._profile
        sample = self._fresh_sample()
        value, in_dbm = sample.value, profile.unit == "dBm"
        is_data = is_measurement(value) and not (in_dbm and value > MAX_CREDIBLE_DBM)
        self._require_data(value, is_data, "Check the sensor, and the power that reaches it.")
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
                "front of the sensor."
            ) from refusal


def _fields(profile: MeterProfile, channel: int, frequency_hz: float) -> dict[str, str]:
    aperture_s = profile.assumed_aperture_s
    return {
        "frequency_hz": f"{frequency_hz:.0f}",
        "channel": str(channel),
        "aperture_s": f"{aperture_s:.6g}",
        "aperture_ms": f"{aperture_s * 1e3:.6g}",
        "count": str(round(aperture_s / (profile.aperture_step_s or aperture_s))),
    }
