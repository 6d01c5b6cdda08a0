"""Moves and home checks, with what each is expected to cost and what it did."""

import numpy as np

from ....drivers.recording import Recording
from ....physics.drive import MoveCosts
from ....physics.units import Array, Floats
from ...bench.bench import Bench
from ...bench.move_energy import waking_j
from ...bench.stroke import StrokeReader
from ...estimation.passages import Passage
from .tally import Tally

CHECK_SHARE = 0.004  # of the time, the most that home checks may take
LEARNING = 0.1  # how far one move shifts the estimate of a move's overhead


class Mover:
    """Moves at v_max. The motor is released after each move, unless it is to hold."""

    planned: MoveCosts  # by the number of steps

    def __init__(self, bench: Bench, step: int) -> None:
        self._bench, self._axis, self._clock = bench, bench.rig.axis, bench.rig.clock
        self.positions_mm = bench.config.geometry.positions_m * 1e3
        self.step = step  # where the antenna should be
        self.owes_check = self.reads_on_the_way = False
        self._reader: StrokeReader | None = None
        self._overhead_s = 0.0  # of a look: loading its move, and releasing the motor
        self._plain_overhead_s = 0.0  # of a move that reads nothing
        self._homing_s, self._homing_w = 0.0, bench.drive.holding_w  # from position 0
        self._checked_s = 0.0  # when the last good check ended
        self._mending_s = 0.0  # of the recoveries' homing, booked so far

    @property
    def position_mm(self) -> float:
        return self.positions_mm.item(self.step)

    def rehearse(self) -> None:
        """Time a home check and a move, and end where the antenna should be."""
        scrap = Tally(self._clock, 0.0)
        self.book_recovery(scrap)
        self._adopt_drive(scrap)
        self.check(scrap)
        self._read_homing_power()
        started_s = self._clock.now_s()
        self.arrive(scrap)
        self._overhead_s = self._clock.now_s() - started_s - self.planned.time_s.item(self.step)
        self._plain_overhead_s = self._overhead_s
        if self.reads_on_the_way:
            self._overhead_s = self._bench.stroke_reader.overhead_s

    def cost(self, distance_mm: Floats) -> tuple[Array, Array]:
        """The seconds and joules that a move is expected to take."""
        steps = np.rint(np.abs(distance_mm) / self.positions_mm[1]).astype(int)
        time_s, energy_j = (part.take(steps, mode="clip") for part in self.planned[:2])
        moves, held_j = steps > 0, self._waking_j + self._fetching_j
        return time_s + self._overhead_s * moves, energy_j + held_j * moves

    def check_cost(self, trips: int) -> tuple[float, float]:
        """The same of a home check from here, with so many trips between here and there."""
        trip_s, trip_j = self.cost(self.position_mm)
        homing_j = self._homing_s * self._homing_w
        return self._homing_s + trips * float(trip_s), homing_j + trips * float(trip_j)

    def can_afford_check(self, at_s: float) -> bool:
        return self.check_cost(trips=2)[0] <= CHECK_SHARE * (at_s - self._checked_s)

    def go(self, step: int, tally: Tally, is_known: bool) -> Passage:
        """A move that the policy asked for, and what was read on the way. RF must be on.

        The way to a known spot has been read already, so a plain move will do.
        """
        away, started_s = abs(step - self.step), self._clock.now_s()
        self.step, self.owes_check, passage = step, True, Passage.empty()
        tally.moves += 1
        with tally.timing("move"):
            if self.reads_on_the_way and not is_known:
                tally.joules["motor"] += float(self.cost(self.positions_mm.item(away))[1])
                passage = self._bench.stroke_reader.read_along(step)
                self._rest()
            else:
                tally.joules["motor"] += self._travel(step)
        if not is_known:
            planned_s = self.planned.time_s.item(away)
            surprise_s = self._clock.now_s() - started_s - planned_s - self._overhead_s
            self._overhead_s += LEARNING * min(surprise_s, planned_s)  # a hold-up teaches little
        return passage

    def arrive(self, tally: Tally) -> None:
        """Be where the antenna should be."""
        self._adopt_drive(tally)
        if self._axis.step != self.step:
            with tally.timing("check"):
                tally.joules["check"] += self._travel(self.step)

    def check(self, tally: Tally) -> None:
        """Go home to see that the count is right, and stay there."""
        with tally.timing("check"):
            tally.joules["check"] += self._travel(0)
            started_s = self._clock.now_s()
            with tally.drawing("check", self._homing_w):
                self._axis.verify()
                self._rest()
        self._checked_s = self._clock.now_s()
        self._homing_s, self.owes_check = self._checked_s - started_s, False

    def book_recovery(self, tally: Tally) -> None:
        """Whatever homing the bench has done to mend faults, since the last call."""
        before_s, self._mending_s = self._mending_s, self._bench.recovery.homing_s
        tally.joules["check"] += (self._mending_s - before_s) * self._homing_w

    def _read_homing_power(self) -> None:
        """Controllers pause in their own ways. Without a digitiser, holding power stands in."""
        meter, idle_w = self._bench.rig.motor_meter, self._bench.idle_power_w
        if meter is None or meter.digitiser is None or idle_w is None:
            return
        self._travel(0)
        recording, started_s = Recording(meter.digitiser, self._homing_s), self._clock.now_s()
        self._axis.verify()
        self._rest()
        ended_s = self._clock.now_s()
        if energy := recording.energy(started_s, ended_s, idle_w):
            self._homing_w = energy.joules / (ended_s - started_s)

    def _adopt_drive(self, tally: Tally) -> None:
        """The bench has a new stroke reader whenever its drive changes, as after lost steps."""
        if (reader := self._bench.stroke_reader) is self._reader:
            return
        geometry, start = self._bench.config.geometry, self._axis.step
        with tally.timing("check"):
            self.reads_on_the_way = reader.prepare()
        cruise_rad_s = reader.cruise_rad_s if self.reads_on_the_way else np.inf
        distances_rad = geometry.positions_m / geometry.radius_m
        self.planned = self._bench.drive.costs(distances_rad, cruise_rad_s)
        self._reader = reader
        if self._axis.step != start:
            legs = abs(np.diff([start or 0, *reader.route]))
            tally.joules["check"] += self.planned.energy_j[legs].sum().item()
            self._rest()

    def _travel(self, step: int) -> float:
        """A plain move. Returns the motor's joules."""
        away = abs(step - (self._axis.step or 0))
        self._axis.move(step, self._bench.drive)
        self._rest()
        return self.planned.energy_j.item(away) + (self._waking_j if away else 0.0)

    def _rest(self) -> None:
        self._axis.stage.energize(self._bench.config.stage.hold)

    @property
    def _waking_j(self) -> float:
        return waking_j(self._bench.config, self._bench.drive)

    @property
    def _fetching_j(self) -> float:
        """The motor is on while a stroke's readings are fetched."""
        if not self.reads_on_the_way or self._axis.stage.idle == "always_off":
            return 0.0
        return max(self._overhead_s - self._plain_overhead_s, 0.0) * self._bench.drive.holding_w
