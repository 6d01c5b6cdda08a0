"""Lines of text from a link, framed against a deadline of our own."""

from ..interfaces import Clock, Link

MAX_LINE_BYTES = 1 << 20  # a network analyser sends a whole trace as one line


class LineReader:
    """Never returns half a line, and times out even while bytes keep arriving."""

    def __init__(self, link: Link, clock: Clock, terminator: bytes = b"\n") -> None:
        self._link = link
        self._clock = clock
        self._terminator = terminator
        self._pending = b""

    @property
    def is_mid_line(self) -> bool:
        return bool(self._pending)

    def read_line(self, deadline_s: float) -> str | None:
        """The next line, stripped of white space; None if the deadline passes first."""
        while self._terminator not in self._pending:
            left_s = deadline_s - self._clock.now_s()
            if left_s <= 0:
                return None
            self._pending = self._pending[-MAX_LINE_BYTES:] + self._link.read(left_s)
        line, _, self._pending = self._pending.partition(self._terminator)
        return line.decode("ascii", "replace").strip()

    def discard(self) -> None:
        """Forget all that has arrived so far."""
        self._pending = b""
        self._link.read(0.0)
