"""Moves and home checks, with what each is expected to cost and what it did."""

import numpy as np

from ....physics.drive import Drive, MoveCosts
from ....physics.units import Array, Floats
from ...bench.bench import Bench
from .tally import Tally

CHECK_SHARE = 0.004  # of the time, the most that home checks may take
LEARNING = 0.1  # how far one move shifts the estimate of a move's overhead


class Mover:
    """Moves at v_max. The motor is released after each move, unless it is to hold."""

    def __init__(self, bench: Bench) -> None:
        self._bench, self._axis, self._clock = bench, bench.rig.axis, bench.rig.clock
        self.positions_mm = bench.config.geometry.positions_m * 1e3
        self._planned: tuple[Drive, MoveCosts] | None = None
        self.step = bench.config.start_step  # where the antenna should be
        self.owes_check = False
        self._overhead_s = 0.0  # loading a move, and releasing the motor
        self._homing_s = 0.0  # from position 0
        self._checked_s = 0.0

    @property
    def position_mm(self) -> float:
        return self.positions_mm.item(self.step)

    @property
    def planned(self) -> MoveCosts:
        """By the number of steps. The bench changes its drive after lost steps."""
        drive, geometry = self._bench.drive, self._bench.config.geometry
        if self._planned is None or self._planned[0] is not drive:
            self._planned = drive, drive.costs(geometry.positions_m / geometry.radius_m)
        return self._planned[1]

    def rehearse(self, step: int) -> None:
        """Time a home check and a move, and end at this step. The stage must be homed."""
        scrap = Tally(self._clock, 0.0)
        self.check(scrap)
        self.step = step
        self._overhead_s = self.arrive(scrap)

    def cost(self, distance_mm: Floats) -> tuple[Array, Array]:
        """The seconds and joules that a move is expected to take."""
        steps = np.rint(distance_mm / self.positions_mm[1]).astype(int)
        time_s = self.planned.time_s.take(steps, mode="clip") + self._overhead_s * (steps > 0)
        return time_s, self.planned.energy_j.take(steps, mode="clip")

    def check_cost(self, trips: int) -> tuple[float, float]:
        """The same of a home check from here, with so many trips between here and there."""
        trip_s, trip_j = self.cost(self.position_mm)
        homing_j = self._homing_s * self._bench.drive.holding_w
        return self._homing_s + trips * float(trip_s), homing_j + trips * float(trip_j)

    def can_afford_check(self, at_s: float) -> bool:
        return self.check_cost(trips=2)[0] <= CHECK_SHARE * (at_s - self._checked_s)

    def go(self, step: int, tally: Tally) -> None:
        """A move that the policy asked for."""
        self.step, self.owes_check = step, True
        tally.moves += 1
        self._overhead_s += LEARNING * (self.arrive(tally) - self._overhead_s)

    def arrive(self, tally: Tally) -> float:
        """Be where the antenna should be. Returns how much longer than planned that took."""
        if self._axis.step == self.step:
            return 0.0
        before_s = tally.seconds["move"]
        with tally.timing("move"):
            planned_s, joules = self._travel(self.step)
        tally.joules["motor"] += joules
        return tally.seconds["move"] - before_s - planned_s

    def check(self, tally: Tally) -> None:
        """Go home to see that the count is right, and stay there."""
        with tally.timing("check"):
            tally.joules["check"] += self._travel(0)[1]
            started_s = self._clock.now_s()
            with tally.drawing("check", self._bench.drive.holding_w):
                self._axis.verify()
            self._rest()
        self._checked_s = self._clock.now_s()
        self._homing_s, self.owes_check = self._checked_s - started_s, False

    def come_back(self, tally: Tally) -> None:
        if self._axis.step != self.step:
            with tally.timing("check"):
                tally.joules["check"] += self._travel(self.step)[1]

    def book_recovery(self, tally: Tally) -> None:
        """A recovery has homed the stage, from about where it should be."""
        config = self._bench.config
        way_s = self.step * config.geometry.step_rad / config.homing_rad_s
        tally.joules["check"] += (way_s + self._homing_s) * self._bench.drive.holding_w

    def _travel(self, step: int) -> tuple[float, float]:
        """Returns the planned seconds and joules."""
        time_s, energy_j, *_ = (
            part.item(abs(step - (self._axis.step or 0))) for part in self.planned
        )
        self._axis.move(step, self._bench.drive)
        self._rest()
        return time_s, energy_j

    def _rest(self) -> None:
        self._axis.stage.energize(self._bench.config.stage.hold)
