"""What the strokes that lost steps say about the speeds that are safe."""

import math
from collections import defaultdict
from collections.abc import Sequence

from .strokes import CHANCE_STEPS, CONFIRMING, StrokeRow

RESONANT_SHARE = 0.5  # of the fastest stroke kept; a loss below it is a resonance, not the limit
WIDEST_GAP = 0.1  # of a speed that lost steps: so far below it is worth a trial of full length


class Losses:
    """Near its limit a motor may pass at one speed and fail at a lower one, as the swing that
    throws it out of step needs time to grow. So every loss counts, but for one slip by chance."""

    def __init__(self, rows: Sequence[StrokeRow]) -> None:
        lost_steps: dict[tuple[str, float], list[float]] = defaultdict(list)
        for row in rows:
            if row.purpose in ("speed", "sweep", *CONFIRMING):
                lost_steps[row.purpose, row.speed_rad_s].append(row.lost_steps)
        self.lost_rad_s = {speed for (_, speed), lost in lost_steps.items() if _is_lossy(lost)}
        self._kept_rad_s = {speed for _, speed in lost_steps} - self.lost_rad_s
        resonant_below = RESONANT_SHARE * max(self._kept_rad_s, default=0.0)
        unconfirmed = {row.speed_rad_s for row in rows if row.purpose in CONFIRMING}
        self.limit_rad_s = min(
            (speed for speed in self.lost_rad_s if speed >= resonant_below or speed in unconfirmed),
            default=math.inf,
        )

    @property
    def fastest_kept_rad_s(self) -> float:
        """Below the limit; 0 if there is none."""
        return self._kept_below(self.limit_rad_s, 0.0)

    @property
    def sound_rad_s(self) -> float:
        """The speed to keep a margin from; infinite if nothing sets a limit."""
        return max(self.fastest_kept_rad_s, (1 - WIDEST_GAP) * self.limit_rad_s)

    @property
    def resonances_rad_s(self) -> list[tuple[float, float]]:
        """Around each loss below the limit, from one speed that kept its steps to the next."""
        return sorted(
            {
                (self._kept_below(lost, lost / 2), min(s for s in self._kept_rad_s if s > lost))
                for lost in self.lost_rad_s
                if lost < self.limit_rad_s
            }
        )

    def _kept_below(self, speed_rad_s: float, otherwise: float) -> float:
        return max((speed for speed in self._kept_rad_s if speed < speed_rad_s), default=otherwise)


def _is_lossy(lost_steps: Sequence[float]) -> bool:
    return 0 not in lost_steps or sum(lost_steps) > CHANCE_STEPS
