"""The shape of an instrument profile: what to send to one family of instruments, and its limits."""

import math
import re
from fnmatch import fnmatchcase
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from .base import Decibels, Number, OneLine, Positive, Section, Whole

UNKNOWN_APERTURE_S = 0.02  # a guess for estimates, until a reading has been timed
MAX_WAIT_S = 600.0
_SETUP_FIELDS = ("frequency_hz", "channel", "aperture_s", "aperture_ms", "count")
_SETUP_FIELDS += ("reference_dbm", "attenuation_db")
REFERENCE_MARGIN_DB = 5  # an overload must still read as one
MIXER_DBM = -10  # the most that a spectrum analyser takes without compressing


def with_fields(*names: str) -> AfterValidator:
    """Allow these `{fields}` in a command. Only numbers ever fill them."""

    def check(command: str) -> str:
        literal = re.sub("|".join(rf"\{{{name}\}}" for name in names), "", command)
        if not re.fullmatch(r"[ -z|~]+", literal):
            fields = "".join(f", {{{name}}}" for name in names)
            raise ValueError(f"should be one line of ASCII, with no other fields than{fields[1:]}")
        if command.startswith("expect ") and " = " not in command:
            raise ValueError("should read `expect QUERY = VALUE`")
        return command

    return AfterValidator(check)


MeterCommand = Annotated[str, with_fields(*_SETUP_FIELDS)]
DigitiserCommand = Annotated[str, with_fields("channel", "points", "interval_s")]
GeneratorCommand = Annotated[str, with_fields("frequency_hz")]
Wait = Annotated[Number, Field(ge=0, le=MAX_WAIT_S)]
Hertz = Annotated[Number, Field(ge=0)]
PlainCommand = Annotated[str, Field(pattern=r"^[ -~]+$")]
Terminator = Literal["\n", "\r\n", "\r", "\0", ""]


class Variant(Section):
    """Where some models differ from their profile."""

    models: tuple[OneLine, ...]  # whole names, in which `*` stands for anything
    min_frequency_hz: Hertz | None = None
    max_frequency_hz: Hertz | None = None
    floor_dbm: Decibels | None = None
    max_input_dbm: Decibels | None = None
    min_dbm: Decibels | None = None
    max_dbm: Decibels | None = None
    model_setup: tuple[PlainCommand, ...] | None = None

    @property
    def changes(self) -> dict[str, object]:
        return self.model_dump(exclude={"models"}, exclude_none=True)


class Dialect(Section):
    """What holds for an instrument in any role."""

    models: tuple[OneLine, ...] = ()  # its identity holds one of these; empty accepts any
    simulate_as: OneLine = "scpi"
    terminator: Terminator = "\n"
    other_terminators: tuple[Terminator, ...] = ()  # tried in turn, if the instrument stays silent
    pause_s: Wait = 0  # after each line sent
    error_query: PlainCommand = "SYST:ERR?"
    min_frequency_hz: Hertz = 0
    max_frequency_hz: Annotated[Number, Field(gt=0)] = 1e13
    variants: tuple[Variant, ...] = ()
    model_query: PlainCommand | None = None  # names the variant, if the identity does not
    model_setup: tuple[PlainCommand, ...] = ()  # sent before `setup`; a variant may replace it

    @property
    def reply_end(self) -> str:
        return "\r" if self.terminator == "\r" else "\n"

    def covers(self, frequency_hz: float) -> bool:
        return self.min_frequency_hz <= frequency_hz <= self.max_frequency_hz

    @property
    def each_model(self) -> list[Self]:
        """The profile as it stands, and as it holds for each variant."""
        return [self, *(self.model_copy(update=variant.changes) for variant in self.variants)]

    def for_model(self, identity: str) -> Self | None:
        """The profile as it holds for the first variant that a field of the identity names."""
        names = [field.strip(' "').upper() for field in identity.split(",")]
        for variant in self.variants:
            if any(fnmatchcase(name, model.upper()) for name in names for model in variant.models):
                return self.model_copy(update=variant.changes)
        return None

    @model_validator(mode="after")
    def _variants_suit_the_role(self) -> Self:
        changed = {key for variant in self.variants for key in variant.changes}
        if foreign := changed - type(self).model_fields.keys():
            raise ValueError(f"a variant has `{min(foreign)}`, which this role has not")
        return self


