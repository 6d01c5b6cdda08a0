"""The sheets of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from ..errors import InputError, suggestion
from .grid import MAX_BYTES, Grid, Row, trimmed
from .numbers import Cell

_ROWS_IN_A_SHEET = 1_048_576
_ROWS_PER_BATCH = 100


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))  # a zip, or the older xls


def sheet_grids(content: bytes, source: str, wanted: str | None) -> list[Grid]:
    """The sheet that the user named, or else all the visible ones."""
    import openpyxl

    with _reading(source):
        _refuse_enormous(content, source)
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    sheets = visible if wanted is None else [_named(book.worksheets, str(wanted), source)]
    return [Grid(f"{source}, sheet `{one.title}`", partial(_rows, one, source)) for one in sheets]


@contextmanager
def _reading(source: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and charts
            yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise InputError(
            f"{source} is not a readable xlsx workbook: it is damaged, has a password, or is in "
            "another format, such as xls or ods. Save it again as xlsx or CSV."
        ) from error


def _refuse_enormous(content: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > MAX_BYTES:
        raise InputError(
            f"{source} unpacks to {size / 1e6:.0f} MB, past the limit of {MAX_BYTES / 1e6:g} MB. "
            "Save the sheet as CSV."
        )


def _named(sheets: list[Any], wanted: str, source: str) -> Any:
    by_number = {str(number): sheet for number, sheet in enumerate(sheets, 1)}
    by_title = {sheet.title.casefold(): sheet for sheet in sheets}
    if sheet := (by_number | by_title).get(wanted.casefold()):
        return sheet
    titles = [sheet.title for sheet in sheets]
    raise InputError(f"{source} has no sheet `{wanted}`. {suggestion(wanted, titles)}")


def _rows(sheet: Any, source: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    numbered = enumerate(islice(sheet.iter_rows(values_only=True), _ROWS_IN_A_SHEET), 1)
    while True:
        with _reading(source):
            batch = [
                Row(number, trimmed([_cell(value) for value in values]))
                for number, values in islice(numbered, _ROWS_PER_BATCH)
            ]
        if not batch:
            return
        yield from (row for row in batch if row.cells)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
