"""GRBL 1.1's alarms and errors, in words."""

from ...errors import DeviceError, PositionLostError, SetupError

_ALARMS = {
    1: "a limit switch changed state while hard limits were on",
    2: "a move would have crossed a soft limit",
    3: "it was reset during a move",
    4: "the probe was in the wrong state before probing",
    5: "the probe touched nothing",
    6: "it was reset while homing",
    7: "the safety door opened while homing",
    8: "the home switch stayed closed after the pull-off; check the switch, `$5` and `$27`",
    9: "homing did not find the switch; check its wiring, `$23` and `$130`",
    10: "homing did not find the second switch of a dual axis",
}
_SWITCH_NOT_FOUND = 9
_ALARMS_THAT_KEEP_POSITION = {2, 4, 5}

_ERRORS = {
    1: "a word has no letter",
    2: "a number is missing or malformed",
    3: "it does not know that `$` command",
    5: "homing is switched off by `$22=0`",
    7: "it could not read its EEPROM",
    8: "it is not idle",
    9: "an alarm or a jog locks out G-code",
    10: "soft limits need homing to be on",
    11: "the line is too long",
    13: "the safety door is open",
    15: "the target lies beyond the soft limits",
    16: "the jog is malformed",
    20: "it does not support that G-code",
    21: "two commands of one group share the line",
    22: "the feed rate is missing",
}
_ERRORS_OF_SETUP = {5, 10, 15}


def alarm_error(name: str, code: int) -> DeviceError:
    cause = f"{name} raised alarm {code}: {_ALARMS.get(code, 'GRBL 1.1 defines no such alarm')}."
    if code == _SWITCH_NOT_FOUND:  # homing again would only grind at the hard stop
        return SetupError(f"{cause} The position is unknown.")
    if code in _ALARMS_THAT_KEEP_POSITION:
        return DeviceError(f"{cause} The position is still known. `mastage home` clears the alarm.")
    return PositionLostError(f"{cause} The position is unknown. Run `mastage home`.")


def refusal_error(name: str, line: str, code: int) -> DeviceError:
    cause = (
        f"{name} refused `{line}` with error {code}: {_ERRORS.get(code, 'the line is invalid')}."
    )
    if code in _ERRORS_OF_SETUP:
        return SetupError(f"{cause} Run `mastage check` for the settings to change.")
    return DeviceError(f"{cause} The position is unchanged. Check the cable, and home the stage.")
