"""Measuring the gain along the stage: in one stroke, or one recorded reading at a time."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from statistics import fmean
from typing import Protocol

import numpy as np

from ...drivers.errors import DeviceError
from ...drivers.interrupts import uninterrupted
from ...drivers.rig import Rig
from ...physics.drive import Drive
from ...physics.units import Array, dbm_to_w, from_db, to_db
from ..estimation.passages import Passage
from ..estimation.scan_strategy import estimate_gain, expected_readings, next_step
from ..records.record import Record
from ..records.rows import DiscardedRow, ScanRow
from .radio import Gain, Radio
from .stroke import ATTEMPTS, StrokeReader, UnfitStrokeError

_REMEDY = "Raise `link.probe_power_dbm`, or add gain in front of the sensor."
LITTLE_HEARD = f"Half or more of the scan's readings lie near the RF sensor's floor. {_REMEDY}"
NOTHING_HEARD = (
    "Every reading of the scan lies below the RF sensor's floor, so the antenna stays put, and "
    f"the figures that rest on the scan mean nothing. {_REMEDY}"
)


class Scanner(Protocol):
    """The open bench. Its drive and its reader change when the stage slows down."""

    rig: Rig
    record: Record
    drive: Drive

    @cached_property
    def radio(self) -> Radio: ...

    @cached_property
    def stroke_reader(self) -> StrokeReader: ...


class Scan:
    """One block's scan. It goes on from the rows that it is given."""

    def __init__(self, bench: Scanner, block: int, rows: list[ScanRow]) -> None:
        self.block, self.rows = block, rows
        self._bench, self._rig, self._record = bench, bench.rig, bench.record
        self._radio, self._config = bench.radio, bench.rig.config
        self._strokes_left = ATTEMPTS
        self._unbooked_s = self._unbooked_j = 0.0  # of strokes, until a row carries them

    def complete(self, choose: Callable[[Array], int]) -> Array:
        """Take the missing readings, and return every step's gain. `choose` plans for a gain."""
        with self._radio.sending(self._radio.limits.probe_dbm):
            if not self.rows and self._bench.stroke_reader.is_chosen():
                self._take_stroke()
            while (step := next_step(self._config, self.rows, choose)) is not None:
                self._record.enter("scan", len(self.rows), expected_readings(self._config))
                self._keep([self._read_at(step)])
        if self.is_all_noise:  # an even gain, so that noise picks no position
            self._record.warn(NOTHING_HEARD)
            mean = fmean(from_db(row.gain_db) for row in self.rows)
            return np.full(self._config.geometry.position_count, mean)
        estimate = estimate_gain(self._config, self.rows)
        self._record.warn(*estimate.notes)
        if 2 * sum(row.near_floor for row in self.rows) >= len(self.rows):  # a null or two is usual
            self._record.warn(LITTLE_HEARD)
        return estimate.gain

    @property
    def is_all_noise(self) -> bool:
        limits = self._radio.limits
        return all(
            row.near_floor if row.moving else row.gain_db + limits.probe_dbm < limits.floor_dbm
            for row in self.rows
        )

    def travel(self, step: int) -> tuple[float, float]:
        """Move to a step, and return the seconds that it took and the motor's joules."""
        axis, clock = self._rig.axis, self._rig.clock
        started_s, distance_rad = clock.now_s(), axis.distance_rad(step)
        axis.move(step, self._bench.drive)
        move_j = self._bench.drive.costs(np.array([distance_rad])).energy_j.item()
        return clock.now_s() - started_s, move_j

    def discard(self, reason: str) -> None:
        """Move this block's rows to `discarded.csv`, so that they are taken again."""
        record = self._record
        if not self.rows:
            record.manifest.rows_in_doubt = None
            return
        with uninterrupted:
            record.manifest.rows_in_doubt = reason  # so that a crash cannot make them good again
            record.save()
            set_aside = {row._replace(reason="") for row in record.tables.discarded}
            for row in record.tables.scan:
                if row.block == self.block and DiscardedRow.of(row, "") not in set_aside:
                    record.tables.discarded.append(DiscardedRow.of(row, reason))
            record.tables.scan.drop_last(len(self.rows))
            self.rows.clear()
            record.manifest.rows_in_doubt = None
            record.save()

    def read_again(self, rows: Sequence[ScanRow], readings: int) -> list[list[float]]:
        """Fresh gains at these rows' steps, confirmed by the home switch but not recorded."""
        gains = []
        with self._radio.sending(self._radio.limits.probe_dbm):
            for row in rows:
                self._rig.axis.move(row.step, self._bench.drive)
                gains.append([self._radio.gain().linear for _ in range(readings)])
        self._rig.axis.verify()
        return gains

    def _keep(self, rows: list[ScanRow]) -> None:
        with uninterrupted:
            self._record.tables.scan.extend(rows)
            self.rows += rows
        self._unbooked_s = self._unbooked_j = 0.0

    def _take_stroke(self) -> None:
        """It leaves no rows if strokes prove unfit. A fault uses up an attempt too."""
        self._record.enter("scan")
        reason, is_forced = "faults kept spoiling it", self._config.scan.method == "stroke"
        if is_forced:
            self._strokes_left = ATTEMPTS
        while self._strokes_left and self._bench.stroke_reader.is_chosen():
            self._strokes_left -= 1
            try:
                self._keep(self._rows_of(self._stroke()))
                return
            except UnfitStrokeError as unfit:
                reason = str(unfit)
        if is_forced:
            raise DeviceError(f"the stroke failed, as {reason}. Set `scan.method` to stops.")
        self._record.warn(f"A stroke was given up, as {reason}, so the scan stopped to read.")

    def _stroke(self) -> Passage:
        reader, clock = self._bench.stroke_reader, self._rig.clock
        started_s, origin = clock.now_s(), self._rig.axis.step
        if origin is None:  # at the home switch
            origin = -round(self._rig.axis.distance_rad(0) / self._config.geometry.step_rad)
        try:
            return reader.read_whole_stage()
        finally:
            moves = reader.plan.costs([origin, *reader.route], reader.cruise_rad_s)
            time_s = clock.now_s() - started_s
            self._unbooked_s += time_s
            self._unbooked_j += self._energy_j(time_s, moves.time_s.sum(), moves.energy_j.sum())

    def _rows_of(self, passage: Passage) -> list[ScanRow]:
        """Each carries an equal share of the stroke's time and energy."""
        count, nearest_step = len(passage.steps), self._config.geometry.nearest_step
        phases_rad = [None] * count if passage.phase_rad is None else passage.phase_rad.tolist()
        gains = map(Gain, passage.gain.tolist(), passage.near_floor.tolist(), phases_rad)
        cost = self._unbooked_s / count, self._unbooked_j / count
        return [
            self._row(nearest_step(at_m), round(at_m * 1e3, 4), gain, *cost)._replace(moving=True)
            for at_m, gain in zip(passage.positions_m.tolist(), gains, strict=True)
        ]

    def _read_at(self, step: int) -> ScanRow:
        clock = self._rig.clock
        started_s, (move_s, move_j) = clock.now_s(), self.travel(step)
        gain = self._radio.gain()
        time_s = clock.now_s() - started_s
        cost = self._unbooked_s + time_s, self._unbooked_j + self._energy_j(time_s, move_s, move_j)
        return self._row(step, step * self._config.geometry.step_m * 1e3, gain, *cost)

    def _energy_j(self, time_s: float, move_s: float, move_j: float) -> float:
        holding_w = self._bench.drive.holding_w * (self._rig.axis.stage.idle != "always_off")
        sending_w = self._config.link.static_power_w + dbm_to_w(self._radio.limits.probe_dbm)
        return float(move_j + holding_w * max(time_s - move_s, 0.0) + sending_w * time_s)

    def _row(
        self, step: int, position_mm: float, gain: Gain, time_s: float, energy_j: float
    ) -> ScanRow:
        gain_db = round(to_db(gain.linear), 4)
        phase_deg = None if gain.phase_rad is None else round(math.degrees(gain.phase_rad), 2)
        return ScanRow(
            self.block, step, position_mm, gain_db, gain.near_floor, time_s, energy_j, phase_deg
        )
