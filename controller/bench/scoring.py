"""Scoring a block against the simulator's truth, which nothing else up here may read."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...drivers.rig import Rig
from ...physics.drive import Drive
from ...physics.efficiency import efficiency
from ...physics.motor import stall_speed
from ..planning.planner import Planner
from .rf_limits import PowerRange

if TYPE_CHECKING:
    from ...drivers.sim.world import World


class Truth(NamedTuple):
    position_mm: float | None = None
    efficiency: float | None = None
    best_efficiency: float | None = None


class Referee:
    """Stands by at a real bench, where there is no truth to be had."""

    def begin_block(self, block: int) -> None:
        pass

    def score(self, start_step: int, move_s: float, power_w: float, allowed: PowerRange) -> Truth:
        return Truth()


class SimulationReferee(Referee):
    def __init__(self, rig: Rig, world: "World") -> None:
        self._world, self._config = world, rig.config
        motor, load, stage = world.carriage.motor, world.carriage.load, rig.config.stage
        stall_rad_s, top_rad_s = stall_speed(motor, load.friction_nm), stage.speed_ceiling_rad_s
        if motor.model == "paper" and top_rad_s >= stall_rad_s:  # where it would move for free
            top_rad_s = (1 - rig.config.calibration.speed_margin) * stall_rad_s
        limits = rig.axis.stage.ramp_limits
        drive = Drive(motor, load, top_rad_s, stage.torque_share, stage.settle_s, limits)
        self._planner = Planner(rig.config, drive)

    def begin_block(self, block: int) -> None:
        self._world.channel.advance_to(block)

    def score(self, start_step: int, move_s: float, power_w: float, allowed: PowerRange) -> Truth:
        """Call it as the move ends. The best is our planner's, told the true motor and channel."""
        world, link = self._world, self._config.link
        now_s = world.timeline.now_s()
        position_m = world.carriage.position_m(np.array([now_s]))
        move_j = move_s * (world.supply_w(now_s - move_s, now_s) - self._config.sim.idle_power_w)
        resting_w = link.static_power_w + self._config.stage.hold * self._planner.drive.holding_w
        got = 0.0
        if move_s < link.block_s:
            snr_per_w = world.channel.gain(position_m).item() / link.noise_w
            got = float(
                efficiency(snr_per_w, power_w, resting_w + move_j / (link.block_s - move_s))
            )
        gain = world.channel.gain(self._planner.positions_m)
        best = self._planner.solve(gain, start_step=start_step, **allowed).efficiency
        # Stopping a hair off a step, or ramping a hair harder, can beat that plan.
        return Truth(position_m.item() * 1e3, got, max(best, got))


def referee_for(rig: Rig) -> Referee:
    return Referee() if rig.world is None else SimulationReferee(rig, rig.world)
