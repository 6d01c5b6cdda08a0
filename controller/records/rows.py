"""The rows of a run's CSV files. Field names are their headers, so they are permanent.

A field with a default came with format version 2.
"""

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
    phase_deg: float | None = None
    moving: bool = False  # read on the move, at `position_mm`: up to half a step off `step`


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
    phase_deg: float | None = None
    moving: bool = False

    @classmethod
    def of(cls, row: ScanRow, reason: str) -> "DiscardedRow":
        return cls(**row._asdict(), reason=reason)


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
    move_j_source: str = "calculated"  # or digitiser, repeats, or no move
    power_sent: bool | None = None  # if not, the gain was read at the probe level
    start_gain_db: float | None = None
    measured_stay_efficiency: float | None = None
    fixed_data_bit_hz: float | None = None  # of an antenna that never left the first block's start
    fixed_energy_j: float | None = None

    @property
    def energy_j(self) -> float:
        return self.move_j + self.transmit_j + self.static_j + self.holding_j


class TraceRow(NamedTuple):
    """The supply's power less the idle draw, timed from the start of the last block's move."""

    block: int
    time_s: float
    power_w: float


class TrackRow(NamedTuple):
    """One block of `track`, written as it ends. Its energy is the sum of the five parts."""

    block: int
    step: int
    position_mm: float
    power_dbm: float
    power_sent: bool  # if not, the gain was read at the probe level
    gain_db: float
    data_bit_hz: float
    energy_j: float
    duration_s: float
    overran: bool
    transmit_s: float
    read_s: float
    move_s: float
    check_s: float
    readings: int
    moves: int
    static_j: float
    transmit_j: float
    probe_j: float
    motor_j: float
    check_j: float
    checked: bool  # the home switch has confirmed the count, up to the end of this block
    in_doubt: bool  # the next check failed, or never came
    true_position_mm: float | None  # the rest only on a simulated bench
    true_motor_j: float | None
    true_data_bit_hz: float | None
    true_energy_j: float | None
    fixed_gain_db: float | None
    fixed_data_bit_hz: float | None
    fixed_energy_j: float | None
    known_data_bit_hz: float | None
    known_energy_j: float | None


class Tables:
    def __init__(self, folder: Path, before_write: Callable[[], None] = lambda: None) -> None:
        self.strokes = Table(folder / "strokes.csv", StrokeRow, before_write)
        self.sweep = Table(folder / "sweep.csv", SweepRow, before_write)
        self.scan = Table(folder / "scan.csv", ScanRow, before_write)
        self.discarded = Table(folder / "discarded.csv", DiscardedRow, before_write)
        self.blocks = Table(folder / "blocks.csv", BlockRow, before_write)
        self.trace = Table(folder / "trace.csv", TraceRow, before_write)
        self.track = Table(folder / "track.csv", TrackRow, before_write)
        self.all: list[Table] = list(vars(self).values())
