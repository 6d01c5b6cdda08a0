"""Where a bench's links and clock come from: the computer's ports, or the simulator's."""

from typing import Protocol

from ..configs.schema import Config
from ..configs.schema.devices import Role
from .clock import WallClock
from .interfaces import Clock, Link
from .stages import stage_driver


class Ports(Protocol):
    @property
    def clock(self) -> Clock: ...

    def connect(self, role: Role) -> Link: ...

    def require_disk_space(self) -> None:
        """Raise `OSError` if the bench is rehearsing a full disk."""
        ...


class RealPorts:
    def __init__(self, config: Config) -> None:
        self.clock = WallClock()
        self._config = config

    def connect(self, role: Role) -> Link:
        if role == "stage":
            from .serial_link import SerialLink

            return SerialLink(self._config.devices.stage.port, stage_baud(self._config))
        from .visa_link import open_visa_link

        return open_visa_link(self._config, role)

    def require_disk_space(self) -> None:
        """A real disk speaks for itself."""


def stage_baud(config: Config) -> int:
    stage = config.devices.stage
    return stage.baud or stage_driver(config).DEFAULT_BAUD
