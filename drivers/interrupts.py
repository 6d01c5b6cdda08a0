"""Ctrl-C and SIGTERM that wait for the exchange in progress."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

REPEAT_AFTER_S = 3.0  # Python loses an interrupt that lands in a finalizer, so a later one counts
_SIGNALS = [
    getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)
]


class _Deferral(threading.local):
    """Python runs signal handlers in the main thread, so only its state ever defers one."""

    depth = 0
    pending: str | None = None

    def __enter__(self) -> None:
        self.depth += 1

    def __exit__(self, *_: object) -> None:
        self.depth -= 1
        if self.depth == 0 and self.pending:
            name, self.pending = self.pending, None
            raise KeyboardInterrupt(name)


uninterrupted = _Deferral()
"""`with uninterrupted:` holds back an interrupt until the block has ended."""


@contextmanager
def catching_signals() -> Iterator[None]:
    """Turn a signal into a `KeyboardInterrupt` that respects `uninterrupted`.

    Those that follow closely are dropped, so that the clean-up is sure to begin.
    """
    caught_s = -math.inf

    def interrupt(number: int, _frame: FrameType | None) -> None:
        nonlocal caught_s
        if time.monotonic() - caught_s > REPEAT_AFTER_S:
            caught_s = time.monotonic()
            with uninterrupted:
                uninterrupted.pending = signal.Signals(number).name

    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = {n: signal.signal(n, interrupt) for n in _signals_to_catch() if in_main_thread}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _signals_to_catch() -> list[signal.Signals]:
    # `nohup` ignores SIGHUP so that a run outlives its terminal.
    return [n for n in _SIGNALS if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN]
