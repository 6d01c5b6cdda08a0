"""The lines that the simulated GRBL understands: `$` commands, jogs, moves and offsets."""

import re
from collections.abc import Callable

import numpy as np

from .machine import Machine
from .memory import Memory
from .variants import FLUIDNC, GRBLHAL

OK, NO_LETTER, BAD_NUMBER, BAD_STATEMENT, HOMING_OFF, NOT_IDLE, LOCKED = 0, 1, 2, 3, 5, 8, 9
BEYOND_TRAVEL, BAD_JOG, UNSUPPORTED, SAME_GROUP, NO_FEED = 15, 16, 20, 21, 22
DOOR_OPEN, REPEATED, NO_AXIS, HOMING_REQUIRED = 13, 25, 26, 46

_GROUPS: dict[float, str] = {20: "units", 21: "units", 90: "distance", 91: "distance"}
_GROUPS |= {93: "feed", 94: "feed", 53: "once", 92: "once", 92.1: "once"}
_GROUPS |= {0: "motion", 1: "motion", 17: "plane", 54: "frame"}


class RefusalError(Exception):
    """Carries the number of an `error:N` reply."""


class Interpreter:
    def __init__(
        self,
        machine: Machine,
        memory: Memory,
        door_is_open: Callable[[], bool],
        say: Callable[[str], None],
    ) -> None:
        self._machine, self._memory, self._settings = machine, memory, memory.settings
        self._door_is_open, self._say = door_is_open, say
        self.reset()

    def reset(self) -> None:
        self._modes: dict[str, float] = {"units": 21, "distance": 90, "motion": 0}
        self._error, self._feed_mm_min = OK, 0.0
        self.offset_mm = self._memory.offset_mm
        self.reports_until_offset = 0

    def execute(self, line: str) -> int:
        try:
            if self._memory.variant is not FLUIDNC:
                line = line.replace("/", "")  # block delete
            if line.startswith("$"):
                self._system(line[1:])
            elif line:
                self._require(self._machine.state not in ("Alarm", "Jog"), LOCKED)
                # grblHAL repeats an error until it gets an empty line or a `$` command.
                self._require(not self._error or self._memory.variant is not GRBLHAL, self._error)
                self._gcode(line)
        except RefusalError as refusal:
            self._error = refusal.args[0]
        else:
            self._error = OK
        return self._error

    def _system(self, line: str) -> None:
        machine = self._machine
        if line.startswith("J"):
            self._require(machine.state in ("Idle", "Jog"), NOT_IDLE)
            self._require(line.startswith("J="), BAD_STATEMENT)
            self._jog(line[2:])
        elif line == "":
            self._say("[HLP:$$ $# $G $I $N $x=val $Nx=line $J=line $SLP $C $X $H ~ ! ? ctrl-x]")
        elif line == "$":
            self._say(self._memory.listing())
        elif line == "G":
            feed = self._feed_mm_min / (25.4 if self._settings[13] else 1)
            self._say(f"[GC:G{self._modes['motion']:g} G54 G17 M5 M9 T0 F{feed:.0f} S0]")
        elif line == "X":
            self._unlock()
        else:
            self._require(machine.state in ("Idle", "Alarm"), NOT_IDLE)
            self._system_at_rest(line)

    def _unlock(self) -> None:
        if self._machine.state == "Alarm":
            self._require(not self._door_is_open(), DOOR_OPEN)
            insists = self._memory.variant is GRBLHAL and self._machine.needs_homing
            self._require(not insists, HOMING_REQUIRED)
            self._say("[MSG:Caution: Unlocked]")
            self._machine.state = "Idle"

    def _system_at_rest(self, line: str) -> None:
        memory = self._memory
        if answer := memory.answer(line):
            self._say(answer)
        elif line.startswith("H"):
            self._require(bool(self._settings[22]), HOMING_OFF)
            self._require(line == "H" or (line == "HX" and memory.homes_x_alone), BAD_STATEMENT)
            self._machine.home(x_alone=line == "HX")
        else:
            self._require(line[0].isdigit() or memory.variant is FLUIDNC, BAD_NUMBER)
            setting = re.fullmatch(r"(\d+)=(\d+\.?\d*)", line)
            if not setting or int(setting[1]) not in self._settings:
                raise RefusalError(BAD_STATEMENT)
            self._settings[int(setting[1])] = float(setting[2])
            memory.writes += 1

    def _jog(self, line: str) -> None:
        given, values = self._parse(line)
        self._require("F" in values, NO_FEED)
        self._require(
            not given.keys() & {"feed", "motion"} and given.get("once", 53) == 53, BAD_JOG
        )
        self._require(bool(values.keys() & set("XYZ")), NO_AXIS)
        modes = self._modes | given
        if "X" in values:
            self._move(values["X"], values["F"] * _unit_mm(modes), modes, "Jog")

    def _gcode(self, line: str) -> None:
        given, values = self._parse(line)
        modes = self._modes | given
        once = modes.get("once")
        self._require(once != 92 or bool(values.keys() & set("XYZ")), NO_AXIS)
        feed_mm_min = values["F"] * _unit_mm(modes) if "F" in values else self._feed_mm_min
        feeds = modes["motion"] == 1 and ("motion" in given or ("X" in values and once != 92))
        self._require(feed_mm_min > 0 or not feeds, NO_FEED)
        self._feed_mm_min = feed_mm_min
        self._modes = {group: mode for group, mode in modes.items() if group != "once"}
        if once == 92.1:
            self._set_offset(0.0)
        elif once == 92 and "X" in values:
            self._set_offset(_single(self._machine.parser_mm - values["X"] * _unit_mm(modes)))
        elif "X" in values:
            self._move(values["X"], feed_mm_min if feeds else self._settings[110], modes, "Run")

    def _set_offset(self, offset_mm: float) -> None:
        self.offset_mm, self.reports_until_offset = offset_mm, 0
        self._memory.keep_offset(offset_mm)

    def _move(self, x: float, feed_mm_min: float, modes: dict[str, float], state: str) -> None:
        zero_mm = self._machine.parser_mm if modes["distance"] == 91 else self.offset_mm
        target_mm = _single(x * _unit_mm(modes) + (0.0 if modes.get("once") == 53 else zero_mm))
        in_range = not self._settings[20] or -self._settings[130] <= target_mm <= 0
        self._require(in_range, BEYOND_TRAVEL)
        self._machine.move(target_mm, feed_mm_min, state)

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
                self._require(letter in "FMSXYZ", UNSUPPORTED)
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
