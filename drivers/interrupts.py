"""Ctrl-C and SIGTERM that wait for the exchange in progress, in whichever thread it is."""

import atexit
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

REPEAT_AFTER_S = 3.0  # Python loses an interrupt that lands in a finalizer, so a later one counts
WORKER_PATIENCE_S = 60.0  # longer than any exchange, zeroing included
_SIGNALS = [
    getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, n)
]

clean_ups: set[Callable[[], None]] = set()
"""What must be called before the program ends, if nobody has by then."""

_workers: dict[int, threading.Event] = {}  # other threads at work on a bench, and when they end
_pending: dict[int, str] = {}  # interrupts that are held back, by thread


class _Deferral(threading.local):
    depth = 0

    def __enter__(self) -> None:
        self.depth += 1

    def __exit__(self, *_: object) -> None:
        self.depth -= 1
        if _pending and self.depth == 0 and (name := _pending.pop(threading.get_ident(), None)):
            raise KeyboardInterrupt(name)


uninterrupted = _Deferral()
"""`with uninterrupted:` holds back an interrupt until the block has ended.

Only the main thread gets signals, so the end of such a block is where any other is interrupted.
"""


@contextmanager
def interruptible() -> Iterator[None]:
    """Work on a bench, which a signal or the program's end stops by a `KeyboardInterrupt`."""
    with _catching_signals() if _in_main_thread() else _as_worker():
        yield


def guard_the_programs_end() -> None:
    """Have every bench made safe when Python exits, or when a signal would kill it outright."""
    atexit.register(_wind_up, "the program's end")
    if hasattr(os, "register_at_fork"):  # a child must leave its parent's bench alone
        os.register_at_fork(after_in_child=lambda: (clean_ups.clear(), _workers.clear()))
    for number in _signals_to_catch():
        if signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _wind_up_and_die)


@contextmanager
def _catching_signals() -> Iterator[None]:
    """Signals that follow one closely are dropped, so that the clean-up is sure to begin."""
    caught_s = -math.inf

    def interrupt(number: int, _frame: FrameType | None) -> None:
        nonlocal caught_s
        if time.monotonic() - caught_s > REPEAT_AFTER_S:
            caught_s = time.monotonic()
            with uninterrupted:
                _pending[threading.get_ident()] = signal.Signals(number).name

    previous = {number: signal.signal(number, interrupt) for number in _signals_to_catch()}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def _as_worker() -> Iterator[None]:
    thread, ours = threading.get_ident(), threading.Event()
    is_outermost = _workers.setdefault(thread, ours) is ours
    try:
        yield
    finally:
        if is_outermost:
            del _workers[thread]
            _pending.pop(thread, None)
            ours.set()


def _wind_up(reason: str) -> None:
    with _catching_signals(), uninterrupted:
        workers = dict(_workers)
        _pending.update(dict.fromkeys(workers, reason))
        for ended in workers.values():
            ended.wait(WORKER_PATIENCE_S)
        for clean_up in list(clean_ups):
            clean_up()


def _wind_up_and_die(number: int, _frame: FrameType | None) -> None:
    try:
        _wind_up(signal.Signals(number).name)
    finally:
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)


def _signals_to_catch() -> list[signal.Signals]:
    # `nohup` ignores SIGHUP so that a run outlives its terminal. None is a handler written in C,
    # which could not be put back.
    return [
        number
        for number in _SIGNALS
        if _in_main_thread()
        and (handler := signal.getsignal(number)) is not None
        and (number.name, handler) != ("SIGHUP", signal.SIG_IGN)
    ]


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()
