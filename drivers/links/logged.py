"""A link that writes down every byte that passes."""

from collections.abc import Callable

from ..interfaces import Clock, Link

WireLog = Callable[[str], None]


class LoggedLink:
    """Each line holds the time in seconds, the role, `>` for sent or `<` for read, and bytes."""

    def __init__(self, link: Link, clock: Clock, role: str, log: WireLog) -> None:
        self.name = link.name
        self._link, self._clock, self._role, self._log = link, clock, role, log

    def write(self, data: bytes) -> None:
        self._note(">", data)
        self._link.write(data)

    def read(self, timeout_s: float) -> bytes:
        if data := self._link.read(timeout_s):
            self._note("<", data)
        return data

    def clear(self) -> None:
        self._note(">", "device clear")
        self._link.clear()

    def close(self) -> None:
        self._link.close()

    def _note(self, way: str, data: bytes | str) -> None:
        self._log(f"{self._clock.now_s():12.6f} {self._role:<11} {way} {data!r}")
