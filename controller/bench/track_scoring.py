"""Scoring `track` against the simulator's truth, beside two antennas that share its channel."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...drivers.rig import Rig
from ...physics.drive import MoveCosts
from ...physics.motor import supply_power
from ...physics.units import Array, to_db
from ..tracking.power import Ledger, Limits
from ..tracking.yardsticks import Yardstick

if TYPE_CHECKING:
    from ...drivers.sim.world import World

DECISION_S = 0.001  # the virtual clock stands still while a policy thinks, so it is charged this


class Sent(NamedTuple):
    """A block, as the controller played it."""

    duration_s: float
    transmit_s: float
    power_w: float
    booked_rf_j: float  # stands in for the truth where the bench cannot send the planned power
    limits_w: Limits
    first_look_s: float  # with setting the level: what a fixed antenna would have lost too
    probe_w: float


class BlockTruth(NamedTuple):
    true_position_mm: float | None = None
    true_motor_j: float | None = None
    true_data_bit_hz: float | None = None
    true_energy_j: float | None = None
    fixed_gain_db: float | None = None
    fixed_data_bit_hz: float | None = None
    fixed_energy_j: float | None = None
    known_data_bit_hz: float | None = None
    known_energy_j: float | None = None


class TrackReferee:
    """Stands by at a real bench, where there is no truth to be had."""

    def charge_decision(self) -> None:
        pass

    def see_transmission(self) -> None:
        pass

    def score(self, sent: Sent) -> BlockTruth:
        return BlockTruth()


class SimulatedTrackReferee(TrackReferee):
    """Make it as the first block begins, with the record's totals so far."""

    def __init__(
        self, rig: Rig, world: "World", moves: MoveCosts, total: Mapping[str, float]
    ) -> None:
        self._world, self._config, self._moves = world, rig.config, moves
        self._sends = rig.config.devices.transmitter is not None
        link, holding_w = rig.config.link, float(supply_power(world.carriage.motor, 0.0, 0.0))
        self._fixed, self._known = (
            Yardstick(
                Ledger(link.noise_w, total[f"{rival}_data_bit_hz"], total[f"{rival}_energy_j"]),
                link.block_s,
                link.static_power_w + rig.config.stage.hold * holding_w,
                rig.config.start_step,
            )
            for rival in ("fixed", "known")
        )
        self._position_m, self._radiated_w = 0.0, 0.0
        self._spent_j = self._spent_so_far_j()

    def charge_decision(self) -> None:
        self._world.timeline.sleep(DECISION_S)

    def see_transmission(self) -> None:
        world = self._world
        self._position_m = world.carriage.position_m(np.array([world.timeline.now_s()])).item()
        self._radiated_w = world.radiated_w.latest

    def score(self, sent: Sent) -> BlockTruth:
        """Call it as the block ends."""
        link, channel = self._config.link, self._world.channel
        before_j, self._spent_j = self._spent_j, self._spent_so_far_j()
        motor_j, radiated_j = (self._spent_j - before_j).tolist()
        gain = channel.gain(np.array([self._position_m])).item()
        power_w = self._radiated_w if self._sends else sent.power_w
        rf_j = radiated_j if self._sends else sent.booked_rf_j
        along = channel.gain(self._config.geometry.positions_m)
        probe_j = sent.first_look_s * sent.probe_w
        return BlockTruth(
            self._position_m * 1e3,
            motor_j,
            sent.transmit_s * float(np.log2(1 + gain * power_w / link.noise_w)),
            link.static_power_w * sent.duration_s + motor_j + rf_j,
            to_db(max(along.item(self._fixed.step), 1e-30)),
            *self._fixed.stay(along, sent.first_look_s, probe_j, sent.limits_w),
            *self._known.follow(along, self._moves, sent.limits_w),
        )

    def _spent_so_far_j(self) -> Array:
        now_s = np.array([self._world.timeline.now_s()])
        return np.append(self._world.motor_j(), self._world.radiated_w.integral(now_s))


def track_referee(rig: Rig, moves: MoveCosts, total: Mapping[str, float]) -> TrackReferee:
    world = rig.world
    return TrackReferee() if world is None else SimulatedTrackReferee(rig, world, moves, total)
