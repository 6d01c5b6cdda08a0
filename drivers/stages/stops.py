"""A person's stop, in the same words for every controller."""

from ..errors import StoppedError

GOING_ON = "Once it is safe to move, run the command again, or `mastage resume`."


def stopped_short(controller: str, microsteps: int) -> StoppedError:
    return StoppedError(
        f"the stage stopped {microsteps} microsteps short, and {controller} names no fault. "
        f"Someone may have stopped it, so mastage leaves it there. {GOING_ON}"
    )
