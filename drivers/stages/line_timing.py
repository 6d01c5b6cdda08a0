"""How long talk on a controller's serial line takes: by arithmetic, and by the clock."""

from collections.abc import Callable

from ...configs.schema import Config
from ..interfaces import Clock

BITS_PER_BYTE = 10
TRIALS = 3


def wire_s(config: Config, size: int, default_baud: int) -> float:
    return size * BITS_PER_BYTE / (config.devices.stage.baud or default_baud)


def quickest_s(clock: Clock, exchange: Callable[[], object]) -> float:
    """The best of a few trials, as any one may be held up."""

    def trial_s() -> float:
        started_s = clock.now_s()
        exchange()
        return clock.now_s() - started_s

    return min(trial_s() for _ in range(TRIALS))
