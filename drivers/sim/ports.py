"""The simulated devices of one world, each at the far end of a wire."""

import errno
import os

from ...configs.instrument_profile import Profiles
from ...configs.schema import Config
from ...configs.schema.devices import Role
from ..ports import stage_baud
from .analysers import simulate_analyser
from .instruments import simulate_instrument
from .stages.board.device import SimulatedBoard
from .stages.grbl.device import SimulatedGrbl
from .stages.tic.device import SimulatedTic
from .wire import Board, Device, Wire
from .world import World

_BOARDS = {"mastage": SimulatedBoard, "grbl": SimulatedGrbl, "tic": SimulatedTic}


class SimulatedPorts:
    """Devices outlive their wires, as real ones outlive a closed port."""

    def __init__(self, config: Config, profiles: Profiles) -> None:
        self._profiles = profiles
        self.world = World(config)
        self.clock = self.world.timeline
        self._devices: dict[Role, Device] = {}

    def connect(self, role: Role) -> Wire:
        if role not in self._devices:
            self._devices[role] = self._switch_on(role)
        baud = stage_baud(self.world.config) if role == "stage" else None
        return Wire(self._devices[role], self.world, role, baud)

    def require_disk_space(self) -> None:
        if self.world.faults.active("full_disk"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def _switch_on(self, role: Role) -> Device:
        if role == "vna":
            return simulate_analyser(self.world, self._profiles[role])
        if role != "stage":
            return simulate_instrument(self.world, role, self._profiles[role])
        board = self._board()
        for fault in self.world.faults.of_kind("reboot"):
            self.clock.at(fault.at_s, board.reboot)
        return board

    def _board(self) -> Board:
        config = self.world.config
        if not config.sim.firmware:
            return _BOARDS[config.devices.stage.driver](self.world)
        from .stages.board.firmware import FirmwareBoard

        return FirmwareBoard(self.world)
