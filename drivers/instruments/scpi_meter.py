"""What every meter shares: its set-up, fresh samples, and the stretch of time that each covers."""

import math
from typing import Generic, NamedTuple, TypeVar

from ...configs.schema import Config
from ...configs.schema.devices import Role
from ...configs.schema.instruments import Meter
from ...configs.schema.profiles import UNKNOWN_APERTURE_S, MeterProfile
from ..errors import ReadingError
from ..interfaces import Clock, Link
from .dialogue import Dialogue
from .preparation import fit_to_model, set_up
from .replies import BadReplyError, NoReplyError, parse_number, parse_numbers

POLL_S = 0.01
MAX_JITTER_S = 0.05  # an exchange that much slower than the quickest was held up on the way

AnyMeter = TypeVar("AnyMeter", bound=MeterProfile)


class Sample(NamedTuple):
    """A number in the meter's own unit, and the times around the exchange that brought it."""

    value: float
    asked_s: float
    answered_s: float
    updated_after_s: float = -math.inf  # of a meter that runs freely

    @property
    def exchange_s(self) -> float:
        return self.answered_s - self.asked_s


class ScpiMeter(Generic[AnyMeter]):
    def __init__(
        self, link: Link, clock: Clock, config: Config, role: Role, profile: AnyMeter
    ) -> None:
        settings, frequency_hz = config.devices.instrument(role), config.link.frequency_hz
        assert isinstance(settings, Meter)
        self._clock, self._timeout_s = clock, settings.timeout_s
        self._dialogue = dialogue = Dialogue(link, clock, profile, role, settings.timeout_s)
        self.identity, self.cautions = dialogue.identify(), dialogue.cautions
        dialogue.retry(dialogue.get_in_step)  # now, so that the first reading is prompt
        self._profile = fit_to_model(dialogue, profile, frequency_hz)
        self._fields = self._profile.fields(settings.channel, frequency_hz)
        self._setup = set_up(dialogue, map(self._fill, self._profile.model_setup + profile.setup))
        self._quickest_s = math.inf
        self.aperture_s, self.reading_s = self._pace(exchange_s=0.0)

    def _fill(self, command: str) -> str:
        return command.format_map(self._fields)

    def _fresh_sample(self) -> Sample:
        profile = self._profile
        for query in profile.await_update:
            parse_number(self._dialogue.query(self._fill(query), self.aperture_s))
        if profile.start:
            sample = self._sweep(profile.start)
        elif profile.update_s:
            sample = self._next_update()
        else:
            sample = self._sample(profile.read, profile.fetch)
        self._quickest_s = min(self._quickest_s, sample.exchange_s)
        self.aperture_s, self.reading_s = self._pace(self._quickest_s)
        return sample

    def _sweep(self, start: str) -> Sample:
        """Most analysers hold `*OPC?` back until the sweep is over. Rigol's say 0 meanwhile."""
        profile, clock = self._profile, self._clock
        started_s = clock.now_s()
        self._dialogue.write(self._fill(start))
        clock.sleep(profile.assumed_aperture_s)
        deadline_s = started_s + 1.25 * profile.reading_s + self._timeout_s
        while not parse_number(self._dialogue.query("*OPC?", profile.reading_s / 4)):
            if clock.now_s() > deadline_s:
                raise NoReplyError(f"did not finish the sweep of `{self._fill(start)}`")
            clock.sleep(POLL_S)
        ended_s = clock.now_s()
        return Sample(self._sample(profile.read, profile.fetch).value, started_s, ended_s)

    def _next_update(self) -> Sample:
        """Poll a meter that runs freely: a change in its value shows when it measured."""
        profile, clock = self._profile, self._clock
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
        asked_s = self._clock.now_s()
        reply = self._dialogue.query(self._fill(read), 1.25 * self._profile.reading_s)
        sample = Sample(self._parse(reply), asked_s, self._clock.now_s())
        if fetch and (again := self._dialogue.query(self._fill(fetch))) != reply:
            raise BadReplyError(f"sent {reply[:60]!r} and then {again[:60]!r} for one reading")
        return sample

    def _parse(self, reply: str) -> float:
        return parse_numbers(reply)[0] if self._profile.first_of_list else parse_number(reply)

    def _require_data(self, value: float, is_data: bool, advice: str) -> None:
        if not is_data:
            errors = "".join(f" ({entry})" for entry in self._dialogue.take_errors()[:1])
            raise ReadingError(
                f"{self._dialogue.name} sent {value:g}, which is an overflow or not a "
                f"number{errors}. {advice}"
            )

    def _window_s(self, sample: Sample) -> tuple[float, float]:
        """When the meter averaged; where that is in doubt, the stretch that surely holds it."""
        profile = self._profile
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
        profile = self._profile
        known_s = profile.aperture_s or exchange_s or UNKNOWN_APERTURE_S
        if profile.update_s:
            stale_s = known_s + profile.update_s
            return stale_s, stale_s + 3 * max(exchange_s - profile.pause_s, 0.0)  # polls overrun
        waiting_s = known_s if profile.await_update else 0.0
        return known_s, waiting_s + max(profile.delay_s + known_s, exchange_s)
