"""Rows of cells: what text files and workbooks have in common."""

import re
from collections.abc import Callable, Iterator, Sequence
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
    separator: str | None = None  # None for a sheet or a folder
    file_names: Sequence[str] = ()  # of a folder, whose files are its rows from 2 on

    def place(self, row_number: int) -> str:
        is_folder_header = self.file_names and row_number == 1
        return self.source if is_folder_header else f"{self.source}, {self.named([row_number])}"

    def named(self, row_numbers: Sequence[int]) -> str:
        if self.file_names:
            return ", ".join(self.file_names[number - 2] for number in row_numbers)
        word = "line" if self.separator else "row"
        return f"{word}{'s' if row_numbers[1:] else ''} {', '.join(map(str, row_numbers))}"


def trimmed(cells: list[Cell]) -> list[Cell]:
    """Without the empty cells at the end."""
    while cells and cells[-1] == "":
        cells.pop()
    return cells