class MeterProfile(Dialect):
    setup: tuple[MeterCommand, ...] = ()
    await_update: tuple[MeterCommand, ...] = ()  # queries; the last returns as an average begins
    start: MeterCommand | None = None  # begins a sweep; `read` follows once `*OPC?` gives 1
    read: MeterCommand
    fetch: MeterCommand | None = None  # repeats the last reply, to catch a damaged digit
    first_of_list: bool = False
    channels: Annotated[Whole, Field(ge=1)] = 1
    aperture_s: Positive | None = None  # null: unknown, so the whole exchange counts
    aperture_step_s: Positive | None = None  # the time that each {count} adds
    max_count: Annotated[Whole, Field(ge=1)] = 1024
    apertures_s: tuple[Positive, ...] = ()  # if only these times are on offer
    delay_s: Wait = 0  # from the query to the start of the average
    update_s: Wait = 0  # if it runs freely: how old the value in a reply can be

    @property
    def assumed_aperture_s(self) -> float:
        return self.aperture_s or UNKNOWN_APERTURE_S

    @property
    def reading_s(self) -> float:
        """About how long one reading takes."""
        averages = 2 if self.await_update else 1
        return self.update_s + self.delay_s + averages * self.assumed_aperture_s + 2 * self.pause_s

    @property
    def longest_aperture_s(self) -> float:
        counted_s = self.aperture_step_s * self.max_count if self.aperture_step_s else MAX_WAIT_S
        return max(self.apertures_s, default=counted_s)

    def fields(self, channel: int, frequency_hz: float) -> dict[str, str]:
        """What fills the `{fields}` of its commands."""
        aperture_s, top_dbm = self.assumed_aperture_s, self._top_dbm() + REFERENCE_MARGIN_DB
        return {
            "frequency_hz": f"{frequency_hz:.0f}",
            "channel": str(channel),
            "aperture_s": f"{aperture_s:.6g}",
            "aperture_ms": f"{aperture_s * 1e3:.6g}",
            "count": str(round(aperture_s / (self.aperture_step_s or aperture_s))),
            "reference_dbm": f"{top_dbm:g}",
            "attenuation_db": str(10 * max(math.ceil((top_dbm - MIXER_DBM) / 10), 0)),
        }

    def _top_dbm(self) -> float:
        return 0.0

    def aperture_of_at_least(self, wanted_s: float) -> float:
        if self.apertures_s:
            return min(offered_s for offered_s in self.apertures_s if offered_s >= wanted_s)
        if self.aperture_step_s:
            count = math.ceil(round(wanted_s / self.aperture_step_s, 6))
            return self.aperture_step_s * max(count, 1)
        return wanted_s


class DigitiserProfile(Section):
    """How a supply records its current from a trigger on."""

    abort: DigitiserCommand
    read_voltage: DigitiserCommand
    fetch_voltage: DigitiserCommand | None = None
    arm: tuple[DigitiserCommand, ...]
    status: DigitiserCommand  # a query, whose reply has `ready_bit` set once a trigger would count
    ready_bit: Annotated[Whole, Field(ge=0, le=15)]
    trigger: DigitiserCommand
    fetch: DigitiserCommand  # amperes, with commas between them
    fetch_mean: DigitiserCommand | None = None
    interval_step_s: Positive
    max_points: Annotated[Whole, Field(ge=2, le=4000)] = 500

    def sampling(self, duration_s: float) -> tuple[int, float]:
        """The points and their interval: as fine as can be, and hardly longer than asked."""
        steps = max(math.ceil(duration_s / self.interval_step_s / self.max_points), 1)
        interval_s = steps * self.interval_step_s
        return max(math.ceil(duration_s / interval_s), 2), interval_s


class SupplyProfile(MeterProfile):
    unit: Literal["W", "A"] = "W"
    read_voltage: MeterCommand | None = None
    fetch_voltage: MeterCommand | None = None
    digitiser: DigitiserProfile | None = None

    @property
    def reading_s(self) -> float:
        voltage_s = self.pause_s + (0 if self.update_s else self.assumed_aperture_s)
        return super().reading_s + (voltage_s if self.read_voltage else 0)

    @model_validator(mode="after")
    def _gives_watts(self) -> Self:
        if (self.unit == "A") != (self.read_voltage is not None):
            raise ValueError("`unit: A` and `read_voltage` go together")
        return self


class SensorProfile(MeterProfile):
    unit: Literal["W", "dBm"] = "dBm"
    trace: bool = False  # the reply lists levels, and the reading is their mean power
    floor_dbm: Decibels
    max_input_dbm: Decibels
    zero: MeterCommand | None = None  # a query that returns once zeroing is over
    zero_s: Wait = 30
    zero_error: MeterCommand | None = None  # a query that gives 0 unless zeroing has failed

    def _top_dbm(self) -> float:
        return self.max_input_dbm


class GeneratorProfile(Dialect):
    setup: tuple[GeneratorCommand, ...] = ()
    min_dbm: Decibels
    max_dbm: Decibels
    set_frequency: GeneratorCommand
    get_frequency: GeneratorCommand
    set_level: Annotated[str, with_fields("level_dbm")]
    get_level: GeneratorCommand
    get_frequency_range: tuple[GeneratorCommand, GeneratorCommand] | None = None
    get_level_range: tuple[GeneratorCommand, GeneratorCommand] | None = None
    get_limits: tuple[GeneratorCommand, ...] = ()  # people's caps: `QUERY`, or `QUERY if ON?`
    rf_on: GeneratorCommand
    rf_off: GeneratorCommand
    get_output: GeneratorCommand
    await_settled: GeneratorCommand | None = None  # a query that returns once the output is steady

    @model_validator(mode="after")
    def _has_a_range(self) -> Self:
        if self.min_dbm > self.max_dbm:
            raise ValueError("`min_dbm` lies above `max_dbm`")
        return self
