"""Finding the header among titles, comments and export details."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, zip_longest

from ..errors import InputError
from .columns import Column, ColumnError, UnknownColumnError, choose_columns
from .grid import COMMENT_MARK, MAX_ROWS_ABOVE_DATA, Grid, Row
from .headings import Heading, parse_heading
from .numbers import Cell, is_data, is_number, parse_numeral
from .roles import Request
from .units import words_in

_ROWS_TRIED = 30  # above each run of numbers
_RUNS_TRIED = 30
_MAX_COLUMNS = 500


@dataclass(frozen=True)
class Header:
    grid: Grid
    rows: tuple[Row, ...]  # names, then perhaps units; none if the table has no header
    headings: tuple[Heading, ...]
    x: Column
    y: Column
    partner: Column | None  # as the voltage is to a current
    body_row_number: int  # where the rows of values begin

    @cached_property
    def width(self) -> int:
        """Up to the last column that has a heading, in a table that is read by its headings."""
        if not (self.x.heading.text and self.y.heading.text):
            return len(self.headings)
        return max(index for index, heading in enumerate(self.headings, 1) if heading.text)

    def index_of(self, name: str) -> int | None:
        names = ["_".join(words_in(heading.text.partition("(")[0])) for heading in self.headings]
        return names.index(name) if name in names else None


class NoTableError(InputError):
    """Nothing in the grid looks like the table that is wanted."""


def find_header(grid: Grid, x: Request, y: Request) -> Header:
    """The nearest row, above the first run of numbers that has one, that names both columns."""
    failure: NoTableError | None = None
    for rows, first in _attempts(grid):
        try:
            return _read_header(grid, rows, first, x, y)
        except NoTableError as error:
            failure = failure or error
    raise failure or NoTableError(
        f"{grid.source} holds no rows of numbers. It needs a column of {x.role.noun} and one of "
        f"{y.role.noun}, starting within {MAX_ROWS_ABOVE_DATA:,} rows of the top."
    )


def _attempts(grid: Grid) -> Iterator[tuple[tuple[Row, ...], Row]]:
    """Rows that may be the header, each with the first row of numbers below them."""
    head = list(islice(grid.rows(), MAX_ROWS_ABOVE_DATA + 1))
    # Where no row has two numbers, the header still tells which column is at fault.
    runs = list(_runs(head, is_data)) or list(_runs(head, lambda row: any(map(is_number, row))))
    for above, first in runs[:_RUNS_TRIED]:
        for index in sorted(range(len(above)), key=lambda i: (above[i].is_comment, -i)):
            if index and _holds_only_units(above[index]):
                yield (above[index - 1], above[index]), first
            yield (above[index],), first
    if runs:
        yield (), runs[0][1]


def _runs(
    rows: list[Row], has_values: Callable[[list[Cell]], bool]
) -> Iterator[tuple[list[Row], Row]]:
    """The first row of each run of values, after the rows of text that precede it."""
    above: list[Row] = []
    for index, row in enumerate(rows):
        if row.is_comment or not has_values(row.cells):
            above.append(row)
        elif above or index == 0:
            yield above[-_ROWS_TRIED:], row
            above = []


def _holds_only_units(row: Row) -> bool:
    headings = [parse_heading(word) for cell in _texts(row) for word in cell.split("  ")]
    with_unit = [heading for heading in headings if heading.units]
    return bool(with_unit) and not any(heading.name for heading in with_unit)


def _read_header(grid: Grid, rows: tuple[Row, ...], first: Row, x: Request, y: Request) -> Header:
    if len(first.cells) > _MAX_COLUMNS:
        raise InputError(f"{grid.place(first.number)}: more than {_MAX_COLUMNS} columns.")
    errors: list[ColumnError] = []
    for texts in _heading_texts(rows, len(first.cells), grid.separator):
        headings = tuple(map(parse_heading, texts))
        numerals = [parse_numeral(str(first.cell(index))) for index in range(len(texts))]
        try:
            columns = choose_columns(headings, x, y, [one and one.unit for one in numerals])
        except ColumnError as error:
            errors.append(error)
        else:
            return Header(
                grid, rows, headings, *columns, rows[-1].number + 1 if rows else first.number
            )
    place = grid.place((*rows, first)[0].number)
    for error in errors:
        if not isinstance(error, UnknownColumnError):
            raise InputError(f"{place}: {error}") from error
    problem = f"these headings do not line up with the {len(first.cells)} values below them."
    raise NoTableError(f"{place}: {errors[0] if errors else problem}")


def _heading_texts(rows: tuple[Row, ...], width: int, separator: str | None) -> Iterator[list[str]]:
    """The ways to lay the header's rows over `width` columns."""
    if not rows:
        yield [""] * width
        return
    units = next(_layouts(rows[1], width, separator), []) if rows[1:] else []
    for names in _layouts(rows[0], width, separator):
        pairs = zip_longest(names, units, fillvalue="")
        yield [f"{name} ({unit.strip('()[]')})" if unit else name for name, unit in pairs]


def _layouts(row: Row, width: int, separator: str | None) -> Iterator[list[str]]:
    """A header need not share its body's separator, and spaces may stand inside its headings."""
    texts = _texts(row)
    if row.is_comment and not texts[0] and (len(texts) == width + 1 or separator == " "):
        texts = texts[1:]
    if separator != " " or len(texts) == width:
        yield texts + [""] * (width - len(texts))
    if len(texts) != width and (separator == " " or (separator and len(texts) == 1)):
        line = " ".join(texts)
        words = re.findall(r"[^\s(\[]+(?:\s*[(\[][^)\]]*[)\]])?|[(\[][^)\]]*[)\]]", line)
        splits = (re.split("[,;|\t]", line), _ending_in_units(words), words, line.split())
        yield from (split for split in splits if len(split) == width)


def _ending_in_units(words: list[str]) -> list[str]:
    """`Position mm Received power (dBm)` as two headings."""
    headings: list[str] = []
    for word in words:
        is_open = headings and (not parse_heading(headings[-1]).units or headings[-1][-3:] == " in")
        headings.append(f"{headings.pop()} {word}" if is_open else word)
    return headings


def _texts(row: Row) -> list[str]:
    texts = [cell if isinstance(cell, str) else f"{cell:g}" for cell in row.cells[:_MAX_COLUMNS]]
    return [COMMENT_MARK.sub("", texts[0], count=1), *texts[1:]] if row.is_comment else texts
