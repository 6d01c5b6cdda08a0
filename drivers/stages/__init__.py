"""Step/dir controllers: our own board, GRBL and the Pololu Tic."""

from importlib import import_module
from typing import Protocol

from ...configs.schema import Config
from ...physics.drive import RampLimits
from ..interfaces import Clock, Link, Stage

_DRIVERS = {
    "mastage": (".board.stage", "BoardStage"),
    "grbl": (".grbl.stage", "GrblStage"),
    "tic": (".tic.stage", "TicStage"),
}


class StageDriver(Protocol):
    """The class of a `Stage`."""

    DEFAULT_BAUD: int

    def __call__(self, link: Link, clock: Clock, config: Config) -> Stage: ...

    def assumed_ramp_limits(self, config: Config) -> RampLimits: ...


def stage_driver(config: Config) -> StageDriver:
    module, name = _DRIVERS[config.devices.stage.driver]
    return getattr(import_module(module, __name__), name)
