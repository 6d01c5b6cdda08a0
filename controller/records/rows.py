"""The rows of a run's CSV files. Field names are their headers, so they are permanent."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ...calibration.strokes import StrokeRow
from ...calibration.windows import SweepRow
from .table import Table


class ScanRow(NamedTuple):
    """One RF reading. Its time and energy include the move to it."""

    block: int
    step: int
    position_mm: float
    gain_db: float
    near_floor: bool
    time_s: float
    energy_j: float


class DiscardedRow(NamedTuple):
    """A scan row whose position came into doubt, and why."""

    block: int
    step: int
    position_mm: float
    gain_db: float
    near_floor: bool
    time_s: float
    energy_j: float
    reason: str


class BlockRow(NamedTuple):
    """One block, written once the home switch has confirmed its positions."""

    block: int
    start_step: int
    step: int
    position_mm: float
    power_dbm: float
    max_power_dbm: float  # the most that the generator and the sensor allowed
    speed_m_s: float
    cruise_rad_s: float
    planned_gain_db: float
    planned_move_s: float
    planned_move_j: float
    planned_efficiency: float
    stay_efficiency: float
    gain_db: float
    move_s: float
    move_j: float
    transmit_j: float
    static_j: float
    holding_j: float
    data_bit_hz: float
    efficiency: float
    scan_readings: int
    scan_s: float
    scan_j: float
    true_position_mm: float | None  # these three only on a simulated bench
    true_efficiency: float | None
    best_efficiency: float | None
    note: str

    @property
    def energy_j(self) -> float:
        return self.move_j + self.transmit_j + self.static_j + self.holding_j


class Tables:
    def __init__(self, folder: Path, before_write: Callable[[], None] = lambda: None) -> None:
        self.strokes = Table(folder / "strokes.csv", StrokeRow, before_write)
        self.sweep = Table(folder / "sweep.csv", SweepRow, before_write)
        self.scan = Table(folder / "scan.csv", ScanRow, before_write)
        self.discarded = Table(folder / "discarded.csv", DiscardedRow, before_write)
        self.blocks = Table(folder / "blocks.csv", BlockRow, before_write)
        self.all = [self.strokes, self.sweep, self.scan, self.discarded, self.blocks]
