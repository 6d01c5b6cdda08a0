"""Telling plain repeats from a second swept column, and picking one of that column's values."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from ...physics.units import IntArray
from ..errors import InputError
from . import groups
from .body import left_out_note
from .columns import columns_named, no_such_column
from .side_column import SideColumn
from .table import Table

_LISTED_VALUES = 6
_ALL = "all"  # as the value to pick, it declares a column's lines to be repeats

_SCATTER_OF_REPEATS = 0.35  # 1.5 dB


def picked(table: Table, where: Mapping[str, str | float] | None) -> Table:
    """Only the rows that have the wanted value in each of the named columns."""
    for name, wanted in (where or {}).items():
        side = _named(table, name)
        if str(wanted) == _ALL:
            table = table.noting(f"Took the values of {side.label} as repeats.")
            continue
        if (is_unknown := side.is_unknown).any():
            numbers = table.row_numbers[is_unknown].tolist()
            note = left_out_note(table.header, f"{side.label} has no value", numbers)
            table = table.where(~is_unknown, note)
        if table.x.size:
            table = _line_at(table, _named(table, name), str(wanted).strip())
    return table


def only_repeats(table: Table, where: Mapping[str, str | float] | None, spared: str = "") -> Table:
    """Refuse a table in which a column, unless it says a `spared` word, was swept along with x."""
    settled = {_named(table, name).index for name in where or {}}
    for side, lines in _swept(table):
        if side.index in settled or side.heading.says(spared):
            continue
        if side.is_setting or not _look_like_repeats(table, side, lines):
            raise InputError(_refusal(table, side, lines))
        table = table.noting(f"Took the values of {side.label} as repeats, since their rows agree.")
    return table


def is_swept(table: Table, words: str) -> bool:
    return any(side.heading.says(words) for side, _ in _swept(table))


def _swept(table: Table) -> Iterator[tuple[SideColumn, IntArray]]:
    """Each swept column with its lines, the known settings first."""
    header = table.header
    sides = [
        SideColumn(index, heading, table.cells[index])
        for index, heading in enumerate(header.headings)
        if index not in (header.x.index, header.y.index)
    ]
    if not sides or table.x.size < 4 or table.column("format_version"):  # ours sweep only x
        return
    sites = groups.sites_of(table.x)
    for side in sorted(sides, key=lambda one: not one.is_setting):
        if not side.is_bystander and (lines := side.lines(table.x, sites)) is not None:
            yield side, lines


def _look_like_repeats(table: Table, side: SideColumn, lines: IntArray) -> bool:
    """The column may be a counter, a name or a drifting reading, and the lines agree."""
    values = np.unique(side.codes)
    is_innocent = (np.diff(values) == 1).all() or np.ptp(values) < 0.1 * np.abs(values).max()
    return is_innocent and groups.scatter(lines, table.x, table.y) < _SCATTER_OF_REPEATS


def _named(table: Table, name: str) -> SideColumn:
    headings = table.header.headings
    if not (found := columns_named(headings, str(name))):
        source = table.header.grid.source
        raise InputError(f"{source}: {no_such_column(headings, f'--where {name}')}")
    return SideColumn(found[0], headings[found[0]], table.cells[found[0]])


def _line_at(table: Table, side: SideColumn, wanted: str) -> Table:
    lines = side.lines(table.x, groups.sites_of(table.x))
    lines = groups.close_groups(side.codes) if lines is None else lines
    if (row := side.row_with(wanted, lines)) is None:
        raise InputError(
            f"{table.header.grid.source}: {side.label} is nowhere {wanted}. "
            f"It has {_listed(side.values(lines))}."
        )
    return table.where(lines == lines[row], f"Read the rows where {side.label} is {wanted}.")


def _refusal(table: Table, side: SideColumn, lines: IntArray) -> str:
    values, name = side.values(lines), side.heading.text or side.index + 1
    return (
        f"{table.header.grid.source}: {side.label} is swept as well "
        f"as the {table.header.x.role.noun}, over {_listed(values)}. Pick one value, as in "
        f"`--where {_quoted(f'{name}={values[0]}')}`, or keep only its rows. "
        f"If they are all repeats, give the value `{_ALL}`."
    )


def _listed(values: list[str]) -> str:
    if len(values) > _LISTED_VALUES:
        return f"{len(values):,} values from {values[0]} to {values[-1]}"
    return ", ".join(values)


def _quoted(argument: str) -> str:
    """For any shell."""
    return argument if re.fullmatch(r"[\w.=-]+", argument) else f'"{argument}"'
