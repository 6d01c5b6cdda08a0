"""The lines that the simulated GRBL understands: `$` commands, jogs, and G-code for offsets."""

import re
from collections.abc import Callable

import numpy as np

from .machine import Machine

OK, NO_LETTER, BAD_NUMBER, BAD_STATEMENT, HOMING_OFF, NOT_IDLE, LOCKED = 0, 1, 2, 3, 5, 8, 9
BEYOND_TRAVEL, BAD_JOG, UNSUPPORTED, SAME_GROUP, NO_FEED = 15, 16, 20, 21, 22
REPEATED, NO_AXIS = 25, 26

_GROUPS: dict[float, str] = {20: "units", 21: "units", 90: "distance", 91: "distance"}
_GROUPS |= {93: "feed", 94: "feed", 53: "once", 92: "once", 92.1: "once"}
_WHOLE_SETTINGS = {0, 1, 2, 3, 4, 5, 6, 10, 13, 20, 21, 22, 23, 26, 30, 31, 32}


class RefusalError(Exception):
    """Carries the number of an `error:N` reply."""


class Interpreter:
    def __init__(
        self,
        machine: Machine,
        settings: dict[int, float],
        has_single_axis_homing: bool,
        say: Callable[[str], None],
    ) -> None:
        self._machine, self._settings, self._say = machine, settings, say
        self._has_single_axis_homing = has_single_axis_homing
        self.eeprom_writes = 0
        self.reset()

    def reset(self) -> None:
        self._modes: dict[str, float] = {"units": 21, "distance": 90}
        self.offset_mm = 0.0
        self.reports_until_offset = 0

    def execute(self, line: str) -> int:
        try:
            if line.startswith("$"):
                self._system(line[1:])
            elif line:
                self._require(self._machine.state not in ("Alarm", "Jog"), LOCKED)
                self._gcode(line)
        except RefusalError as refusal:
            return refusal.args[0]
        return OK

    def _system(self, line: str) -> None:
        machine = self._machine
        if line.startswith("J"):
            self._require(machine.state in ("Idle", "Jog"), NOT_IDLE)
            self._require(line.startswith("J="), BAD_STATEMENT)
            self._jog(line[2:])
        elif line == "":
            self._say("[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H ~ ! ? ctrl-x]")
        elif line == "$":
            for number, value in sorted(self._settings.items()):
                self._say(f"${number}={value:.{0 if number in _WHOLE_SETTINGS else 3}f}")
        elif line == "X":
            if machine.state == "Alarm":
                self._say("[MSG:Caution: Unlocked]")
                machine.state = "Idle"
        else:
            self._require(machine.state in ("Idle", "Alarm"), NOT_IDLE)
            self._system_at_rest(line)

    def _system_at_rest(self, line: str) -> None:
        if line == "I":
            self._say("[VER:1.1h.20190830:]")
            self._say(f"[OPT:V{'H' * self._has_single_axis_homing},15,128]")
        elif line.startswith("H"):
            self._require(bool(self._settings[22]), HOMING_OFF)
            self._require(
                line == "H" or (line == "HX" and self._has_single_axis_homing), BAD_STATEMENT
            )
            self._machine.home(x_alone=line == "HX")
        else:
            self._require(line[0].isdigit(), BAD_NUMBER)
            setting = re.fullmatch(r"(\d+)=(\d+\.?\d*)", line)
            if not setting or int(setting[1]) not in self._settings:
                raise RefusalError(BAD_STATEMENT)
            self._settings[int(setting[1])] = float(setting[2])
            self.eeprom_writes += 1

    def _jog(self, line: str) -> None:
        given, values = self._parse(line)
        self._require("F" in values, NO_FEED)
        self._require("feed" not in given and given.get("once", 53) == 53, BAD_JOG)
        self._require(bool(values.keys() & set("XYZ")), NO_AXIS)
        modes = self._modes | given
        if "X" in values:
            self._move(values["X"], values["F"] * _unit_mm(modes), modes)

    def _gcode(self, line: str) -> None:
        given, values = self._parse(line)
        modes = self._modes | given
        once = modes.get("once")
        self._require(once != 92 or bool(values.keys() & set("XYZ")), NO_AXIS)
        self._modes = {group: mode for group, mode in modes.items() if group != "once"}
        if once == 92.1:
            self.offset_mm, self.reports_until_offset = 0.0, 0
        elif once == 92 and "X" in values:
            self.offset_mm = _single(self._machine.parser_mm - values["X"] * _unit_mm(modes))
            self.reports_until_offset = 0
        elif "X" in values:  # G0 is in force after a reset; here it runs as a jog would
            self._move(values["X"], self._settings[110], modes)

    def _move(self, x: float, feed_mm_min: float, modes: dict[str, float]) -> None:
        zero_mm = self._machine.parser_mm if modes["distance"] == 91 else self.offset_mm
        target_mm = _single(x * _unit_mm(modes) + (0.0 if modes.get("once") == 53 else zero_mm))
        in_range = not self._settings[20] or -self._settings[130] <= target_mm <= 0
        self._require(in_range, BEYOND_TRAVEL)
        self._machine.jog(target_mm, feed_mm_min)

    def _parse(self, line: str) -> tuple[dict[str, float], dict[str, float]]:
        """A line's G words by their group, and its other words by their letter."""
        modes: dict[str, float] = {}
        values: dict[str, float] = {}
        for letter, number in re.findall(r"(.)([-+]?(?:\d+\.?\d*|\.\d+))?", line):
            self._require("A" <= letter <= "Z", NO_LETTER)
            self._require(bool(number), BAD_NUMBER)
            if letter == "G":
                self._require(float(number) in _GROUPS, UNSUPPORTED)
                self._require(_GROUPS[float(number)] not in modes, SAME_GROUP)
                modes[_GROUPS[float(number)]] = float(number)
            else:
                self._require(letter in "FXYZ", UNSUPPORTED)
                self._require(letter not in values, REPEATED)
                values[letter] = float(number)
        return modes, values

    @staticmethod
    def _require(condition: bool, error: int) -> None:
        if not condition:
            raise RefusalError(error)


def _unit_mm(modes: dict[str, float]) -> float:
    return 25.4 if modes["units"] == 20 else 1.0


def _single(value: float) -> float:
    """GRBL reckons in 32-bit floats."""
    return float(np.float32(value))
