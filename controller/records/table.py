"""A CSV file of typed rows, written one flushed row at a time."""

import csv
import io
import math
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO, Generic, NamedTuple, TypeVar, get_args, get_type_hints

from ...configs.errors import InputError
from ...drivers.interrupts import uninterrupted
from .files import replace_file

Row = TypeVar("Row", bound=NamedTuple)

FORMULA_STARTS = ("=", "+", "-", "@", "'")


class Table(Generic[Row]):
    """Every row ends in the format version, which also shows that it was written whole.

    Fields with a default came with version 2; a file of version 1 lacks them.
    """

    def __init__(
        self, path: Path, row_type: type[Row], before_write: Callable[[], None] = lambda: None
    ) -> None:
        self.path = path
        self._make: Callable[..., Row] = row_type
        self._before_write = before_write
        fields, added = row_type._fields, len(row_type._field_defaults)
        self.header = [*fields, "format_version"]
        self._version = "2" if added else "1"
        first_header = (*fields[: len(fields) - added], "format_version")
        self._versions: dict[tuple[str, ...], str] = {
            first_header: "1",
            tuple(self.header): self._version,
        }
        self._readers = [_reader(kind) for kind in get_type_hints(row_type).values()]

    def __iter__(self) -> Iterator[Row]:
        return (row for row, _ in self._rows_and_ends() if row is not None)

    def last(self) -> Row | None:
        return next(iter(deque(self, maxlen=1)), None)

    def rows_after(self, offset: int) -> Iterator[tuple[Row, int]]:
        """The finished rows that begin at that byte or later, with the offset where each ends."""
        return ((row, end) for row, end in self._rows_and_ends(offset) if row is not None)

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)

    def append(self, row: Row, /) -> None:
        self.extend([row])

    def extend(self, rows: Iterable[Row]) -> None:
        self._before_write()
        with uninterrupted, self.path.open("ab", buffering=0) as file:
            size = file.tell()
            data = b"".join(self._lines(rows, with_header=not size))
            try:
                while data:
                    data = data[file.write(data) :]
            except OSError:
                file.truncate(size)  # a full disk may have taken half of the row
                raise

    def replace(self, rows: Iterable[Row]) -> None:
        self._before_write()
        replace_file(self.path, b"".join(self._lines(rows, with_header=True)).decode())

    def mend(self) -> None:
        """Get ready for more rows: cut off a torn one, and bring an older version up to date."""
        self.drop_last(0)
        if self.path.exists() and self.path.stat().st_size:
            with self.path.open("rb") as file:
                is_current = file.readline().rstrip().endswith(_line(self.header).rstrip())
            if not is_current:
                self.replace(self)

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

    def _lines(self, rows: Iterable[Row], with_header: bool) -> Iterator[bytes]:
        if with_header:
            yield _line(self.header)
        for row in rows:
            yield _line([*map(_cell, row), self._version])

    def _rows_and_ends(self, offset: int = 0) -> Iterator[tuple[Row | None, int]]:
        """The header as None, then each finished row, with the offset where each ends."""
        if not self.path.exists():
            return
        damage, header = None, tuple(self.header)
        with self.path.open("rb") as file:
            for number, (line, end) in enumerate(_header_and_lines(file, offset), start=1):
                if not (text := line.decode("utf-8-sig", "replace").strip()):
                    continue
                if damage:  # only the last line can be torn
                    raise InputError(damage)
                try:
                    cells = next(csv.reader([text]))
                    if number == 1:
                        header = self._known_header(cells)
                    yield self._parse(cells, header) if number > 1 else None, end
                except (ValueError, csv.Error) as error:
                    place = f"before byte {end}" if offset else f"line {number}"
                    damage = (
                        f"{self.path}, {place}, is not as mastage wrote it: {error}. "
                        "If another program saved the file, restore it, and edit only copies."
                    )
                    if number == 1:
                        is_torn = any(_begins(text, known) for known in self._versions)
                    else:
                        is_torn = _could_be_torn(text, line.endswith(b"\n"), len(header))
                    if not is_torn:
                        raise InputError(damage) from error

    def _known_header(self, cells: list[str]) -> tuple[str, ...]:
        if (header := tuple(cells)) not in self._versions:
            raise ValueError(f"the header should be {','.join(self.header)}")
        return header

    def _parse(self, cells: list[str], header: tuple[str, ...]) -> Row:
        version = self._versions[header]
        if len(cells) != len(header) or cells[-1] != version:
            raise ValueError(f"it should be {len(header)} cells that end in {version}")
        return self._make(
            *[read(cell) for read, cell in zip(self._readers, cells[:-1], strict=False)]
        )


def _header_and_lines(file: BinaryIO, offset: int) -> Iterator[tuple[bytes, int]]:
    """The first line, and those that begin at the offset or later, with their ends."""
    header = file.readline()
    yield header, (end := len(header))
    if not header.endswith(b"\n"):
        return
    if offset > end:
        end = file.seek(offset - 1) + len(file.readline())
    for line in file:
        yield line, (end := end + len(line))


def _begins(text: str, header: Sequence[str]) -> bool:
    return ",".join(header).startswith(text.rstrip("\0"))


def _could_be_torn(text: str, has_its_end: bool, cell_count: int) -> bool:
    is_short = text.count(",") < cell_count - 1
    return "\r" not in text and (is_short or not has_its_end)


def _line(cells: Sequence[str]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode("utf-8", "replace")


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = " ".join(value.replace("\0", " ").split())
        return "'" + text if text.startswith(FORMULA_STARTS) else text  # or Excel would run it
    return "" if value is None else f"{value:.10g}"


def _reader(kind: Any) -> Callable[[str], Any]:
    """How to read a column's cells. Settled once, as a long run has a million of them."""
    if options := get_args(kind):
        read = _reader(options[0])
        return lambda cell: read(cell) if cell else None
    return {
        str: lambda cell: cell.removeprefix("'"),
        bool: lambda cell: bool(int(cell)),
        int: int,
        float: _finite,
    }[kind]


def _finite(cell: str) -> float:
    if not math.isfinite(value := float(cell)):
        raise ValueError(f"`{cell}` is no measurement")
    return value
