"""Scoring `track` against the simulator's truth, beside two antennas that share its channel."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...drivers.rig import Rig
from ...physics.drive import MoveCosts
from ...physics.motor import supply_power
from ...physics.units import Array, to_db
from ..tracking.power import Ledger
from .rf_limits import PowerRange

if TYPE_CHECKING:
    from ...drivers.sim.world import World

DECISION_S = 0.001  # the virtual clock stands still while a policy thinks, so it is charged this


class Sent(NamedTuple):
    """A block, as the controller played it."""

    duration_s: float
    transmit_s: float
    power_w: float
    unsent_j: float  # of the power that was planned, where the bench cannot send it
    allowed: PowerRange
    still_s: float  # what the block would have left for transmitting, after its first reading
    still_j: float  # and what that reading's probe took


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
        self._sends = rig.transmitter is not None
        link = rig.config.link
        self._fixed, self._known = (
            Ledger(link.noise_w, total[f"{rival}_data_bit_hz"], total[f"{rival}_energy_j"])
            for rival in ("fixed", "known")
        )
        self._known_step = rig.config.start_step
        self._position_m, self._radiated_w = 0.0, 0.0
        self._spent_j = self._spent_so_far_j()
        self._resting_w = link.static_power_w + rig.config.stage.hold * self._holding_w()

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
        rf_j = radiated_j if self._sends else sent.unsent_j
        along = channel.gain(self._config.geometry.positions_m)
        fixed_gain = along.item(self._config.start_step)
        return BlockTruth(
            self._position_m * 1e3,
            motor_j,
            sent.transmit_s * float(np.log2(1 + gain * power_w / link.noise_w)),
            link.static_power_w * sent.duration_s + motor_j + rf_j,
            to_db(max(fixed_gain, 1e-30)),
            *self._play(self._fixed, fixed_gain, sent.still_s, sent.still_j, sent.allowed),
            *self._play_known(along, sent.allowed),
        )

    def _play_known(self, gain: Array, allowed: PowerRange) -> tuple[float, float]:
        """Told the channel for free, it makes the move that is best for this block."""
        block_s, away = self._config.link.block_s, abs(np.arange(len(gain)) - self._known_step)
        left_s, move_j = block_s - self._moves.time_s[away], self._moves.energy_j[away]
        rule = self._known.rule(gain.max(), block_s, self._resting_w * block_s, **allowed)
        value = np.where(left_s > 0, left_s * rule.worth(gain) - rule.efficiency * move_j, -np.inf)
        step = self._known_step = int(value.argmax())
        return self._play(
            self._known, gain.item(step), left_s.item(step), move_j.item(step), allowed
        )

    def _play(
        self, ledger: Ledger, gain: float, transmit_s: float, extra_j: float, allowed: PowerRange
    ) -> tuple[float, float]:
        other_j = self._resting_w * self._config.link.block_s + extra_j
        rule = ledger.rule(gain, transmit_s, other_j, **allowed)
        power_w = float(rule.power_w(gain))
        block = transmit_s * float(rule.rate(gain, power_w)), other_j + transmit_s * power_w
        ledger.add(*block)
        return block

    def _spent_so_far_j(self) -> Array:
        now_s = np.array([self._world.timeline.now_s()])
        return np.append(self._world.motor_j(), self._world.radiated_w.integral(now_s))

    def _holding_w(self) -> float:
        return float(supply_power(self._world.carriage.motor, 0.0, 0.0))


def track_referee(rig: Rig, moves: MoveCosts, total: Mapping[str, float]) -> TrackReferee:
    world = rig.world
    return TrackReferee() if world is None else SimulatedTrackReferee(rig, world, moves, total)
