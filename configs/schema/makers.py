"""Settings of other makers' controllers, under `devices.stage.grbl` and `devices.stage.tic`."""

from .base import Section


class GrblSettings(Section):
    pass


class TicSettings(Section):
    pass


class SimulatedGrbl(Section):
    pass
