"""Rows of cells: what text files and workbooks have in common."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from .numbers import Cell

MAX_BYTES = 64_000_000  # for a workbook, once unpacked
MAX_ROWS = 1_000_000
MAX_ROWS_ABOVE_DATA = 1000

# Not #N/A or #DIV/0!, which are a spreadsheet's values.
COMMENT_MARK = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|//|!|;|```)[#%/!;]*\s*")


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[Cell]

    @property
    def is_comment(self) -> bool:
        first = self.cells[0]
        return isinstance(first, str) and COMMENT_MARK.match(first) is not None

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class Grid:
    source: str
    rows: Callable[[], Iterator[Row]]  # from the top each time; without blank rows
    separator: str | None = None  # None for a sheet

    def place(self, row_number: int) -> str:
        return f"{self.source}, {'line' if self.separator else 'row'} {row_number}"


def trimmed(cells: list[Cell]) -> list[Cell]:
    """Without the empty cells at the end."""
    while cells and cells[-1] == "":
        cells.pop()
    return cells
