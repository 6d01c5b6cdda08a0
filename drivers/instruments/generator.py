"""A signal generator. Every setting is read back, since a wrong one can burn a sensor."""

from contextlib import suppress

from ...configs.schema import Config
from ...configs.schema.devices import Role
from ...configs.schema.profiles import GeneratorProfile
from ..errors import LinkError, SetupError
from ..interfaces import Clock, Link
from .dialogue import Dialogue
from .preparation import beyond_range, fit_to_model, set_up
from .replies import (
    BadReplyError,
    RefusalError,
    is_number,
    is_switched_off,
    parse_number,
    parse_switch,
)

LEVEL_TOLERANCE_DB = 0.06  # generators round to 0.1 dB or finer
FREQUENCY_TOLERANCE = 1e-5  # a share of the carrier; some reply with six digits only


class SignalGenerator:
    def __init__(
        self,
        link: Link,
        clock: Clock,
        config: Config,
        profile: GeneratorProfile,
        role: Role = "transmitter",
    ) -> None:
        self._profile, self._frequency_hz = profile, config.link.frequency_hz
        settings = config.devices.instrument(role)
        assert settings is not None
        self._dialogue = Dialogue(link, clock, profile, role, settings.timeout_s)
        self.cautions = self._dialogue.cautions
        self.identity = self._identify()
        self._turn_off()
        fitted = fit_to_model(self._dialogue, profile, self._frequency_hz)
        set_up(self._dialogue, map(self._fill, fitted.model_setup + fitted.setup))
        self._tune()
        self.min_dbm, self.max_dbm = fitted.min_dbm, fitted.max_dbm
        self._learn_level_range()  # last, since it depends on the carrier and on the offsets

    def set_level(self, dbm: float) -> None:
        if not self.min_dbm <= round(dbm, 3) <= self.max_dbm:
            raise SetupError(
                f"{self._dialogue.name} was asked for {dbm:.2f} dBm, but its range is "
                f"{self.min_dbm:g} to {self.max_dbm:g} dBm."
            )
        command = self._profile.set_level.format(level_dbm=f"{dbm:.3f}")
        self._set(command, self._profile.get_level, dbm, LEVEL_TOLERANCE_DB)

    def set_output(self, on: bool) -> None:
        if on:
            self._dialogue.retry(self._turn_on_once)
        else:
            self._turn_off()

    def _fill(self, command: str) -> str:
        return command.format(frequency_hz=f"{self._frequency_hz:.0f}")

    def _identify(self) -> str:
        """Ask before switching: at a mistyped address, the same command could switch a supply."""
        try:
            return self._dialogue.identify()
        except LinkError:
            with suppress(LinkError, BadReplyError):  # it may hear us, though we cannot hear it
                self._dialogue.write(self._fill(self._profile.rf_off))
            raise

    def _tune(self) -> None:
        profile, hz = self._profile, self._frequency_hz
        command = self._fill(profile.set_frequency)
        try:
            self._set(command, profile.get_frequency, hz, FREQUENCY_TOLERANCE * hz)
        except SetupError as error:
            span_hz = self._ask_range(profile.get_frequency_range)
            if span_hz is None or span_hz[0] <= hz <= span_hz[1]:
                raise
            raise beyond_range(
                f"{self._dialogue.name} {error.__cause__}. It", *span_hz, hz
            ) from error

    def _learn_level_range(self) -> None:
        name, profile = self._dialogue.name, self._profile
        if span_dbm := self._ask_range(profile.get_level_range):
            self.min_dbm = max(self.min_dbm, span_dbm[0])
            self.max_dbm = min(self.max_dbm, span_dbm[1])
        elif profile.get_level_range:
            self.cautions.append(
                f"The range of {name} is a guess, since it does not tell it. Extend the profile "
                "with its `max_dbm`."
            )
        for limit in profile.get_limits:
            if (limit_dbm := self._ask_limit(limit)) is not None and limit_dbm < self.max_dbm:
                self.max_dbm = limit_dbm
                self.cautions.append(
                    f"Someone has limited {name} to {limit_dbm:g} dBm, so no more is sent."
                )

    def _ask_range(self, queries: tuple[str, str] | None) -> tuple[float, float] | None:
        low, high = map(self._ask_number, queries) if queries else (None, None)
        return (low, high) if low is not None and high is not None and low < high else None

    def _ask_limit(self, limit: str) -> float | None:
        query, _, switch = limit.partition(" if ")
        if switch and is_switched_off(self._dialogue.ask_if_known(self._fill(switch)) or "0"):
            return None
        return self._ask_number(query)

    def _ask_number(self, query: str) -> float | None:
        reply = self._dialogue.ask_if_known(self._fill(query))
        return float(reply) if reply and is_number(reply) else None

    def _set(self, command: str, query: str, wanted: float, tolerance: float) -> None:
        def attempt() -> None:
            self._apply(command)
            actual = parse_number(self._dialogue.query(self._fill(query)))
            if not abs(actual - wanted) <= tolerance:
                raise RefusalError(f"stands at {actual:g} after `{command}`")

        self._dialogue.retry(attempt)

    def _turn_on_once(self) -> None:
        command = self._fill(self._profile.rf_on)
        self._apply(command)
        self._confirm_output(True, command)

    def _turn_off(self) -> None:
        """The command goes out before any reply is awaited, and no queued error can stop it."""
        command = self._fill(self._profile.rf_off)

        def attempt() -> None:
            self._dialogue.write(command)
            self._dialogue.get_in_step()
            self._confirm_output(False, command)

        try:
            self._dialogue.retry(attempt, in_step=False)
        except (LinkError, SetupError) as error:
            raise error.reworded(f"{error} RF may still be on: check the generator.") from error

    def _apply(self, command: str) -> None:
        self._dialogue.write(command)
        if self._profile.await_settled:
            parse_number(self._dialogue.query(self._fill(self._profile.await_settled)))
        self._dialogue.check_errors(command)

    def _confirm_output(self, on: bool, command: str) -> None:
        if parse_switch(self._dialogue.query(self._fill(self._profile.get_output))) != on:
            raise RefusalError(f"still has RF {'off' if on else 'on'} after `{command}`")
