"""A CSV file of typed rows, written one flushed row at a time."""

import csv
import io
import math
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar, get_args, get_type_hints

from ...configs.errors import InputError
from ...configs.tables import body
from ...drivers.interrupts import uninterrupted

Row = TypeVar("Row", bound=NamedTuple)

FORMAT_VERSION = str(body.FORMAT_VERSION)  # `plan` and `fit` read these files too
FORMULA_STARTS = ("=", "+", "-", "@", "'")


class Table(Generic[Row]):
    """Every row ends in the format version, which also shows that it was written whole."""

    def __init__(
        self, path: Path, row_type: type[Row], before_write: Callable[[], None] = lambda: None
    ) -> None:
        self.path = path
        self._row_type, self._before_write = row_type, before_write
        self.header = [*row_type._fields, "format_version"]
        self._kinds = list(get_type_hints(row_type).values())

    def __iter__(self) -> Iterator[Row]:
        return (row for row, _ in self._rows_and_ends() if row is not None)

    def last(self) -> Row | None:
        return next(iter(deque(self, maxlen=1)), None)

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)

    def append(self, row: Row, /) -> None:
        self._before_write()
        with uninterrupted, self.path.open("ab", buffering=0) as file:
            size = file.tell()
            data = _line([*map(_cell, row), FORMAT_VERSION])
            data = data if size else _line(self.header) + data
            try:
                while data:
                    data = data[file.write(data) :]
            except OSError:
                file.truncate(size)  # a full disk may have taken half of the row
                raise

    def drop_last(self, count: int) -> None:
        """Cut off that many finished rows, and a torn one after them."""
        if not self.path.exists():
            return
        ends = deque([0], maxlen=count + 1)
        ends.extend(end for _, end in self._rows_and_ends())
        with uninterrupted, self.path.open("r+b") as file:
            file.truncate(ends[0])
            if ends[0] and file.seek(-1, os.SEEK_END) and file.read(1) != b"\n":
                file.write(b"\n")

    def _rows_and_ends(self) -> Iterator[tuple[Row | None, int]]:
        """The header as None, then each finished row, with the offset where each ends."""
        if not self.path.exists():
            return
        end, damage = 0, None
        with self.path.open("rb") as file:
            for number, line in enumerate(file, start=1):
                end += len(line)
                if not (text := line.decode("utf-8-sig", "replace").strip()):
                    continue
                if damage:  # only the last line can be torn
                    raise InputError(damage)
                try:
                    yield self._parse(next(csv.reader([text])), is_header=number == 1), end
                except (ValueError, csv.Error) as error:
                    damage = (
                        f"{self.path}, line {number}, is not as mastage wrote it: {error}. "
                        "If another program saved the file, restore it, and edit only copies."
                    )
                    if not self._could_be_torn(text, line.endswith(b"\n"), number == 1):
                        raise InputError(damage) from error

    def _could_be_torn(self, text: str, has_its_end: bool, is_header: bool) -> bool:
        if is_header:
            return ",".join(self.header).startswith(text.rstrip("\0"))
        is_short = text.count(",") < len(self._kinds)
        return "\r" not in text and (is_short or not has_its_end)

    def _parse(self, cells: list[str], is_header: bool) -> Row | None:
        if is_header:
            if cells != self.header:
                raise ValueError(f"the header should be {','.join(self.header)}")
            return None
        if len(cells) != len(self.header) or cells[-1] != FORMAT_VERSION:
            raise ValueError(f"it should be {len(self.header)} cells that end in {FORMAT_VERSION}")
        return self._row_type._make(map(_value, cells, self._kinds))


def _line(cells: Sequence[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode("utf-8", "replace")


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = " ".join(value.replace("\0", " ").split())
        return "'" + text if text.startswith(FORMULA_STARTS) else text  # or Excel would run it
    return "" if value is None else f"{value:.10g}"


def _value(cell: str, kind: Any) -> Any:
    if kind is str:
        return cell.removeprefix("'")
    if options := get_args(kind):
        return _value(cell, options[0]) if cell else None
    if not math.isfinite(float(cell)):
        raise ValueError(f"`{cell}` is no measurement")
    return bool(int(cell)) if kind is bool else kind(cell)
