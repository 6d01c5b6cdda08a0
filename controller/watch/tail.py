"""Following a table that another process is writing."""

from collections.abc import Callable, Iterator
from typing import Generic

from ..records.table import Row, Table

MARK_BYTES = 256


class Tail(Generic[Row]):
    """Reads each row once. Of a long backlog, `recent_bytes` keeps only the end."""

    def __init__(self, table: Table[Row], recent_bytes: int | None = None) -> None:
        self._table, self._recent_bytes = table, recent_bytes
        self._offset, self._mark = 0, b""

    def new_rows(self, start_over: Callable[[], None]) -> Iterator[Row]:
        """If earlier rows were rewritten or removed, calls `start_over` and gives all again."""
        try:
            size = self._table.path.stat().st_size
        except FileNotFoundError:
            self._offset, self._mark = 0, b""
            start_over()
            return
        if self._bytes_last_read() != self._mark:
            self._offset = 0
            start_over()
        if self._recent_bytes:
            self._offset = max(self._offset, size - self._recent_bytes)
        try:
            for row, end in self._table.rows_after(self._offset):
                self._offset = end
                yield row
        finally:
            self._mark = self._bytes_last_read()

    def _bytes_last_read(self) -> bytes:
        with self._table.path.open("rb") as file:
            start = file.seek(max(self._offset - MARK_BYTES, 0))
            return file.read(self._offset - start)
