"""GRBL 1.1h on an Uno, or one of its kin, byte for byte, after their sources.

It moves on smooth ramps, brakes as soon as it is told to, and has no hard limits.
"""

import re
from collections.abc import Callable
from functools import partial

from .....configs.schema.simulation import FaultKind
from ...wire import Send
from ...world import World
from .interpreter import Interpreter
from .machine import Machine
from .memory import Memory
from .reporter import Reporter

BOOT_S = 1.0
REPORTING_S, PLANNING_S = 0.0003, 0.002  # as the real firmware takes on a simulated chip
RECEIVE_BUFFER_BYTES, LINE_BUFFER_BYTES = 128, 80
LINE_TOO_LONG = 11
RESET, DOOR, JOG_CANCEL, HOLD, RESUME, REPORT = b"\x18\x84\x85!~?"
FULL_FEED, FASTER = b"\x90\x91"

# Each input's letter in a report, and the byte that has the same effect as its closing.
_INPUTS: dict[FaultKind, tuple[str, int]] = {
    "door_open": ("D", DOOR),
    "abort_button": ("R", RESET),
    "hold_button": ("H", HOLD),
}


class SimulatedGrbl:
    def __init__(self, world: World) -> None:
        self._timeline, self._faults = world.timeline, world.faults
        self._resets_on_open = world.config.sim.grbl.resets_on_open
        self._is_instant = world.config.sim.ideal
        self.memory = memory = Memory(world.config)
        self._machine = Machine(world, memory, self._main_loop)
        self._interpreter = Interpreter(self._machine, memory, self._door_is_open, self._say)
        self._reporter = Reporter(self._machine, self._interpreter, memory)
        self._send: Send = lambda _: None
        self._received = bytearray()
        self._cancel_boot: Callable[[], None] = lambda: None
        self._machine.power_off()
        self._start()
        for kind in _INPUTS:
            for fault in self._faults.of_kind(kind):
                self._timeline.at(fault.at_s, partial(self.press, kind))

    def attach(self, send: Send) -> None:
        self._send = send
        if self._resets_on_open:
            self.reboot()

    def reboot(self) -> None:
        self._machine.power_off()
        self._booting = True
        self._cancel_boot()
        self._cancel_boot = self._timeline.after(BOOT_S, self._start)

    def press(self, kind: FaultKind) -> None:
        """The moment that an input closes. To keep it closed does no more than show in reports."""
        self.receive(bytes([_INPUTS[kind][1]]))

    def receive(self, data: bytes) -> None:
        if self._booting:
            return
        for byte in data:
            if byte in (REPORT, HOLD, RESUME, RESET) or byte >= 0x80:
                self._obey_at_once(byte)
            elif len(self._received) < RECEIVE_BUFFER_BYTES:
                self._received.append(byte)
        busy_s = PLANNING_S if re.search(rb"\$J|G1", self._received) else REPORTING_S
        self._timeline.after(0.0 if self._is_instant else busy_s, self._main_loop)

    def _obey_at_once(self, byte: int) -> None:
        machine = self._machine
        if byte == REPORT:
            self._report_wanted = True
        elif byte == HOLD:
            machine.hold()
        elif byte == RESUME and not self._door_is_open():
            machine.resume()
        elif byte == JOG_CANCEL:
            machine.cancel_jog()
        elif byte in (FULL_FEED, FASTER):  # it outlasts a reset, as grblHAL's can
            machine.feed_share = 1.0 if byte == FULL_FEED else min(machine.feed_share + 0.1, 2.0)
        elif byte == DOOR:
            machine.open_door()
        elif byte == RESET:
            machine.abort()
            self._restart()

    def _restart(self) -> None:
        if self._machine.alarm:
            self._say(f"ALARM:{self._machine.alarm}")
        if self._homing:
            self._say("ok")  # even though it failed
        self._start()

    def _start(self) -> None:
        self._booting = self._homing = self._report_wanted = False
        self._reporter.reports_until_overrides = 0
        self._received.clear()
        self._interpreter.reset()
        self._machine.abort()
        self._machine.alarm = 0
        self._say(f"\r\n{self.memory.variant.greeting}")
        if self._machine.state == "Alarm":
            self._say("[MSG:'$H'|'$X' to unlock]")
        elif self._door_is_open():
            self._machine.open_door()
        else:
            for block in filter(None, self.memory.startup):
                self._say(f">{block}:{_reply(self._interpreter.execute(block))}")

    def _main_loop(self) -> None:
        machine = self._machine
        if self._booting or machine.delaying or machine.state == "Home":
            return
        if machine.alarm:
            self._restart()
        elif self._homing:
            self._homing = False
            self._say("ok")
        if self._report_wanted:
            self._report_wanted = False
            closed = (letter for kind, (letter, _) in _INPUTS.items() if self._faults.active(kind))
            self._say(self._reporter.report("".join(closed)))
        while machine.state not in ("Home", "Hold", "Door") and (
            end := re.search(rb"[\r\n]", self._received)
        ):
            line = self._received[: end.start()].decode("ascii")
            del self._received[: end.end()]
            self._execute(re.sub(r"\([^)]*\)?|;.*|[\x00- ]", "", line).upper())

    def _execute(self, line: str) -> None:
        too_long = len(line) >= LINE_BUFFER_BYTES
        error = LINE_TOO_LONG if too_long else self._interpreter.execute(line)
        self._homing = self._machine.state == "Home"
        if not self._homing:
            self._say(_reply(error))

    def _door_is_open(self) -> bool:
        return self._faults.active("door_open") is not None

    def _say(self, line: str) -> None:
        self._send(f"{line}\r\n".encode("ascii"))


def _reply(error: int) -> str:
    return f"error:{error}" if error else "ok"
