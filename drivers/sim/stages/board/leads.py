"""The wires between a simulated board's pins and the bench."""

from .....physics.units import Array, BoolArray
from ...world import World


class Leads:
    """They run as `devices.stage.mastage` says, except where `sim.board` says otherwise."""

    def __init__(self, world: World) -> None:
        chosen, truth = world.config.devices.stage.mastage, world.config.sim.board
        self._carriage = world.carriage
        self.swapped = (truth.shield or chosen.shield) == "v4"  # STEP and DIR
        inverted = truth.invert_direction
        self._outward_level = not (chosen.invert_direction if inverted is None else inverted)
        self._home_rests_closed = chosen.home_switch == "normally_closed"
        self._limit_rests_closed = chosen.limit_switch == "normally_closed"

    def direction(self, level: bool) -> int:
        """Where the carriage goes with DIR at this level; −1 is toward home."""
        return 1 if level == self._outward_level else -1

    def home_conducts(self, times_s: Array) -> BoolArray:
        return self._carriage.home_closed(times_s) ^ self._home_rests_closed

    def limit_conducts(self, times_s: Array) -> BoolArray:
        return self._carriage.limit_closed(times_s) ^ self._limit_rests_closed
