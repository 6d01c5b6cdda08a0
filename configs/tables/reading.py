"""The reader behind every kind of table: from a file to columns in SI units."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...physics.units import Array
from ..errors import InputError
from ..text import decode, read_bytes
from .body import left_out_note, read_body
from .columns import Column
from .delimited import text_grids
from .foreign import refuse_foreign
from .grid import MAX_BYTES, Grid
from .header import Header, NoTableError, find_header
from .options import TableOptions
from .roles import Request, Role
from .table import Table
from .values import read_values
from .workbook import is_workbook, sheet_grids

_NO_READING = 9.9e37  # what a SCPI instrument answers in place of a value
_LARGEST_SI = 1e12


def file_grids(path: Path, options: TableOptions) -> list[Grid]:
    content = read_bytes(path, MAX_BYTES)
    refuse_foreign(path, content)
    if is_workbook(content):
        return sheet_grids(content, str(path), options.sheet)
    if options.sheet is not None:
        raise InputError(f"{path} is a text file, so `--sheet` does not apply.")
    text = decode(content, str(path), options.encoding)
    if not text or text.isspace():
        raise InputError(f"{path} is empty.")
    return text_grids(text, str(path))


def read_table(grids: Sequence[Grid], x: Role, y: Role, options: TableOptions) -> Table:
    if options.decimal not in (None, ".", ","):
        raise InputError(f"`--decimal {options.decimal}` should be `.` or `,`.")
    wanted_x = Request(x, options.x_column, options.x_unit)
    wanted_y = Request(y, options.y_column, options.y_unit)
    wanted_x.check()
    wanted_y.check()
    header = _only_header(grids, wanted_x, wanted_y)
    return _in_si_units(_without_voids(_as_written(header, options.decimal)))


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


def _as_written(header: Header, decimal: str | None) -> Table:
    body = read_body(header)
    x, y, *partner = read_values(header, body, decimal)
    row_numbers = np.array(body.row_numbers, dtype=np.intp)
    notes = (*header.x.notes, *header.y.notes, *body.notes)
    return Table(header, row_numbers, x, y, partner[0] if partner else None, body.cells, notes)


def _without_voids(table: Table) -> Table:
    largest = abs(table.y) if table.partner is None else np.fmax(abs(table.y), abs(table.partner))
    is_void = np.isclose(largest, _NO_READING, rtol=0.002)
    if not is_void.any():
        return table
    reason, numbers = "the meter gave no reading", table.row_numbers[is_void].tolist()
    return table.where(~is_void, left_out_note(table.header, reason, numbers))


def _in_si_units(table: Table) -> Table:
    header = table.header
    if header.partner and table.partner is not None:
        table = replace(table, partner=_si(table, header.partner, table.partner))
    return replace(table, x=_si(table, header.x, table.x), y=_si(table, header.y, table.y))


def _si(table: Table, column: Column, values: Array) -> Array:
    converted = column.unit.to_si(values)
    table.refuse(
        ~np.isfinite(values) | (abs(converted) > _LARGEST_SI),
        f"{column.label} is far too large for a value in {column.unit.symbol}.",
    )
    return converted
