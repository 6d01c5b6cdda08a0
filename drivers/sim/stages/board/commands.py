"""What the simulated controller accepts and refuses, as firmware/commands.c."""

import struct

import numpy as np

from ....stages.board import protocol
from ....stages.board.protocol import COUNT, SEEK, SPACING, Command, Settings, State, Verdict
from ....stages.board.segments import FRACTION_BITS, SEGMENT, TICK, Segments
from .motion import Axis


class Commands:
    def __init__(self, axis: Axis) -> None:
        self._axis = axis
        self._unload()

    def obey(self, command: int, payload: bytes) -> Verdict:
        try:
            return self._obey(command, payload)
        except struct.error:
            return Verdict.MALFORMED

    def _obey(self, command: int, payload: bytes) -> Verdict:
        axis = self._axis
        if command == Command.STOP or (command, payload) == (Command.ENERGIZE, b"\0"):
            return self._stop(release=command == Command.ENERGIZE)
        if State.MOVING in axis.state:
            return Verdict.BUSY
        if command == Command.CONFIGURE:
            return self._configure(Settings.unpack(payload))
        if State.CONFIGURED not in axis.state:
            return Verdict.UNCONFIGURED
        if axis.fault:
            return Verdict.FAULTED
        handlers = {
            Command.ENERGIZE: self._energize,
            Command.SEGMENTS: self._store,
            Command.ARM: self._arm,
            Command.START: self._start,
            Command.SEEK: self._seek,
            Command.ZERO: self._zero,
            Command.SENSE: self._sense,
            Command.TRIGGER: self._trigger,
        }
        return handlers[Command(command)](payload) if command in handlers else Verdict.MALFORMED

    def _stop(self, release: bool) -> Verdict:
        self._axis.stop()
        if release:
            self._axis.energize(False)
        return Verdict.ACCEPTED

    def _configure(self, settings: Settings) -> Verdict:
        if not (
            0 <= settings.reach <= protocol.MAX_COUNT
            and settings.pulse_ticks <= protocol.MAX_PULSE_TICKS
            and settings.setup_ticks <= protocol.MAX_SETUP_TICKS
            and settings.debounce <= protocol.MAX_DEBOUNCE
            and settings.gentle_ticks >= settings.fastest_ticks
            and settings.heartbeat_ms > 0
        ):
            return Verdict.MALFORMED
        self._unload()
        self._axis.configure(settings)
        return Verdict.ACCEPTED

    def _energize(self, payload: bytes) -> Verdict:
        if payload != b"\1":
            return Verdict.MALFORMED
        self._axis.energize(True)
        return Verdict.ACCEPTED

    def _store(self, payload: bytes) -> Verdict:
        """Any refusal drops the whole move."""
        kept, spacing = (self._loaded, self._trigger_spacing) if any(payload[:1]) else (b"", 0)
        self._unload()
        rows, loaded = list(SEGMENT.iter_unpack(payload[1:])), kept + payload[1:]
        follows_on = payload[:1] == bytes([len(kept) // SEGMENT.size])
        if not follows_on or len(loaded) > protocol.MAX_SEGMENTS * SEGMENT.size:
            return Verdict.MALFORMED
        for row in rows:
            if refusal := self._judge_segment(*row):
                return refusal
        self._loaded, self._trigger_spacing = loaded, spacing
        return Verdict.ACCEPTED

    def _judge_segment(self, count: int, fraction: int, ticks: int, add: int) -> Verdict:
        if count == 0:
            return Verdict.MALFORMED
        for interval in (ticks, ticks + (fraction + add * (count - 1) >> FRACTION_BITS)):
            if interval < self._axis.settings.fastest_ticks:
                return Verdict.TOO_FAST
            if interval > protocol.SLOWEST_INTERVAL_TICKS:
                return Verdict.TOO_SLOW
        return Verdict.ACCEPTED

    def _arm(self, payload: bytes) -> Verdict:
        self._armed_direction = 0
        (target,), axis = COUNT.unpack(payload), self._axis
        if State.TRUSTED not in axis.state:
            return Verdict.NOT_HOMED
        if not 0 <= target <= axis.settings.reach:
            return Verdict.OUT_OF_RANGE
        if sum(row[0] for row in SEGMENT.iter_unpack(self._loaded)) != abs(target - axis.position):
            return Verdict.NOT_LOADED
        self._armed_direction = -1 if target < axis.position else 1
        return Verdict.ACCEPTED

    def _start(self, payload: bytes) -> Verdict:
        if payload:
            return Verdict.MALFORMED
        if not self._armed_direction:
            return Verdict.NOT_LOADED
        segments, spacing = Segments.unpack(self._loaded), self._trigger_spacing
        self._axis.start(segments, self._armed_direction, seeking=False, spacing=spacing)
        self._unload()
        return Verdict.ACCEPTED

    def _seek(self, payload: bytes) -> Verdict:
        steps, ticks = SEEK.unpack(payload)
        if steps == 0 or abs(steps) > protocol.MAX_COUNT:
            return Verdict.MALFORMED
        if ticks < self._axis.settings.gentle_ticks:
            return Verdict.TOO_FAST
        if ticks > protocol.SLOWEST_INTERVAL_TICKS:
            return Verdict.TOO_SLOW
        self._unload()
        segments = Segments(np.array([abs(steps)]), np.array([ticks * TICK]), np.array([0]))
        self._axis.start(segments, 1 if steps > 0 else -1, seeking=True)
        return Verdict.ACCEPTED

    def _zero(self, payload: bytes) -> Verdict:
        (count,) = COUNT.unpack(payload)
        if abs(self._axis.position - count) > protocol.MAX_COUNT:
            return Verdict.OUT_OF_RANGE
        self._unload()
        self._axis.zero(count)
        return Verdict.ACCEPTED

    def _sense(self, payload: bytes) -> Verdict:
        if payload:
            return Verdict.MALFORMED
        self._axis.sense()
        return Verdict.ACCEPTED

    def _trigger(self, payload: bytes) -> Verdict:
        (spacing,) = SPACING.unpack(payload)
        if spacing > protocol.MAX_TRIGGER_SPACING:
            return Verdict.MALFORMED
        if not self._armed_direction:
            return Verdict.NOT_LOADED
        self._trigger_spacing = spacing
        return Verdict.ACCEPTED

    def _unload(self) -> None:
        self._loaded, self._armed_direction, self._trigger_spacing = b"", 0, 0
