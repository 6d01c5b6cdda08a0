"""GRBL 1.1h on an Uno, byte for byte, after its source and its interface document.

It moves by jogs and by the homing cycle only, on smooth ramps, and has no hard limits.
"""

import re
from collections.abc import Callable

from ....stages.grbl.setup import advised_settings
from ...wire import Send
from ...world import World
from .interpreter import Interpreter
from .machine import Machine

BOOT_S = 1.0
REPORTING_S, PLANNING_S = 0.0003, 0.002  # as the real firmware takes on a simulated chip
RECEIVE_BUFFER_BYTES, LINE_BUFFER_BYTES = 128, 80
LINE_TOO_LONG = 11

# fmt: off
FACTORY_SETTINGS: dict[int, float] = {
    0: 10, 1: 25, 2: 0, 3: 0, 4: 0, 5: 0, 6: 0, 10: 1, 11: 0.01, 12: 0.002, 13: 0,
    20: 0, 21: 0, 22: 0, 23: 0, 24: 25, 25: 500, 26: 250, 27: 1, 30: 1000, 31: 0, 32: 0,
    100: 250, 101: 250, 102: 250, 110: 500, 111: 500, 112: 500,
    120: 10, 121: 10, 122: 10, 130: 200, 131: 200, 132: 200,
}
# fmt: on


class SimulatedGrbl:
    def __init__(self, world: World) -> None:
        self._timeline, self._options = world.timeline, world.config.sim.grbl
        self._is_instant = world.config.sim.ideal
        self._settings = _stored_settings(world)
        self._machine = Machine(world, self._settings, self._main_loop)
        self._interpreter = Interpreter(
            self._machine, self._settings, self._options.single_axis_homing, self._say
        )
        self._send: Send = lambda _: None
        self._received = bytearray()
        self._cancel_boot: Callable[[], None] = lambda: None
        self._machine.power_off()
        self._start()

    @property
    def eeprom_writes(self) -> int:
        return self._interpreter.eeprom_writes

    def attach(self, send: Send) -> None:
        self._send = send
        if self._options.resets_on_open:
            self.reboot()

    def reboot(self) -> None:
        self._machine.power_off()
        self._booting = True
        self._cancel_boot()
        self._cancel_boot = self._timeline.after(BOOT_S, self._start)

    def receive(self, data: bytes) -> None:
        if self._booting:
            return
        for byte in data:
            if byte in b"?!~\x18" or byte >= 0x80:
                self._obey_at_once(byte)
            elif len(self._received) < RECEIVE_BUFFER_BYTES:
                self._received.append(byte)
        busy_s = PLANNING_S if b"$J" in self._received else REPORTING_S
        self._timeline.after(0.0 if self._is_instant else busy_s, self._main_loop)

    def _obey_at_once(self, byte: int) -> None:
        machine = self._machine
        if byte == ord("?"):
            self._report_wanted = True
        elif byte == ord("!"):
            machine.hold()
        elif byte == ord("~") and machine.state == "Hold:0":
            machine.state = "Idle"
        elif byte == 0x85:
            machine.cancel_jog()
        elif byte == 0x18:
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
        self._reports_until_overrides = 0
        self._received.clear()
        self._interpreter.reset()
        self._machine.abort()
        self._machine.alarm = 0
        self._say("\r\nGrbl 1.1h ['$' for help]")
        if self._machine.state == "Alarm":
            self._say("[MSG:'$H'|'$X' to unlock]")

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
            self._say(self._report())
        while machine.state not in ("Home", "Hold:0") and (
            end := re.search(rb"[\r\n]", self._received)
        ):
            line = self._received[: end.start()].decode("ascii")
            del self._received[: end.end()]
            self._execute(re.sub(r"\([^)]*\)?|;.*|[\x00- /]", "", line).upper())

    def _execute(self, line: str) -> None:
        too_long = len(line) >= LINE_BUFFER_BYTES
        error = LINE_TOO_LONG if too_long else self._interpreter.execute(line)
        self._homing = self._machine.state == "Home"
        if not self._homing:
            self._say(f"error:{error}" if error else "ok")

    def _report(self) -> str:
        machine, interpreter, mask = self._machine, self._interpreter, int(self._settings[10])
        frame, zero_mm = ("MPos", 0.0) if mask & 1 else ("WPos", interpreter.offset_mm)
        fields = [machine.state, f"{frame}:{self._axes(machine.position_mm - zero_mm)}"]
        fields += ["Bf:15,128"] if mask & 2 else []
        feed = machine.feed_mm_min
        fields.append(f"FS:{feed / 25.4:.1f},0" if self._settings[13] else f"FS:{feed:.0f},0")
        fields += ["Pn:X"] if machine.on_switch else []
        return f"<{'|'.join(fields + self._occasional_fields())}>"

    def _occasional_fields(self) -> list[str]:
        interpreter, busy = self._interpreter, self._machine.state in ("Jog", "Hold:0")
        interpreter.reports_until_offset -= 1
        self._reports_until_overrides -= 1
        if interpreter.reports_until_offset < 0:
            interpreter.reports_until_offset = 29 if busy else 9
            return [f"WCO:{self._axes(interpreter.offset_mm)}"]
        if self._reports_until_overrides < 0:
            self._reports_until_overrides = 19 if busy else 9
            return ["Ov:100,100,100"]
        return []

    def _axes(self, x_mm: float) -> str:
        return (
            f"{x_mm / 25.4:.4f},0.0000,0.0000" if self._settings[13] else f"{x_mm:.3f},0.000,0.000"
        )

    def _say(self, line: str) -> None:
        self._send(f"{line}\r\n".encode("ascii"))


def _stored_settings(world: World) -> dict[int, float]:
    options = world.config.sim.grbl
    changes = (setting[1:].split("=") for setting in options.settings)
    settings = FACTORY_SETTINGS | advised_settings(world.config)
    settings[23] = options.switch_end == "negative"
    return settings | {int(number): float(value) for number, value in changes}
