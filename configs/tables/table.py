"""The reader behind both kinds of table: from a file to two columns in SI units."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from ...physics.units import Array, BoolArray, IntArray
from ..errors import InputError
from ..text import decode, read_bytes
from .body import left_out_note, read_body
from .columns import Column, Request, Role
from .delimited import text_grids
from .grid import MAX_BYTES, Grid
from .header import Header, NoTableError, find_header
from .numbers import Cell
from .options import TableOptions
from .values import read_values
from .workbook import is_workbook, sheet_grids

_NO_READING = 9.9e37  # what a SCPI instrument answers in place of a value
_LARGEST_SI = 1e12


@dataclass(frozen=True)
class Table:
    header: Header
    row_numbers: IntArray
    x: Array
    y: Array
    extras: dict[str, list[Cell]]  # other columns, by name
    notes: tuple[str, ...]

    def only(self, rows: IntArray) -> Self:
        return replace(
            self,
            row_numbers=self.row_numbers[rows],
            x=self.x[rows],
            y=self.y[rows],
            extras={name: [cells[i] for i in rows] for name, cells in self.extras.items()},
        )

    def where(self, kept: BoolArray, note: str) -> Self:
        return self.only(np.flatnonzero(kept)).noting(note)

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def refuse(self, is_wrong: BoolArray, problem: str) -> None:
        if is_wrong.any():
            raise InputError(f"{self.header.grid.place(self.row_numbers[is_wrong][0])}: {problem}")

    def without_negative_values(self) -> Self:
        """A zeroed sensor reads a little below zero; anything lower is a mistake."""
        column = self.header.y
        self.refuse(
            self.y < -0.05 * self.y.max(initial=0),
            f"{column.label} is negative, which it cannot be in {column.unit.symbol}. "
            "Check its sign and its unit (`--y-unit`).",
        )
        if not (count := np.count_nonzero(self.y < 0)):
            return self
        note = f"Took {count:,} slightly negative of the values under {column.label} as zero."
        return replace(self, y=np.maximum(self.y, 0)).noting(note)

    def merged(self, noun: str) -> Self:
        """Sorted, with the mean of the values wherever x is repeated."""
        x, y = means(self.x, self.y)
        if len(x) < 2:
            raise InputError(
                f"{self.header.grid.source} has values at {'only one' if len(x) else 'no'} {noun} "
                f"under {self.header.x.label}; it needs two or more. {' '.join(self.notes)}".strip()
            )
        table = replace(self.only(np.unique(self.x, return_index=True)[1]), y=y)
        if (y[np.searchsorted(x, self.x)] == self.y).all():
            return table
        return table.noting(f"Averaged {len(self.y):,} rows at {len(x):,} {noun}s.")


def means(x: Array, y: Array) -> tuple[Array, Array]:
    """Each x once, rising, and the mean of its values; the rows' order changes no digit."""
    order = np.lexsort((y, x))
    y = y[order]
    distinct, starts, counts = np.unique(x[order], return_index=True, return_counts=True)
    excess = np.add.reduceat(y - np.repeat(y[starts], counts), starts)  # exact for equal values
    return distinct, y[starts] + excess / counts


def read_table(
    path: Path | str, x: Role, y: Role, options: TableOptions, extras: Sequence[str] = ()
) -> Table:
    """`extras` names the other columns to keep, where the table has them."""
    if options.decimal not in (None, ".", ","):
        raise InputError(f"`--decimal {options.decimal}` should be `.` or `,`.")
    wanted_x = Request(x, options.x_column, options.x_unit)
    wanted_y = Request(y, options.y_column, options.y_unit)
    wanted_x.check()
    wanted_y.check()
    header = _only_header(_grids(Path(path), options), wanted_x, wanted_y)
    return _in_si_units(_as_written(header, options.decimal, extras))


def _grids(path: Path, options: TableOptions) -> list[Grid]:
    content = read_bytes(path, MAX_BYTES)
    if is_workbook(content):
        return sheet_grids(content, str(path), options.sheet)
    if options.sheet is not None:
        raise InputError(f"{path} is a text file, so `--sheet` does not apply.")
    text = decode(content, str(path), options.encoding)
    if not text or text.isspace():
        raise InputError(f"{path} is empty.")
    return text_grids(text, str(path))


def _only_header(grids: Sequence[Grid], x: Request, y: Request) -> Header:
    """The first way to split a text that works, or the one sheet that holds such a table."""
    headers: list[Header] = []
    errors: list[InputError] = []
    for grid in grids:
        try:
            headers.append(find_header(grid, x, y))
        except InputError as error:
            errors.append(error)
        if headers and grid.separator:
            break
    if headers[1:]:
        sheets = " and ".join(header.grid.source.rpartition(", sheet ")[2] for header in headers)
        file = headers[0].grid.source.rpartition(", sheet ")[0]
        raise InputError(f"{file} has such a table on sheets {sheets}. Choose one with `--sheet`.")
    if not headers:
        errors.sort(key=lambda error: isinstance(error, NoTableError))
        raise errors[0] if errors else InputError("the workbook has no visible sheet of cells.")
    return headers[0]


def _as_written(header: Header, decimal: str | None, extras: Sequence[str]) -> Table:
    indices = {name: index for name in extras if (index := header.index_of(name)) is not None}
    body = read_body(header, list(indices.values()))
    return Table(
        header,
        np.array(body.row_numbers, dtype=np.intp),
        *read_values(header, body, decimal),
        {name: body.cells[index] for name, index in indices.items()},
        (*header.x.notes, *header.y.notes, *body.notes),
    )


def _in_si_units(table: Table) -> Table:
    is_void = np.isclose(abs(table.y), _NO_READING, rtol=0.002)
    if is_void.any():
        reason, numbers = "the meter gave no reading", table.row_numbers[is_void].tolist()
        table = table.where(~is_void, left_out_note(table.header, reason, numbers))
    return replace(
        table, x=_si(table, table.header.x, table.x), y=_si(table, table.header.y, table.y)
    )


def _si(table: Table, column: Column, values: Array) -> Array:
    converted = column.unit.to_si(values)
    table.refuse(
        ~np.isfinite(values) | (abs(converted) > _LARGEST_SI),
        f"{column.label} is far too large for a value in {column.unit.symbol}.",
    )
    return converted
