"""The Tic's error flags, in words."""

from ...errors import DeviceError, PositionLostError, StoppedError
from ..stops import GOING_ON

DRIVER, LOW_VIN, KILL_SWITCH, INVALID_INPUT, ERR_LINE = 1 << 1, 1 << 2, 1 << 3, 1 << 4, 1 << 8
CUTS_THE_CURRENT = DRIVER | LOW_VIN
A_PERSONS_STOP = KILL_SWITCH | ERR_LINE  # a stop button can be wired to either
NEEDS_A_PERSON = CUTS_THE_CURRENT | A_PERSONS_STOP | INVALID_INPUT
# A damaged frame, a timeout, and the four kinds of damage. These only pause a move.
LINE_TROUBLE = 1 << 5 | 1 << 6 | 0b1111 << 16

_WORDS = {
    1 << 0: "the motor is de-energized",
    DRIVER: "its motor driver is too hot or drew too much current (check the current limit)",
    LOW_VIN: "its motor supply is off or too low (check VIN)",
    KILL_SWITCH: "its kill switch was pressed (release it)",
    INVALID_INPUT: "a required input is invalid (check the control mode)",
    1 << 5: "it received a damaged command",
    1 << 6: "it heard no command within its timeout",
    1 << 7: "safe start holds it back",
    ERR_LINE: "its ERR line is high (check what is wired to it)",
}


def in_words(flags: int) -> str:
    return "; ".join(words for bit, words in _WORDS.items() if flags & bit) or "it reports no error"


def fault_error(name: str, flags: int) -> DeviceError:
    cause = f"{name} has stopped: {in_words(flags)}."
    if flags & A_PERSONS_STOP:
        return StoppedError(f"{cause} {GOING_ON}")
    if flags & CUTS_THE_CURRENT:
        return PositionLostError(f"{cause} The position is unknown. Then run `mastage home`.")
    return DeviceError(f"{cause} The position is still known. `mastage home` clears the error.")
