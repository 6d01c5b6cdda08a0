"""A scan: channel gain, or received power, against position."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ...physics.units import Array, dbm_to_w
from ..errors import InputError
from .columns import Role
from .numbers import Cell
from .options import NO_OPTIONS, TableOptions
from .table import Table, read_table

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


def _one_block(table: Table, wanted: int | None) -> Table:
    source, labels = table.header.grid.source, [_label(c) for c in table.extras.get("block", [])]
    blocks = list(dict.fromkeys(labels))
    if any(block.isdecimal() for block in blocks):
        is_odd = np.array([not label.isdecimal() for label in labels])
        table.refuse(is_odd, "`block` should be a whole number, as it is on other rows.")
    else:
        blocks = []  # someone else's use of the word
    if wanted is not None and str(wanted) not in blocks:
        held = f"blocks {blocks[0]} to {blocks[-1]}" if blocks else "no numbered blocks"
        raise InputError(f"{source} has no block {wanted}; it holds {held}.")
    if len(blocks) < 2:
        return table
    chosen = max(blocks, key=float) if wanted is None else str(wanted)
    note = f"Read block {chosen}, of {len(blocks):,} in the file; `--block` picks another."
    return table.where(np.array([label == chosen for label in labels]), note)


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
