"""The alarms and errors of GRBL 1.1 and its kin, in words."""

from typing import Literal

from ...errors import DeviceError, LinkError, PositionLostError, SetupError, StoppedError
from ..stops import GOING_ON

Firmware = Literal["GRBL", "grblHAL", "FluidNC", "Grbl_Esp32"]

_ALARMS = {
    1: "a limit switch changed state while hard limits were on",
    2: "a move would have crossed a soft limit",
    3: "it was reset during a move, as by its abort button",
    4: "the probe was in the wrong state before probing",
    5: "the probe touched nothing",
    6: "it was reset while homing",
    7: "the safety door opened while homing",
    8: "the home switch stayed closed after the pull-off",
    9: "its own homing did not find the switch",
}
_FURTHER_ALARMS: dict[Firmware, dict[int, str]] = {
    "grblHAL": {
        10: "its emergency stop was pressed",
        11: "it insists on its own homing, by `$22`",
        12: "a limit switch is closed",
        13: "the probe was touched",
        17: "a motor driver reports a fault",
    },
    "FluidNC": {
        11: "a control or limit input is active",
        13: "its emergency stop or its fault input was triggered",
        14: "it is not homed",
    },
}
_ALARMS_THAT_KEEP_POSITION = {2, 4, 5}

_ERRORS = {
    1: "a word has no letter",
    2: "a number is missing or malformed",
    3: "it does not know that `$` command",
    7: "it could not read its EEPROM",
    8: "it is not idle; a start-up block (`$N`) or another program may be moving it",
    9: "an alarm or a jog locks out G-code",
    11: "the line is too long",
    15: "the target lies beyond the soft limits",
    16: "the jog is malformed",
    20: "it does not support that G-code",
    21: "two commands of one group share the line",
    22: "the feed rate is missing",
    45: "a limit switch is closed while hard limits are on",
    46: "it insists on its own homing, by `$22`",
    152: "its config file is invalid",
}
_ERRORS_OF_SETUP = {7, 8, 15, 45, 46, 152}


def stop_error(name: str, cause: str) -> StoppedError:
    return StoppedError(
        f"{name} was stopped: {cause}. Release the button, or close the door. {GOING_ON} If nobody "
        "stopped it, check the wiring of those inputs, and its cable: a damaged byte can do this."
    )


def restart_error(name: str) -> PositionLostError:
    return PositionLostError(
        f"{name} has restarted, so the position is unknown. Check its power, then run "
        "`mastage home`.",
        code="rebooted",
    )


def alarm_error(name: str, firmware: Firmware, code: int) -> DeviceError:
    """Any alarm that halts the motor may be a person's doing."""
    words = (_ALARMS | _FURTHER_ALARMS.get(firmware, {})).get(code, "mastage does not know it")
    if code not in _ALARMS_THAT_KEEP_POSITION:
        return stop_error(name, f"it raised alarm {code}: {words}")
    return DeviceError(
        f"{name} raised alarm {code}: {words}. The position is still known. `mastage home` "
        "clears the alarm."
    )


def refusal_error(name: str, line: str, code: int) -> DeviceError:
    cause = (
        f"{name} refused `{line}` with error {code}: {_ERRORS.get(code, 'the line is invalid')}."
    )
    if code in _ERRORS_OF_SETUP:
        return SetupError(f"{cause} Check its settings; `mastage check` names those to change.")
    return LinkError(f"{cause} Check the cable, then run `mastage home`.")
