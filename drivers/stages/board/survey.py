"""What our own controller can do and tell before anything moves, given the image that it runs."""

from ....configs.schema import Config
from ....configs.schema.board import BoardSettings
from ...errors import SetupError
from ...interfaces import Survey
from .axis import Axis
from .protocol import State

_KEYS = "devices.stage.mastage"


def require_capable(axis: Axis, chosen: BoardSettings) -> None:
    """The first image serves as it is, but for the settings that came after it."""
    later = {"shield: v4": chosen.shield == "v4", "trigger: true": chosen.trigger}
    asked = [f"`{_KEYS}.{setting}`" for setting, is_set in later.items() if is_set]
    if asked and axis.sense() is None:
        raise SetupError(
            f"the stage's controller runs older firmware, which lacks {' and '.join(asked)}. "
            "Run `mastage flash` to update it; every other setting works as it is."
        )


def survey(state: State | None, config: Config) -> Survey:
    """`state` holds the switches' flags, if the firmware reports them."""
    chosen = config.devices.stage.mastage
    level = "high" if chosen.invert_direction else "low"
    direction = f"with DIR {level}; `{_KEYS}.invert_direction` turns it round"
    advice = []
    if chosen.enable_delay_ms and not config.stage.hold:
        advice.append(
            f"A move from a released motor starts {chosen.enable_delay_ms:g} ms later than "
            "planned. `stage.hold: true` avoids that, at the cost of the holding current."
        )
    if state is None:
        advice.append("This older firmware cannot show its switches. `mastage flash` updates it.")
        return Survey(None, None, direction, advice=tuple(advice))
    home, limit = State.HOME_CLOSED in state, State.LIMIT_CLOSED in state
    both_closed = (
        "The home and limit switches both read closed. Check their wires, and "
        f"`{_KEYS}.home_switch` and `limit_switch`."
    )
    return Survey(home, limit, direction, (both_closed,) if home and limit else (), tuple(advice))
