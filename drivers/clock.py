"""Real time, for real devices."""

import threading
import time
from collections.abc import Callable


class WallClock:
    def __init__(self) -> None:
        self._origin_s = time.perf_counter()

    def now_s(self) -> float:
        return time.perf_counter() - self._origin_s

    def sleep(self, duration_s: float) -> None:
        time.sleep(max(duration_s, 0.0))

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
