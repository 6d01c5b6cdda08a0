"""Turning a table's columns of cells into numbers, under one decimal mark each."""

import reprlib
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ...physics.units import Array
from ..errors import InputError
from .body import Body
from .columns import Column
from .header import Header
from .numbers import Cell, Numeral, parse_numeral

_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class _Reading:
    """A column read under both decimal marks, with the first index that shows each thing."""

    values: dict[str, Array]
    proofs: dict[str, int]  # a cell that only this mark explains
    doubts: dict[str, int]  # a cell like 1,234, by the mark in it


def read_values(header: Header, body: Body, decimal: str | None) -> list[Array]:
    """Of x, of y, and of y's partner if it has one."""
    columns = [column for column in (header.x, header.y, header.partner) if column]
    readings = [_read(header, body, column) for column in columns]
    in_table = {mark for reading in readings for mark in reading.proofs}
    return [
        reading.values[_decimal_mark(header, body, column, reading, in_table, decimal)]
        for column, reading in zip(columns, readings, strict=True)
    ]


def _read(header: Header, body: Body, column: Column) -> _Reading:
    """A long table repeats its cells, so each is parsed only where it first stands."""
    cells = body.cells[column.index]
    reading = _Reading({mark: np.full(len(cells), np.nan) for mark in _MARK_NAMES}, {}, {})
    seen: dict[Cell, int] = {}
    firsts = np.fromiter(map(seen.setdefault, cells, count()), np.intp, len(cells))
    for cell, index in seen.items():
        if not isinstance(cell, str):
            reading.values["."][index] = reading.values[","][index] = cell
            continue
        numeral = parse_numeral(cell)
        if numeral is None or numeral.unit not in (None, column.unit):
            problem = f"is not in {column.unit.symbol}" if numeral else "is not a number"
            raise InputError(f"{_quoted(header, body, column, index)} {problem}.")
        _record(reading, index, numeral)
    return replace(reading, values={mark: one[firsts] for mark, one in reading.values.items()})


def _record(reading: _Reading, index: int, numeral: Numeral) -> None:
    for mark in numeral.marks:
        reading.values[mark][index] = numeral.value(mark)
    if len(numeral.marks) == 1:
        reading.proofs.setdefault(numeral.marks, index)
    elif numeral.is_ambiguous:
        reading.doubts.setdefault("," if "," in numeral.digits else ".", index)


def _decimal_mark(
    header: Header, body: Body, column: Column, own: _Reading, in_table: set[str], given: str | None
) -> str:
    mark = given or next(iter(own.proofs), None)
    for proven, index in own.proofs.items():
        if mark and proven != mark:
            why = "`--decimal` gives" if given else "the rows above have"
            raise InputError(
                f"{_quoted(header, body, column, index)} has a decimal {_MARK_NAMES[proven]}, "
                f"but {why} a decimal {_MARK_NAMES[mark]}."
            )
    if mark or not own.doubts:
        return mark or "."
    if len(in_table) == 1:
        return next(iter(in_table))
    return _customary_mark(header, body, column, own)


def _customary_mark(header: Header, body: Body, column: Column, reading: _Reading) -> str:
    """The mark that goes with the separator, if nothing hints that it groups thousands."""
    customary = "," if header.grid.separator == ";" else "."
    for mark, index in reading.doubts.items():
        cells = body.cells[column.index]
        if mark != customary or (header.grid.separator != "," and _looks_grouped(cells, mark)):
            small, large = sorted((reading.values[one][index] for one in _MARK_NAMES), key=abs)
            raise InputError(
                f"{_quoted(header, body, column, index)} could be {small:g} or {large:g}. "
                "Name the decimal mark with `--decimal .` or `--decimal ,`."
            )
    return customary


def _looks_grouped(cells: list[Cell], mark: str) -> bool:
    """Whoever writes 900 without decimals would not write 1.2 as 1.200."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    is_padded = any(mark in text and text.endswith("0") for text in texts)
    return is_padded and any(mark not in text for text in texts)


def _quoted(header: Header, body: Body, column: Column, index: int) -> str:
    cell = reprlib.repr(body.cells[column.index][index])
    return f"{header.grid.place(body.row_numbers[index])}: {cell} under {column.label}"
