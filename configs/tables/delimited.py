"""Text tables: finding the separator, and splitting lines by it."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice, takewhile

from ..errors import InputError
from .grid import COMMENT_MARK, MAX_ROWS, MAX_ROWS_ABOVE_DATA, Grid, Row, trimmed
from .numbers import Cell, is_data, is_number

MAX_LINE_CHARACTERS = 20_000
_SEPARATORS = "\t;|, "  # the less likely to stand inside a cell, the earlier
_SAMPLED_LINES = 50
_LINES_IN_A_RECORD = 50


def text_grids(text: str, source: str) -> list[Grid]:
    """The text split by each separator that suits it, the likeliest first."""
    if text.count("\n") > MAX_ROWS + 1:
        raise InputError(f"{source} has more than the limit of {MAX_ROWS:,} rows.")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE_CHARACTERS:
        raise InputError(f"{source} has a line of more than {MAX_LINE_CHARACTERS:,} characters.")
    return [
        Grid(source, partial(_rows, lines, separator, source), separator)
        for separator in _likely_separators(lines)
    ]


def _likely_separators(lines: Sequence[str]) -> list[str]:
    with_digits = (line for line in lines if re.search(r"\d", line))
    head = list(islice(with_digits, MAX_ROWS_ABOVE_DATA + _SAMPLED_LINES))
    sample = [line for line in head if not line.startswith(("#", "%", "//"))][-_SAMPLED_LINES:]
    scores = {separator: _score(sample, separator) for separator in _SEPARATORS}
    ranked = sorted(scores, key=lambda separator: scores[separator], reverse=True)
    return [separator for separator in ranked if scores[separator][0] == scores[ranked[0]][0]]


def _score(lines: Sequence[str], separator: str) -> tuple[int, int]:
    """How many lines split into two numbers or more, and how many into nothing but numbers."""
    rows = [_cleaned(_split(line[:2000], separator)) for line in lines]
    data = [cells for cells in rows if is_data(cells)]
    return len(data), sum(all(map(is_number, cells)) for cells in data)


def _split(line: str, separator: str) -> list[str]:
    if separator != " " and '"' not in line:
        return line.split(separator)
    if separator != " ":
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    if '"' in line:
        return re.findall(r'"[^"]*"|\S+', line)
    words = re.findall(r"[^ \t]+", line)  # a no-break space groups thousands
    if not any(map(is_number, words)):
        return re.split(r"\s{2,}|\t", line.strip())
    return [words[0], *takewhile(lambda word: not COMMENT_MARK.match(word), words[1:])]


def _cleaned(cells: Sequence[str]) -> list[Cell]:
    return trimmed([cell.strip().strip("\"'“” ") for cell in cells])


def _rows(lines: Sequence[str], separator: str, source: str) -> Iterator[Row]:
    numbered = enumerate(lines, 1)
    for number, line in numbered:
        try:
            if '"' in line and separator != " " and not COMMENT_MARK.match(line):
                line = _whole_record(line, numbered, separator)
            cells = _cleaned(_split(line, separator))
        except csv.Error as error:
            raise InputError(f"{source}, line {number}: {error}.") from error
        if cells:
            yield Row(number, cells)


def _whole_record(line: str, following: Iterator[tuple[int, str]], separator: str) -> str:
    """`line`, and the lines over which a quoted cell runs on."""
    for _ in range(_LINES_IN_A_RECORD):
        if not _split(line + "\n", separator)[-1].endswith("\n"):
            return line
        _, more = next(following, (0, ""))
        if is_data(more.partition('"')[0].split(separator)):
            break  # it would swallow a row
        line += " " + more
    raise csv.Error("a quotation mark opens a cell and none closes it")
