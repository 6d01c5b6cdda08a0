"""The simulated GRBL's answer to `?`."""

from .interpreter import Interpreter
from .machine import Machine
from .memory import Memory
from .variants import GRBLHAL

MACHINE_FRAME, BUFFER, FEED, PINS, OFFSET, OVERRIDES = 1, 2, 8, 16, 32, 64  # bits of `$10`


class Reporter:
    def __init__(self, machine: Machine, interpreter: Interpreter, memory: Memory) -> None:
        self._machine, self._interpreter, self._settings = machine, interpreter, memory.settings
        self._is_grblhal = memory.variant is GRBLHAL
        self.reports_until_overrides = 0

    def report(self, buttons: str) -> str:
        machine, mask = self._machine, int(self._settings[10])
        if not self._is_grblhal:
            mask |= FEED | PINS | OFFSET | OVERRIDES
        frame, zero_mm = ("M", 0.0) if mask & MACHINE_FRAME else ("W", self._interpreter.offset_mm)
        fields = [self._state(buttons), f"{frame}Pos:{self._axes(machine.position_mm - zero_mm)}"]
        if mask & BUFFER:
            fields.append("Bf:15,128")
        if mask & FEED:
            feed = machine.feed_mm_min
            fields.append(f"FS:{feed / 25.4:.1f},0" if self._settings[13] else f"FS:{feed:.0f},0")
        if mask & PINS and (pins := f"X{buttons}" if machine.on_switch else buttons):
            fields.append(f"Pn:{pins}")
        return f"<{'|'.join(fields + self._occasional_fields(mask))}>"

    def _state(self, buttons: str) -> str:
        state, moving = self._machine.state, self._machine.moving
        if state == "Door":
            return f"Door:{2 if moving else int('D' in buttons)}"
        return f"Hold:{int(moving)}" if state == "Hold" else state

    def _occasional_fields(self, mask: int) -> list[str]:
        interpreter, busy = self._interpreter, self._machine.state not in ("Idle", "Alarm")
        interpreter.reports_until_offset -= 1
        self.reports_until_overrides -= 1
        if mask & OFFSET and interpreter.reports_until_offset < 0:
            interpreter.reports_until_offset = 29 if busy else 9
            return [f"WCO:{self._axes(interpreter.offset_mm)}"]
        if mask & OVERRIDES and self.reports_until_overrides < 0:
            self.reports_until_overrides = 19 if busy else 9
            return ["Ov:100,100,100|A:|TLR:0" if self._is_grblhal else "Ov:100,100,100"]
        return []

    def _axes(self, x_mm: float) -> str:
        return (
            f"{x_mm / 25.4:.4f},0.0000,0.0000" if self._settings[13] else f"{x_mm:.3f},0.000,0.000"
        )
