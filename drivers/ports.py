"""Where a bench's links and clock come from: the computer's ports, or the simulator's."""

from typing import Protocol

from ..configs.instrument_profile import Profiles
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
    def __init__(self, config: Config, profiles: Profiles) -> None:
        self.clock = WallClock()
        self._config, self._profiles = config, profiles

    def connect(self, role: Role) -> Link:
        if role == "stage":
            from .links.serial import SerialLink

            return SerialLink(self._config.devices.stage.port, stage_baud(self._config))
        from .links.visa import open_visa_link

        return open_visa_link(self._config, role, self._profiles[role])

    def require_disk_space(self) -> None:
        """A real disk speaks for itself."""


def stage_baud(config: Config) -> int:
    stage = config.devices.stage
    return stage.baud or stage_driver(config).DEFAULT_BAUD
