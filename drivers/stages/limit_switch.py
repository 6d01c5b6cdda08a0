"""A limit switch that is closed on the way home, which is how a reversed motor shows.

Recovery must retry neither error: homing again would only drive on into the hard stop.
"""

from ..errors import SetupError

LIMIT_DEPTH_M = 2e-3  # how far to drive with the switch closed, perhaps the wrong way


def limit_closed_homeward(inverting: str) -> SetupError:
    """`inverting` names the setting that turns the motor round."""
    return SetupError(
        "the limit switch closed while the stage was driven toward home, so it was stopped, and "
        f"its position is unknown. If the motor turns the wrong way, change {inverting}. Else "
        "check that the two switches are not exchanged, that nothing presses that one, and that "
        "the motor did not slip beside it.",
        code="switch",
    )


def limit_stays_closed(inverting: str) -> SetupError:
    return SetupError(
        f"the limit switch stayed closed for {LIMIT_DEPTH_M * 1e3:g} mm of travel toward home, so "
        f"the position is unknown. If the carriage moved further onto it, change {inverting}; if "
        "it moved the other way, home again. Else check that switch, and its polarity.",
        code="switch",
    )
