"""Where a bench's links and clock come from: the computer's ports, or the simulator's."""

from typing import Protocol

from ..configs.errors import InputError
from ..configs.instrument_profile import Profiles
from ..configs.schema import Config
from ..configs.schema.analyser_profiles import NanoVnaProfile
from ..configs.schema.devices import Role
from .clock import WallClock
from .errors import LinkError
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
            return _connect_stage(self._config)
        if isinstance(self._profiles[role], NanoVnaProfile) and (vna := self._config.devices.vna):
            from .links.serial import SerialLink

            return SerialLink(vna.resource, vna.baud)
        from .links.visa import open_visa_link

        return open_visa_link(self._config, role, self._profiles[role])

    def require_disk_space(self) -> None:
        """A real disk speaks for itself."""


def _connect_stage(config: Config) -> Link:
    from .links.serial import SerialLink
    from .links.usb import UsbLink, is_usb

    port, is_tic = config.devices.stage.port, config.devices.stage.driver == "tic"
    if is_usb(port):
        if not is_tic:
            raise InputError(
                f"`devices.stage.port: {port}` is for a Pololu Tic's own socket. Other boards show "
                "as a serial port, which `mastage devices` lists."
            )
        return UsbLink(port)
    try:
        return SerialLink(port, stage_baud(config))
    except LinkError as error:
        if not is_tic:
            raise
        hint = "A Tic's own USB socket is no serial port: for it, set `devices.stage.port: usb`."
        raise error.reworded(f"{error} {hint}") from error


def stage_baud(config: Config) -> int:
    stage = config.devices.stage
    return stage.baud or stage_driver(config).DEFAULT_BAUD
