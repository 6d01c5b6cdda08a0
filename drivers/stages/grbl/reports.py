"""GRBL's status reports, and the signs in them that a person has stopped the stage."""

import re
from typing import NamedTuple

REPORTS_PER_OFFSET = 30  # at most

_NUMBER = r"-?\d+\.\d{3,4}"
_REPORT = re.compile(
    r"<(?P<status>(Idle|Run|Hold|Jog|Alarm|Door|Check|Home|Sleep|Tool)(:\d{1,2})?)"
    rf"\|(?P<frame>[MW])Pos:(?P<x>{_NUMBER})(,{_NUMBER})*"
    rf"(\|(WCO:(?P<offset>{_NUMBER})(,{_NUMBER})*|Pn:(?P<pins>\w*)|\w+:[^|:<>]*))*>"
)
_MOVING = ("Run", "Run:1", "Run:2", "Jog", "Home", "Hold:1", "Door:2")
_STOP_PINS = {
    "E": "its emergency stop is pressed",
    "R": "its abort button is pressed",
    "D": "its door is open",
    "H": "its feed hold button is pressed",
    "F": "its fault input is active",
}
_STOP_STATES = {"Hold": "it is in a feed hold", "Door": "its door was opened"}


class Report(NamedTuple):
    """A status report's X axis, in the unit that `$13` selects."""

    status: str  # such as "Idle" or "Hold:1"
    position: float  # in the machine's frame
    is_certain: bool  # false if the position rests on the work offset of an earlier report
    offset: float  # of the work frame; sent only now and then, and after each change
    has_offset: bool
    pins: str

    @property
    def state(self) -> str:
        return self.status.partition(":")[0]

    @property
    def moving(self) -> bool:
        return self.status in _MOVING

    @property
    def on_switch(self) -> bool:
        return "X" in self.pins

    @property
    def pressed(self) -> str | None:
        """The stop input that is active right now, in words."""
        return next((words for pin, words in _STOP_PINS.items() if pin in self.pins), None)

    @property
    def stop(self) -> str | None:
        """That, or the state which one has left behind."""
        return self.pressed or _STOP_STATES.get(self.state)


AT_POWER_UP = Report("Idle", 0.0, False, 0.0, False, "")


def parse_report(line: str, earlier: Report) -> Report | None:
    if not (found := _REPORT.fullmatch(line)):
        return None
    has_offset, in_work_frame = found["offset"] is not None, found["frame"] == "W"
    offset = float(found["offset"]) if has_offset else earlier.offset
    position = float(found["x"]) + (offset if in_work_frame else 0.0)
    is_certain = has_offset or not in_work_frame
    return Report(found["status"], position, is_certain, offset, has_offset, found["pins"] or "")
