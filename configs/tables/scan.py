"""A scan: channel gain, or received power, against position."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...physics.units import Array, IntArray, dbm_to_w
from ..errors import InputError
from .columns import Role
from .numbers import Cell, lone_value
from .options import NO_OPTIONS, TableOptions
from .table import Table, means, read_table

_LOSS_WORDS = {"loss", "pathloss"}
_GAIN_WORDS = {"gain", "s", "transmission", "magnitude", "mag", "h", *_LOSS_WORDS}  # s as in S21

_POSITION = Role(
    "x",
    "position",
    ("length",),
    names=("position pos x", "displacement location travel offset distance dist y z d"),
    impostors="wavelength lambda",
)
_LEVEL = Role(
    "y",
    "gain or received power",
    ("gain", "power"),
    names=("gain power pwr rssi rss rsrp rx prx received level signal loss pathloss", "p pr"),
    impostors=(
        "tx ptx transmit transmitted probe source generator noise floor snr sinr reference ref "
        "amp amplifier lna attenuator attenuation cable return motor supply"
    ),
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
    table = read_table(path, _POSITION, _LEVEL, options, extras=("block", "near_floor"))
    table = _one_block(table, options.block).without_negative_values()
    table = _as_gain(_with_floor_note(table), probe_power_dbm).merged("position")
    if not table.y.any():
        raise InputError(f"{path}: {table.header.y.label} shows no signal at any position.")
    if table.y.max() > 1:
        table = table.noting(
            "The gain exceeds 0 dB, which no passive channel does. Check the unit and "
            "`link.probe_power_dbm`, and take off any amplifier's gain."
        )
    return ScanTable(table.x, table.y, table.notes)


def read_recording(path: Path | str, probe_power_dbm: float) -> dict[int, ScanTable]:
    """The scan of each block, by its number, in rising order."""
    table = read_table(path, _POSITION, _LEVEL, NO_OPTIONS, extras=("block",))
    blocks = _block_numbers(table)
    if blocks is None:
        raise InputError(
            f"{path} has no column `block` of whole numbers, so it is no recording. "
            "For a channel that does not change, give it as `sim.scan_file`."
        )
    table = _as_gain(table.without_negative_values(), probe_power_dbm)
    order = np.argsort(blocks, kind="stable")
    numbers, starts = np.unique(blocks[order], return_index=True)
    return {
        number: ScanTable(*means(table.x[rows], table.y[rows]))
        for number, rows in zip(numbers.tolist(), np.split(order, starts[1:]), strict=True)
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
    cells = table.extras.get("block", [])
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


def _label(cell: Cell) -> str:
    return str(cell).removesuffix(".0").casefold()


def _with_floor_note(table: Table) -> Table:
    count = sum(_label(cell) in ("1", "true") for cell in table.extras.get("near_floor", []))
    note = f"{count:,} of the readings lay near the meter's floor, so their gain may be lower."
    return table.noting(note) if count else table


def _as_gain(table: Table, probe_power_dbm: float) -> Table:
    column = table.header.y
    words = set(column.heading.name)
    if column.unit.quantity == "power":
        return replace(table, y=table.y / dbm_to_w(probe_power_dbm))
    if words & _LOSS_WORDS and table.y.min(initial=np.inf) >= 1:
        return replace(table, y=1 / table.y).noting(f"Took {column.label} as the gain's inverse.")
    if words and not words & _GAIN_WORDS:
        return table.noting(f"Took {column.label} as gain. If it is in dBm, give `--y-unit dBm`.")
    return table
