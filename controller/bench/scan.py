"""Measuring the gain along the stage, one recorded reading at a time."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...drivers.interrupts import uninterrupted
from ...drivers.rig import Rig
from ...physics.drive import Drive
from ...physics.units import Array, dbm_to_w, from_db, to_db
from ..bench.radio import Radio
from ..estimation.reconstruction import reconstruct
from ..estimation.scan_strategy import expected_readings, next_step
from ..records.record import Record
from ..records.rows import DiscardedRow, ScanRow

_REMEDY = "Raise `link.probe_power_dbm`, or add gain in front of the sensor."
LITTLE_HEARD = f"Half or more of the scan's readings lie near the RF sensor's floor. {_REMEDY}"
NOTHING_HEARD = (
    "Every reading of the scan lies below the RF sensor's floor, so the antenna stays put, and "
    f"the figures that rest on the scan mean nothing. {_REMEDY}"
)


class Scan:
    """One block's scan. It goes on from the rows that it is given."""

    def __init__(
        self,
        rig: Rig,
        record: Record,
        radio: Radio,
        drive: Callable[[], Drive],
        block: int,
        rows: list[ScanRow],
    ) -> None:
        self.block, self.rows = block, rows
        self._rig, self._record, self._radio, self._drive = rig, record, radio, drive
        self._config = rig.config

    def complete(self, choose: Callable[[Array], int]) -> Array:
        """Take the missing readings, and return every step's gain. `choose` plans for a gain."""
        readings = [(row.step, from_db(row.gain_db)) for row in self.rows]
        with self._radio.sending(self._radio.limits.probe_dbm):
            while (step := next_step(self._config, readings, choose)) is not None:
                self._record.enter("scan", len(readings), expected_readings(self._config))
                row = self._read_at(step)
                self._record.tables.scan.append(row)
                self.rows.append(row)
                readings.append((step, from_db(row.gain_db)))
        steps, gain = np.transpose(readings)
        if self.is_all_noise:  # an even gain, so that noise picks no position
            self._record.warn(NOTHING_HEARD)
            return np.full(self._config.geometry.position_count, gain.mean())
        estimate = reconstruct(self._config, steps * self._config.geometry.step_m, gain)
        self._record.warn(*estimate.notes)
        if 2 * sum(row.near_floor for row in self.rows) >= len(self.rows):  # a null or two is usual
            self._record.warn(LITTLE_HEARD)
        return estimate.gain

    @property
    def is_all_noise(self) -> bool:
        limits = self._radio.limits
        return all(row.gain_db + limits.probe_dbm < limits.floor_dbm for row in self.rows)

    def travel(self, step: int) -> tuple[float, float]:
        """Move to a step, and return the seconds that it took and the motor's joules."""
        axis, clock = self._rig.axis, self._rig.clock
        started_s, distance_rad = clock.now_s(), axis.distance_rad(step)
        axis.move(step, self._drive())
        move_j = self._drive().costs(np.array([distance_rad])).energy_j.item()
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
                self._rig.axis.move(row.step, self._drive())
                gains.append([self._radio.gain().linear for _ in range(readings)])
        self._rig.axis.verify()
        return gains

    def _read_at(self, step: int) -> ScanRow:
        clock, link = self._rig.clock, self._config.link
        move_s, move_j = self.travel(step)
        started_s = clock.now_s()
        gain = self._radio.gain()
        reading_s = clock.now_s() - started_s
        holding_w = self._drive().holding_w * (self._rig.axis.stage.idle != "always_off")
        sending_w = link.static_power_w + dbm_to_w(self._radio.limits.probe_dbm)
        energy_j = move_j + holding_w * reading_s + sending_w * (move_s + reading_s)
        position_mm = step * self._config.geometry.step_m * 1e3
        gain_db = round(to_db(gain.linear), 4)
        phase_deg = None if gain.phase_rad is None else round(math.degrees(gain.phase_rad), 2)
        cost = move_s + reading_s, energy_j
        return ScanRow(self.block, step, position_mm, gain_db, gain.near_floor, *cost, phase_deg)
