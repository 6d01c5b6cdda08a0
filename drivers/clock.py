"""Real time, for real devices."""

import threading
import time
from collections.abc import Callable

from .interrupts import uninterrupted

LONGEST_NAP_S = 0.1


class WallClock:
    def __init__(self) -> None:
        self._origin_s = time.perf_counter()

    def now_s(self) -> float:
        return time.perf_counter() - self._origin_s

    def sleep(self, duration_s: float) -> None:
        end_s = self.now_s() + duration_s
        while (left_s := end_s - self.now_s()) > 0:
            with uninterrupted:  # between naps, a worker thread can be interrupted too
                time.sleep(min(left_s, LONGEST_NAP_S))

    def every(self, period_s: float, action: Callable[[], None]) -> Callable[[], None]:
        cancelled = threading.Event()

        def repeat() -> None:
            while not cancelled.wait(period_s):
                action()

        thread = threading.Thread(target=repeat, name="keep-alive", daemon=True)
        thread.start()

        def cancel() -> None:
            cancelled.set()
            thread.join()

        return cancel
