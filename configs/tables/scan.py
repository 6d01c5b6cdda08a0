"""A scan: channel gain, or received power, against position."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...physics.units import Array, IntArray
from ..errors import InputError
from . import groups
from .gain import LEVEL, as_gain
from .numbers import Cell, lone_value
from .options import NO_OPTIONS, TableOptions
from .reading import file_grids, read_table
from .roles import Role
from .sweeps import only_repeats, picked, with_scatter_note
from .table import Table, means

POSITION = Role(
    "x",
    "position",
    ("length",),
    names=("position pos x", "displacement location travel offset distance dist y z d"),
    impostors="wavelength lambda",
    scatter=0.35,  # 1.5 dB
)


@dataclass(frozen=True)
class ScanTable:
    positions_m: Array  # rising, each once
    gain: Array  # linear |h|²
    notes: tuple[str, ...] = ()


def read_scan(
    path: Path | str, probe_power_dbm: float, options: TableOptions = NO_OPTIONS
) -> ScanTable:
    """A column of power is taken as received while `probe_power_dbm` was sent."""
    table = read_table(file_grids(Path(path), options), POSITION, LEVEL, options)
    return scan_in(as_gain(table, probe_power_dbm), options)


def scan_in(table: Table, options: TableOptions) -> ScanTable:
    """The one scan that the options pick from a table of gains."""
    table = _one_block(picked(table, options.where), options.block)
    table = _with_floor_note(with_scatter_note(only_repeats(table, options.where)))
    positions_m, gain, notes = _from_origin(table, options.origin_mm).curve()
    if not gain.any():
        header = table.header
        raise InputError(f"{header.grid.source}: {header.y.label} shows no signal at any position.")
    if gain.max() > 1:
        notes += (
            "The gain exceeds 0 dB, which no passive channel does. Check the unit and "
            "`link.probe_power_dbm`, and take off any amplifier's gain.",
        )
    return ScanTable(positions_m, gain, notes)


def read_recording(path: Path | str, probe_power_dbm: float) -> dict[int, ScanTable]:
    """The scan of each block, by its number, in rising order."""
    table = read_table(file_grids(Path(path), NO_OPTIONS), POSITION, LEVEL, NO_OPTIONS)
    if not table.x.size:
        raise InputError(f"{path} has no row with values. {' '.join(table.notes)}")
    if (blocks := _block_numbers(table)) is None:
        raise InputError(
            f"{path} has no column `block` of whole numbers, so it is no recording. "
            "For a channel that does not change, give it as `sim.scan_file`."
        )
    table = as_gain(table, probe_power_dbm)
    numbers, labels = np.unique(blocks, return_inverse=True)
    members = groups.members(labels)
    only_repeats(table.only(max(members, key=len)), None)
    return {
        number: ScanTable(*means(table.x[rows], table.y[rows]))
        for number, rows in zip(numbers.tolist(), members, strict=True)
    }


def _one_block(table: Table, wanted: int | None) -> Table:
    blocks = _block_numbers(table)
    if wanted is not None and (blocks is None or wanted not in blocks):
        held = "no numbered blocks" if blocks is None else f"blocks {min(blocks)} to {max(blocks)}"
        raise InputError(f"{table.header.grid.source} has no block {wanted}; it holds {held}.")
    if blocks is None or (count := len(np.unique(blocks))) < 2:
        return table
    chosen = blocks.max() if wanted is None else wanted
    note = f"Read block {chosen}, of {count:,} in the file; `--block` picks another."
    return table.where(blocks == chosen, note)


def _block_numbers(table: Table) -> IntArray | None:
    """None without such a column, or where it is someone else's use of the word."""
    cells = table.column("block")
    numbers = {cell: _whole_number(cell) for cell in set(cells)}
    if all(number < 0 for number in numbers.values()):
        return None
    blocks = np.array([numbers[cell] for cell in cells])
    table.refuse(blocks < 0, "`block` should be a whole number, as it is on other rows.")
    return blocks


def _whole_number(cell: Cell) -> int:
    """-1 for anything else. NumPy saves 3 as 3.000e+00."""
    value = lone_value(cell)
    return int(value) if value.is_integer() and 0 <= value < 2**53 else -1


def _with_floor_note(table: Table) -> Table:
    count = sum(str(cell).casefold() in ("1", "1.0", "true") for cell in table.column("near_floor"))
    note = f"{count:,} of the readings lay near the meter's floor, so their gain may be lower."
    return table.noting(note) if count else table


def _from_origin(table: Table, origin_mm: float | None) -> Table:
    if not origin_mm:
        return table
    if not math.isfinite(origin_mm):
        raise InputError(f"`--origin-mm {origin_mm}` should be a position in the table.")
    note = f"The table's {origin_mm:g} mm is the stage's 0; all positions here are the stage's."
    return replace(table, x=table.x - origin_mm * 1e-3).noting(note)
