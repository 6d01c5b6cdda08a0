"""How long the talk around a Tic's move takes."""

from typing import NamedTuple

from ....configs.schema import Config
from ...links.usb import is_usb
from ..line_timing import wire_s

DEFAULT_BAUD = 9600
TURNAROUND_S = 0.001  # assumed of each exchange until a Tic has been timed


class Talk(NamedTuple):
    reads: int
    writes: int
    serial_bytes: int  # there and back, in the compact protocol

    def wire_s(self, config: Config) -> float:
        stage = config.devices.stage
        if is_usb(stage.port):
            return 0.0
        addressing = 0 if stage.tic.device_number is None else 2 * (self.reads + self.writes)
        return wire_s(config, self.serial_bytes + addressing, DEFAULT_BAUD)

    def duration_s(self, config: Config, turnaround_s: float) -> float:
        """Over USB, a write is an exchange too."""
        exchanges = self.reads + (self.writes if is_usb(config.devices.stage.port) else 0)
        return max(self.wire_s(config) + exchanges * turnaround_s, 0.0)


HEALTH = Talk(reads=1, writes=0, serial_bytes=12)
START = Talk(reads=0, writes=3, serial_bytes=11)
MOVE = Talk(reads=3, writes=3, serial_bytes=36)  # a glance, the start, the arrival
