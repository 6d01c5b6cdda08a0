"""Opening an instrument: the limits of the model at hand, and a known state to measure from."""

import math
from collections.abc import Iterable
from typing import TypeVar

from ...configs.schema.profiles import Dialect
from ..errors import SetupError
from .dialogue import Dialogue
from .replies import is_unknown_command

OPTIONAL_TRIES = 3  # a damaged command is unknown too
_SWITCHES = {"OFF": "0", "ON": "1"}

AnyProfile = TypeVar("AnyProfile", bound=Dialect)


def fit_to_model(dialogue: Dialogue, profile: AnyProfile, frequency_hz: float) -> AnyProfile:
    """The profile with this model's own limits. A carrier beyond them is refused."""
    if not profile.variants:
        return profile
    told = dialogue.ask_if_known(profile.model_query) if profile.model_query else dialogue.identity
    fitted = profile.for_model(told or "")
    if fitted is None:
        dialogue.cautions.append(
            f"The profile does not list the model of {dialogue.name} ({told or 'not told'}), so "
            "its limits are a guess. Extend the profile with those of the data sheet."
        )
    elif not fitted.covers(frequency_hz):
        span_hz = fitted.min_frequency_hz, fitted.max_frequency_hz
        raise beyond_range(f"{dialogue.name} ({told})", *span_hz, frequency_hz)
    return fitted or profile


def beyond_range(who: str, low_hz: float, high_hz: float, carrier_hz: float) -> SetupError:
    return SetupError(
        f"{who} covers {low_hz / 1e9:g} to {high_hz / 1e9:g} GHz, but the carrier is "
        f"{carrier_hz / 1e9:.4g} GHz. Change `link.frequency_ghz` or the instrument."
    )


def set_up(dialogue: Dialogue, steps: Iterable[str]) -> list[str]:
    """Go through a profile's `setup`, and return the commands that the instrument took."""
    taken = []
    for step in steps:
        match step.partition(" "):
            case "expect", _, condition:
                query, _, wanted = condition.rpartition(" = ")
                _expect(dialogue, query, wanted)
            case "try", _, command:
                if _try(dialogue, command):
                    taken.append(command)
            case _:
                dialogue.configure(step)
                taken.append(step)
    return taken


def _try(dialogue: Dialogue, command: str) -> bool:
    """Send a setting that not every model has. One that has it must not keep another value."""

    def refusals() -> list[str]:
        dialogue.write(command)
        return dialogue.take_errors()

    errors: list[str] = []
    for _ in range(OPTIONAL_TRIES):
        if not (errors := dialogue.retry(refusals)):
            return True
    header, _, argument = command.partition(" ")
    if argument and not is_unknown_command(errors[0]):
        wanted, comma, channels = argument.partition(",(")
        query = f"{header}? ({channels}" if comma else f"{header}?"
        _expect(dialogue, query, wanted, f" It refused `{command}` with {errors[0]}.")
    return False


def _expect(dialogue: Dialogue, query: str, wanted: str, reason: str = "") -> None:
    reply = dialogue.ask_if_known(query)
    if reply is not None and not _means(reply, wanted):
        raise SetupError(
            f"{dialogue.name} answers `{query}` with {reply[:60]}, where true values need "
            f"{wanted}.{reason} Change that on the instrument, or preset it."
        )


def _means(reply: str, wanted: str) -> bool:
    reply, wanted = (_SWITCHES.get(text.upper(), text.upper()) for text in (reply, wanted))
    try:
        return math.isclose(float(reply), float(wanted), rel_tol=1e-6)
    except ValueError:
        return reply.startswith(wanted)  # the long form of a word
