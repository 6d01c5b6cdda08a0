"""A move's energy from a supply meter that is too slow to follow it.

The move is repeated, and each time the meter's averages fall a little later in it, until together
they cover all of it once. That is a round. No model of the motor enters, and the scatter among
rounds tells how well the energy is known.
"""

import itertools
import math
from statistics import fmean, stdev

import numpy as np
from scipy.special import stdtrit

from ...drivers.instruments.meters import SupplyMeter
from ...drivers.rig import Rig
from ...physics.drive import Drive

TOLERANCE = 0.03
HOPELESS = 2 * TOLERANCE
CONFIDENCE = 0.998  # on each side; high, since every round is a chance to stop too early
FEWEST_ROUNDS, FEWEST_MOVES = 4, 12
MOST_MOVES_IN_A_ROUND = 20
PATIENCE_S = 120.0
SPARE_TIME = 1.2  # between readings, so that one does not delay the next
HELD_UP_S = 0.05  # a timed move that ends so late would spoil every round
LATE_S = 0.02  # a reading that begins so late spoils its round


def energy_by_repeats(
    rig: Rig, drive: Drive, from_step: int, to_step: int, cruise_rad_s: float, idle_w: float
) -> float | None:
    """Joules from the start command until the carriage has settled, less the idle draw.

    None if the meter cannot tell that within `TOLERANCE` in `PATIENCE_S`, or if the controller
    answers late. The carriage ends at `to_step`, and nothing here checks its count.
    """
    if from_step == to_step:
        return 0.0
    if not isinstance(rig.motor_meter, SupplyMeter):
        return None
    shuttle = _Shuttle(rig, rig.motor_meter, drive, (from_step, to_step), cruise_rad_s)
    if shuttle.is_held_up:
        return None
    started_s, rounds_j = rig.clock.now_s(), list[float]()
    fewest = max(FEWEST_ROUNDS, FEWEST_MOVES / shuttle.moves)
    for tried in itertools.count(1):
        if (drawn_j := shuttle.round_j()) is not None:
            rounds_j.append(drawn_j - idle_w * shuttle.move_s)
        affordable = max(tried * PATIENCE_S / (rig.clock.now_s() - started_s), fewest)
        if len(rounds_j) >= fewest:
            if _doubt(rounds_j, len(rounds_j)) < TOLERANCE:
                return fmean(rounds_j)
            if _doubt(rounds_j, affordable) > HOPELESS:
                break
        if tried >= affordable:
            break
    return None


def _doubt(rounds_j: list[float], count: float) -> float:
    """By what share the mean of so many rounds like these may be off."""
    error_j = stdev(rounds_j) / math.sqrt(count)
    return float(stdtrit(count - 1, CONFIDENCE) * error_j / max(fmean(rounds_j), 1e-12))


class _Shuttle:
    """The motor stays on between moves, so an average that overhangs one sees a steady draw."""

    def __init__(
        self, rig: Rig, meter: SupplyMeter, drive: Drive, ends: tuple[int, int], cruise_rad_s: float
    ) -> None:
        self._axis, self._clock, self._meter = rig.axis, rig.clock, meter
        self._drive, self._cruise_rad_s = drive, cruise_rad_s
        self._from_step, self._to_step = ends
        for step in (self._to_step, self._from_step):  # to arrive as every repeat will
            self._axis.move(step, drive, cruise_rad_s)
        planned = drive.costs(np.array([self._axis.distance_rad(self._to_step)]), cruise_rad_s)
        self.move_s = self._axis.move(self._to_step, drive, cruise_rad_s)
        self.is_held_up = self.move_s > 1.1 * planned.time_s.item() + HELD_UP_S
        self._stale_s = meter.update_s and meter.update_s + meter.average_s
        self.moves, self._stride_s = self._pace()

    def round_j(self) -> float | None:
        """All that the supply gives during a move; None if a reading came late."""
        origin_s, shift_s = self._clock.now_s(), self._stride_s / self.moves
        moving_w: list[float] = []
        resting_w: list[float] = []
        for move in range(self.moves):
            if (powers_w := self._read_a_move(origin_s, move * shift_s)) is None:
                return None
            moving_w += powers_w[1:-1]
            resting_w += [powers_w[0], powers_w[-1]]
        rest_w = fmean(resting_w)
        return rest_w * self.move_s + sum(power_w - rest_w for power_w in moving_w) * shift_s

    def _pace(self) -> tuple[int, float]:
        """The moves in a round, and the time from one reading to the next within a move."""
        meter, called_s = self._meter, self._clock.now_s()
        meter.read()
        period_s = meter.update_s or SPARE_TIME * (self._clock.now_s() - called_s)
        moves = min(math.ceil(period_s / meter.average_s - 1e-6), MOST_MOVES_IN_A_ROUND)
        return moves, meter.update_s or max(moves * meter.average_s, period_s)

    def _read_a_move(self, origin_s: float, offset_s: float) -> list[float] | None:
        """A reading at rest, then one every stride from `offset_s` on, until it rests again."""
        axis, clock, stride_s = self._axis, self._clock, self._stride_s
        axis.move(self._from_step, self._drive, self._cruise_rad_s)
        distance_rad = axis.distance_rad(self._to_step)
        axis.load(self._to_step, self._drive.profile(distance_rad, self._cruise_rad_s))
        clock.sleep(self._stale_s)  # until the way back has left the display
        before_w = self._meter.latest_w()
        if self._stale_s:  # shift the move against the meter's own clock
            clock.sleep((origin_s - offset_s - clock.now_s()) % stride_s)
        axis.start()
        first_s = clock.now_s() + offset_s
        count = max(math.ceil((self.move_s + self._stale_s - offset_s) / stride_s), 0) + 1
        powers_w = self._read_at([first_s + index * stride_s for index in range(count)])
        axis.finish()
        return powers_w and [before_w, *powers_w]

    def _read_at(self, times_s: list[float]) -> list[float] | None:
        clock, powers_w = self._clock, list[float]()
        for due_s in times_s:
            clock.sleep(max(due_s - clock.now_s(), 0.0))
            powers_w.append(self._meter.latest_w())
            if clock.now_s() > due_s + self._stride_s + LATE_S:
                return None
        return powers_w
