"""Which replies may still be on their way.

SCPI replies do not say which query they answer, and a late one looks just like a lost one. But
they come in order, and two kinds are known on sight: the identity, and an entry of the error
queue. Each such marker that arrives rules out everything that was asked before it.
"""

from enum import Enum, auto


class Due(Enum):
    UNKNOWN = auto()  # any number of replies, of any kind but the identity
    IDENTITY = auto()
    ERROR_ENTRY = auto()


class Backlog:
    def __init__(self) -> None:
        self._due = [Due.UNKNOWN]  # an earlier program may have left replies unread

    def __bool__(self) -> bool:
        return bool(self._due)

    def doubt(self) -> None:
        """Something was asked, and its reply has not been seen."""
        self._due = self._due or [Due.UNKNOWN]

    def clear(self) -> None:
        self._due = []

    def next_marker(self) -> Due:
        """What to ask next. It differs from the oldest, so its reply rules that one out."""
        marker = Due.ERROR_ENTRY if self._due[0] is Due.IDENTITY else Due.IDENTITY
        self._due.append(marker)
        return marker

    def arrived(self, marker: Due) -> None:
        """Assume the worst: that it answers the oldest query of its kind."""
        if marker in self._due:
            del self._due[: self._due.index(marker) + 1]
