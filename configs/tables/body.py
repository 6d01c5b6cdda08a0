"""Sorting the rows below a header into values, gaps, remarks and mistakes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ..errors import InputError
from .grid import Row
from .header import Header
from .headings import parse_heading
from .numbers import Cell, is_missing, is_number

FORMAT_VERSION = 2  # of the tables that mastage writes; earlier ones are read too

_SUMMARY = re.compile(r"(sum|total|mean|average|avg|median|min|max|std|count)\D*", re.IGNORECASE)


@dataclass
class Body:
    """The cells of each column, and the rows that they stand on."""

    cells: list[list[Cell]]
    row_numbers: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def pop(self, index: int) -> int:
        """Take a row out, and give its number."""
        for cells in self.cells:
            del cells[index]
        return self.row_numbers.pop(index)


def read_body(header: Header) -> Body:
    body = Body([[] for _ in header.headings])
    left_out: dict[str, list[int]] = {}
    labelled: dict[Cell, list[int]] = {}
    for row, is_torn in _rows_below(header):
        if reason := "cut short" if is_torn else _reason_to_leave_out(row, header):
            left_out.setdefault(reason, []).append(row.number)
            continue
        _check_width(row, header)
        if _has_summary_label(row):
            labelled.setdefault(row.cells[0], []).append(len(body.row_numbers))
        body.row_numbers.append(row.number)
        for index, cells in enumerate(body.cells):
            cells.append(row.cell(index))
    # A label that recurs, as in `max` power, is a column's value.
    for index in reversed([indices[0] for indices in labelled.values() if len(indices) == 1]):
        left_out.setdefault("a summary", []).append(body.pop(index))
    body.notes = [left_out_note(header, reason, numbers) for reason, numbers in left_out.items()]
    return body


def left_out_note(header: Header, reason: str, row_numbers: list[int]) -> str:
    more = f" and {len(row_numbers) - 5:,} more" if row_numbers[5:] else ""
    return f"Left out {header.grid.named(sorted(row_numbers)[:5])}{more}: {reason}."


def _rows_below(header: Header) -> Iterator[tuple[Row, bool]]:
    """Each row, and whether it is torn: our own rows end in their format's version."""
    version_index, repeats = header.index_of("format_version"), [row.cells for row in header.rows]
    for row in header.grid.rows():
        if row.number < header.body_row_number or row.is_comment or row.cells in repeats:
            continue
        version = FORMAT_VERSION if version_index is None else row.cell(version_index)
        if version not in (FORMAT_VERSION, str(FORMAT_VERSION)):
            _refuse_newer(version, header.grid.place(row.number))
        yield row, version == ""


def _refuse_newer(version: Cell, place: str) -> None:
    if re.fullmatch(r"\d+(\.0)?", str(version)) and float(version) > FORMAT_VERSION:
        raise InputError(
            f"{place}: the table has format {float(version):g}, and this mastage reads formats "
            f"1 to {FORMAT_VERSION}. Upgrade mastage."
        )


def _reason_to_leave_out(row: Row, header: Header) -> str | None:
    """None for a row that is meant to hold values, whether or not they can be read."""
    x, y = row.cell(header.x.index), row.cell(header.y.index)
    starts = _starts_as_number(x), _starts_as_number(y)
    if all(starts):
        lacks_partner = header.partner and is_missing(row.cell(header.partner.index))
        return "a value is missing" if lacks_partner else None
    if _has_summary_label(row) and not is_number(x):
        return "a summary"
    if not any(starts):
        _refuse_second_header(row, header)
        return "no numbers"
    if (is_missing(x) and is_number(y)) or (is_missing(y) and is_number(x)):
        return "a value is missing"
    return None


def _has_summary_label(row: Row) -> bool:
    return isinstance(label := row.cells[0], str) and _SUMMARY.fullmatch(label) is not None


def _starts_as_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or cell.lstrip("-+−–(.,<>~ ")[:1].isdigit()


def _refuse_second_header(row: Row, header: Header) -> None:
    """Its rows may be in other units or another order, and must not pass for the first table's."""
    if sum(bool(parse_heading(str(cell)).units) for cell in row.cells) >= 2:
        raise InputError(
            f"{header.grid.place(row.number)}: a second table starts here, under another header. "
            "Keep each table in a file or sheet of its own."
        )


def _check_width(row: Row, header: Header) -> None:
    width, separator = header.width, header.grid.separator
    is_long = separator and len(row.cells) > width and is_number(row.cells[width])
    is_short = separator == " " and len(row.cells) < width  # nothing shows which cell is absent
    if is_long or is_short:
        cause = " With decimal commas, separate the columns by semicolons." * (separator == ",")
        raise InputError(
            f"{header.grid.place(row.number)}: {len(row.cells)} values stand under {width} "
            f"headings.{cause}"
        )
