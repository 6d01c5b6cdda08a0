"""Our own controller, simulated in Python. One conformance suite holds it to the firmware."""

from collections.abc import Callable

from ....stages.board.framing import FrameReader, frame
from ....stages.board.protocol import (
    HEADER,
    VERSION,
    Command,
    Fault,
    Reply,
    Report,
    State,
    Verdict,
    is_ahead,
)
from ...wire import Send
from ...world import World
from .commands import Commands
from .motion import Axis

NAME = b"mastage controller (simulated)"
BOOTLOADER_S = 1.5


class SimulatedBoard:
    """A `Board`. With `resets_on_open` it sits in its bootloader at first, as an Uno does."""

    def __init__(self, world: World, resets_on_open: bool = False) -> None:
        self._world, self._timeline, self._resets_on_open = world, world.timeline, resets_on_open
        self._send: Send = lambda _: None
        self._cancel_timeout: Callable[[], None] = lambda: None
        self._power_up(0.0)

    def attach(self, send: Send) -> None:
        self._send = send
        if self._resets_on_open:
            self._restart(BOOTLOADER_S)

    def reboot(self) -> None:
        self._restart(0.0)

    def receive(self, data: bytes) -> None:
        if self._timeline.now_s() < self._awake_s:
            return
        for body in self._reader.feed(data):
            if body is None or len(body) < HEADER.size:
                self._report(Reply.GARBLED)
            else:
                command, sequence = HEADER.unpack_from(body)
                self._handle(command, sequence, body[HEADER.size :])
                self._expect_heartbeat()

    def _power_up(self, delay_s: float) -> None:
        self._awake_s = self._timeline.now_s() + delay_s
        self._reader = FrameReader()
        self._axis = Axis(self._world, self._note_done)
        self._commands = Commands(self._axis)
        self._sequence, self._verdict = 0, Verdict.ACCEPTED

    def _restart(self, delay_s: float) -> None:
        self._cancel_timeout()
        self._axis.lose_power()
        self._power_up(delay_s)
        self._timeline.after(delay_s, lambda: self._report(Reply.BOOTED))

    def _handle(self, command: int, sequence: int, payload: bytes) -> None:
        if command == Command.HELLO:
            self._send(frame(bytes([Reply.IDENTITY, VERSION]) + NAME))
        elif command != Command.HEARTBEAT:
            if command != Command.STATUS and self._is_new(sequence):
                self._verdict = self._commands.obey(command, payload)
                self._sequence = sequence
            self._report(Reply.ANSWER)

    def _is_new(self, sequence: int) -> bool:
        if State.CONFIGURED in self._axis.state:
            return is_ahead(sequence, self._sequence)
        return sequence != self._sequence

    def _expect_heartbeat(self) -> None:
        self._cancel_timeout()
        if State.ENERGIZED in self._axis.state:
            timeout_s = self._axis.settings.heartbeat_ms * 1e-3
            self._cancel_timeout = self._timeline.after(timeout_s, self._miss_heartbeat)

    def _miss_heartbeat(self) -> None:
        self._axis.stop()
        self._axis.energize(False)
        self._axis.fault = self._axis.fault or Fault.HEARTBEAT

    def _note_done(self) -> None:
        """Whatever ended the move has its say first."""
        self._timeline.after(0.0, lambda: self._report(Reply.DONE))

    def _report(self, kind: Reply) -> None:
        axis = self._axis
        report = Report(
            kind, self._sequence, self._verdict, axis.fault, axis.state, axis.position, axis.mark
        )
        self._send(frame(report.pack()))
