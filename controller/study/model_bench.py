"""`track`'s block with calculated costs in place of devices, which is far quicker to play."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ...configs.instrument_profile import Profiles
from ...configs.schema import Config
from ...physics.drive import Drive, MoveCosts
from ...physics.units import Array, Floats, dbm_to_w
from ..tracking.power import Ledger, Limits
from ..tracking.situation import Policy, Situation
from ..tracking.yardsticks import Yardstick

EXCHANGE_S = 0.003  # added to a sensor's reading: the bytes, and the decision after it
ANALYSER: dict[str, Any] = {
    "reading_s": 0.019,
    "switching_s": 0.004,
    "loading_s": 0.03,
    "noise_db": 0.4,
    "reads_on_the_way": True,
}


@dataclass(frozen=True)
class ModelBench:
    """Without faults and home checks. The overheads are those of the simulated `am2224`."""

    config: Config
    moves: MoveCosts  # by the number of steps
    holding_w: float
    reading_s: float
    switching_s: float = 0.016  # the generator's, in each block
    loading_s: float = 0.017  # for each move
    noise_db: float = 0.05
    reads_on_the_way: bool = False

    @classmethod
    def of(cls, config: Config, drive: Drive) -> Self:
        geometry = config.geometry
        moves = drive.costs(geometry.positions_m / geometry.radius_m)
        holding_w = drive.holding_w if config.stage.hold else 0.0
        if config.devices.rf_meter is None:
            return cls(config, moves, holding_w, **ANALYSER)
        return cls(config, moves, holding_w, Profiles(config)["rf_meter"].reading_s + EXCHANGE_S)

    def play(self, policy: Policy, gains: Array, rng: np.random.Generator) -> float:
        """The efficiency over some blocks, given each one's gain at every step."""
        antenna = self._antenna()
        for block, gain in enumerate(gains):
            heard = gain * 10 ** (rng.normal(0.0, self.noise_db, len(gain)) / 10)
            spent = self._look(policy, antenna, heard, block, len(gains) - 1 - block)
            antenna.stay(gain, *spent, self._limits_w)
        return antenna.ledger.efficiency

    def play_known(self, gains: Iterable[Array]) -> float:
        antenna = self._antenna()
        for gain in gains:
            antenna.follow(gain, self.moves, self._limits_w)
        return antenna.ledger.efficiency

    def _look(
        self, policy: Policy, antenna: Yardstick, heard: Array, block: int, blocks_left: int
    ) -> tuple[float, float]:
        """Take the antenna where the policy leads. Returns the seconds and joules spent."""
        link, positions_mm = self.config.link, self._positions_mm
        steps, spent_s, motor_j = [antenna.step], self.switching_s + self.reading_s, 0.0
        while (left_s := link.block_s - spent_s) > 0:
            here, other_j = antenna.step, self._resting_w * link.block_s + motor_j
            rule = antenna.ledger.rule(heard.item(here), left_s, other_j, self._limits_w)
            now = Situation(
                block,
                blocks_left,
                link.block_s,
                left_s,
                positions_mm.item(here),
                positions_mm,
                link.wavelength_m * 1e3,
                list(zip(positions_mm[steps].tolist(), heard[steps].tolist(), strict=True)),
                self.reading_s,
                self.reads_on_the_way,
                rule.efficiency,
                rule.worth,
                self._move_cost,
                check_j=0.0,
            )
            step = antenna.step = self.config.geometry.nearest_step(policy(now) * 1e-3)
            if step == here:
                break
            spent_s += self.moves.time_s.item(abs(step - here)) + self.loading_s
            motor_j += self.moves.energy_j.item(abs(step - here))
            if step in steps:
                continue
            if self.reads_on_the_way:
                way = 1 if step > here else -1
                steps += range(here + way, step + way, way)
            else:
                steps.append(step)
                spent_s += self.reading_s
        return spent_s, motor_j + spent_s * dbm_to_w(link.probe_power_dbm)

    def _move_cost(self, distance_mm: Floats) -> tuple[Array, Array]:
        steps = np.rint(distance_mm / self._positions_mm[1]).astype(int)
        return self.moves.time_s[steps] + self.loading_s * (steps > 0), self.moves.energy_j[steps]

    def _antenna(self) -> Yardstick:
        link = self.config.link
        return Yardstick(
            Ledger(link.noise_w), link.block_s, self._resting_w, self.config.start_step
        )

    @cached_property
    def _positions_mm(self) -> Array:
        return self.config.geometry.positions_m * 1e3

    @property
    def _resting_w(self) -> float:
        return self.config.link.static_power_w + self.holding_w

    @property
    def _limits_w(self) -> Limits:
        return 0.0, self.config.link.max_power_w
