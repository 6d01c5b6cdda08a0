"""A signal generator. Every setting is read back, since a wrong one can burn a sensor."""

from contextlib import suppress

from ...configs.schema import Config
from ...configs.schema.profiles import GeneratorProfile
from ..errors import LinkError, SetupError
from ..interfaces import Clock, Link
from .dialogue import Dialogue
from .replies import RefusalError, parse_number, parse_switch

LEVEL_TOLERANCE_DB = 0.06  # generators round to 0.1 dB or finer
FREQUENCY_TOLERANCE = 1e-5  # a share of the carrier; some reply with six digits only


class SignalGenerator:
    def __init__(self, link: Link, clock: Clock, config: Config, profile: GeneratorProfile) -> None:
        self._profile = profile
        assert config.devices.transmitter is not None
        timeout_s = config.devices.transmitter.timeout_s
        self._dialogue = Dialogue(link, clock, profile, "transmitter", timeout_s)
        self._frequency_hz = config.link.frequency_hz
        self.min_dbm, self.max_dbm = profile.min_dbm, profile.max_dbm
        self.cautions: list[str] = []
        self.identity = self._identify()
        self._turn_off()
        for command in profile.setup:
            self._dialogue.configure(self._fill(command))
        self._set(
            self._fill(profile.set_frequency),
            profile.get_frequency,
            self._frequency_hz,
            FREQUENCY_TOLERANCE * self._frequency_hz,
        )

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
            with suppress(LinkError):  # it may hear us, though we cannot hear it
                self._dialogue.write(self._fill(self._profile.rf_off))
            raise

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
