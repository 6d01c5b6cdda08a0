"""Telling plain repeats from a second swept column, and picking one of that column's values."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from ...physics.units import IntArray
from ..errors import InputError
from . import groups
from .body import left_out_note
from .columns import columns_named, no_such_column
from .side_column import OUTCOMES, SideColumn
from .table import Table

Picks = Mapping[str, str | float] | None

_LISTED_VALUES = 6
_ALL = "all"  # as the value to pick, it declares a column's lines to be repeats


def picked(table: Table, where: Picks) -> Table:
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


def only_repeats(table: Table, where: Picks, spared: str = "", others: str = "repeats") -> Table:
    """Refuse a table in which a column, unless it says a `spared` word, was swept along with x.

    `others` is what else the rows at one x may be.
    """
    settled = {_named(table, name).index for name in where or {}}
    for side, lines in _swept(table):
        if side.index in settled or side.heading.says(spared):
            continue
        if side.is_setting or not _look_like_repeats(table, side, lines):
            raise InputError(_refusal(table, side, lines, others))
        table = table.noting(f"Took the values of {side.label} as repeats, since their rows agree.")
    return table


def is_swept(table: Table, words: str) -> bool:
    return any(side.heading.says(words) for side, _ in _swept(table))


def with_scatter_note(table: Table) -> Table:
    """No column need show that the rows at one x are no repeats; their values still may."""
    if not table.x.size or table.is_ours:
        return table
    sites = groups.equal_groups(table.x)
    counts = np.bincount(sites)
    means = (np.bincount(sites, table.y) / counts)[sites]
    shares = (table.y / np.maximum(means, 1e-300) - 1)[(counts[sites] > 1) & (means > 0)]
    scatter = np.sqrt(np.mean(shares**2)) if shares.size else 0
    if scatter * np.sqrt(2) < table.header.x.role.scatter:  # which is between two rows
        return table
    return table.noting(
        f"The rows at one {table.header.x.role.noun} differ from their mean by {scatter:.0%} "
        "(r.m.s.). If they are not repeats, keep only those that belong together."
    )


def require_one_outcome(table: Table, where: Picks) -> None:
    """A load at which the motor stalled must not pass for one that it carried."""
    settled = {_named(table, name).index for name in where or {}}
    for side in _sides(table):
        is_outcome = side.heading.says(OUTCOMES) and not side.heading.units
        if is_outcome and side.index not in settled and _varies_at_one_x(table, side):
            raise InputError(
                f"{table.header.grid.source}: {side.label} seems to tell whether the motor carried "
                f"each load: it has {_listed(side.values(side.clusters))}. Pick the rows where it "
                f"did, with `--where {_quoted(f'{side.heading.text}=VALUE')}`."
            )


def _varies_at_one_x(table: Table, side: SideColumn) -> bool:
    return bool(groups.spans(groups.sites_of(table.x), side.codes).any())


def _sides(table: Table) -> list[SideColumn]:
    header = table.header
    if table.x.size < 3 or table.is_ours:
        return []
    return [
        SideColumn(index, heading, table.cells[index])
        for index, heading in enumerate(header.headings)
        if index not in (header.x.index, header.y.index)
    ]


def _swept(table: Table) -> Iterator[tuple[SideColumn, IntArray]]:
    """Each swept column with its lines, the known settings first."""
    if not (sides := _sides(table)):
        return
    sites = groups.sites_of(table.x)
    for side in sorted(sides, key=lambda one: not one.is_setting):
        if not side.is_bystander and (lines := side.lines(table.x, sites)) is not None:
            yield side, lines


def _look_like_repeats(table: Table, side: SideColumn, lines: IntArray) -> bool:
    """The column may be a counter, a name or a drifting reading, and the lines agree."""
    values = np.unique(side.codes)
    is_innocent = (np.diff(values) == 1).all() or np.ptp(values) < 0.1 * np.abs(values).max()
    return is_innocent and groups.scatter(lines, table.x, table.y) < table.header.x.role.scatter


def _named(table: Table, name: str) -> SideColumn:
    headings = table.header.headings
    if not (found := columns_named(headings, str(name))):
        source = table.header.grid.source
        raise InputError(f"{source}: {no_such_column(headings, f'--where {name}')}")
    return SideColumn(found[0], headings[found[0]], table.cells[found[0]])


def _line_at(table: Table, side: SideColumn, wanted: str) -> Table:
    lines = side.lines(table.x, groups.sites_of(table.x))
    lines = side.clusters if lines is None else lines
    if not (is_wanted := side.has(wanted, lines)).any():
        raise InputError(
            f"{table.header.grid.source}: {side.label} is nowhere {wanted}. "
            f"It has {_listed(side.values(lines))}."
        )
    return table.where(is_wanted, f"Read the rows where {side.label} is {wanted}.")


def _refusal(table: Table, side: SideColumn, lines: IntArray, others: str) -> str:
    values, name = side.values(lines), side.heading.text or side.index + 1
    is_scattered = side.is_numeric and len(values) > max(len(lines) / 2, _LISTED_VALUES)
    pick = f"{values[0]}..{values[len(values) // 10 + 1]}" if is_scattered else values[0]
    return (
        f"{table.header.grid.source}: {side.label} is swept as well "
        f"as the {table.header.x.role.noun}, over {_listed(values)}. "
        f"Pick one {'range' if is_scattered else 'value'}, as in "
        f"`--where {_quoted(f'{name}={pick}')}`, or keep only its rows. "
        f"If they are all {others}, give the value `{_ALL}`."
    )


def _listed(values: list[str]) -> str:
    if len(values) > _LISTED_VALUES:
        return f"{len(values):,} values from {values[0]} to {values[-1]}"
    return ", ".join(values)


def _quoted(argument: str) -> str:
    """For any shell."""
    return argument if re.fullmatch(r"[\w.=-]+", argument) else f'"{argument}"'
