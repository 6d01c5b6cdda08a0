"""The steps that experiments are made of. Each recovers from faults, and keeps the record."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, wraps
from typing import Concatenate, ParamSpec, TypeVar

from ...calibration.drive import backlash_m, cautious_drive, resolve_drive
from ...calibration.procedure import calibrate, expected_strokes
from ...calibration.result import Calibration
from ...drivers.rig import Rig
from ...physics.drive import Drive
from ...physics.units import Array
from ..planning.planner import Plan, Planner
from ..records.record import Record
from .move_energy import read_idle_power_w
from .radio import Radio
from .recheck import recheck
from .recovery import Recovery
from .scan import Scan
from .scoring import Referee, referee_for
from .setup import Setup
from .stroke import StrokeReader

MOST_LOSSES_HEEDED = 5  # by then it goes at a third of v_max, so speed is not the cause

AnyBench = TypeVar("AnyBench", bound="Steps")
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def step(
    work: Callable[Concatenate[AnyBench, Arguments], Result],
) -> Callable[Concatenate[AnyBench, Arguments], Result]:
    """After a fault, the bench is mended and the work is called again, to go on from its rows."""

    @wraps(work)
    def persistent(bench: AnyBench, /, *given: Arguments.args, **named: Arguments.kwargs) -> Result:
        return bench.recovery.persist(lambda: work(bench, *given, **named))

    return persistent


class Steps:
    """An open rig and its record. `Bench` adds the methods that users' scripts call."""

    def __init__(self, setup: Setup, rig: Rig, record: Record) -> None:
        self.setup, self.config, self.rig, self.record = setup, setup.config, rig, record
        self.recovery = Recovery(rig, record, self.slow_down)
        self._first_scan_is_due = True
        self._adopt(setup.calibration)

    @cached_property
    def radio(self) -> Radio:
        radio = Radio(self.rig)
        self.record.warn(*radio.cautions)
        return radio

    @cached_property
    def stroke_reader(self) -> StrokeReader:
        return StrokeReader(self.rig, self.radio, self.drive)

    @cached_property
    def referee(self) -> Referee:
        return referee_for(self.rig)

    @cached_property
    def planner(self) -> Planner:
        return Planner(self.config, self.drive if self.calibration else self._best_drive())

    @cached_property
    def idle_power_w(self) -> float | None:
        """The driver's draw with the motor off: as given, as calibrated, or else as read now."""
        known_w = self.config.calibration.idle_power_w
        if known_w is None and self.calibration is not None:
            known_w = self.calibration.idle_power_w
        return read_idle_power_w(self.rig) if known_w is None else known_w

    @step
    def zero_sensor(self) -> None:
        self.record.enter("zero")
        self.radio.zero()

    @step
    def find_home(self) -> None:
        self.record.enter("home")
        self.rig.axis.home()

    @step
    def check_position(self) -> None:
        """Go home, to see that the count was right all along."""
        self.record.enter("check")
        self.rig.axis.verify()

    @step
    def ensure_calibrated(self) -> Calibration:
        return self.calibration or self.measure_motor()

    @step
    def measure_motor(self) -> Calibration:
        record, total = self.record, expected_strokes(self.config)
        calibration = calibrate(
            self.rig,
            record.tables.strokes,
            record.tables.sweep,
            self.setup.torque_table,
            lambda done: record.enter("calibrate", done, total),
        )
        record.save_calibration(calibration)
        self._adopt(calibration)
        return calibration

    def blocks_from(self, first: int) -> Iterator[int]:
        """The numbers of the blocks that are left. Each is announced as it begins."""
        count = self.record.manifest.blocks
        self.referee.begin_block(min(first, count - 1))
        for block in range(first, count):
            self.record.enter_block(block)
            self.referee.begin_block(block)
            yield block

    @contextmanager
    def scanning(self, block: int) -> Iterator[Scan]:
        """A block's scan, whose rows are set aside if their positions come into doubt meanwhile.

        The first one begins with the rows from before a pause, if they still hold.
        """
        earlier = self.record.tables.scan if self._first_scan_is_due else []
        rows, self._first_scan_is_due = [row for row in earlier if row.block == block], False
        scan = Scan(self, block, rows)
        recheck(scan, self.record, self.recovery)
        with self.recovery.telling(scan.discard):
            yield scan

    @step
    def scan_and_check(self, scan: Scan) -> Array:
        gain = scan.complete(lambda guess: self.plan(guess).step)
        self.check_position()
        return gain

    def plan(self, gain: Array, start_step: int | None = None) -> Plan:
        """The best plan within what the generator can send and the sensor can take."""
        return self.planner.solve(gain, start_step=start_step, **self.radio.limits.for_gain(gain))

    def slow_down(self) -> None:
        """Call it after lost steps. Once may have been a knock; twice is the stage's doing."""
        if self.record.manifest.phase == "calibrate":  # it judges its own strokes
            return
        self._losses += 1
        if 2 <= self._losses <= MOST_LOSSES_HEEDED:
            slower = self.drive.slowed()
            self._move_by(slower.slowed() if self._losses == 2 else slower)
            self.record.warn(
                f"The stage lost its place {self._losses} times, so it slowed down to "
                f"{self.drive.cruise_rad_s():.3g} rad/s, on gentler ramps. Calibrate it again."
            )

    def _adopt(self, calibration: Calibration | None) -> None:
        """Move and plan by this calibration from now on; without one, move with caution."""
        config, axis = self.config, self.rig.axis
        self.calibration, self._losses = calibration, 0
        axis.backlash_m = backlash_m(config, calibration)
        release_mm = calibration.switch_release_mm if calibration else None
        axis.usual_release_m = release_mm and 1e-3 * release_mm
        if calibration is None:
            self._move_by(cautious_drive(config, axis.stage.ramp_limits))
        else:
            self._move_by(self._best_drive())
            self.record.warn(*calibration.cautions(config, not self.rig.simulated))

    def _best_drive(self) -> Drive:
        return resolve_drive(self.config, self.calibration, self.rig.axis.stage.ramp_limits)

    def _move_by(self, drive: Drive) -> None:
        self.drive = drive
        vars(self).pop("planner", None)
        vars(self).pop("stroke_reader", None)
