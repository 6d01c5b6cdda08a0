"""RF in service: the probe level for looking, and then the chosen power until the block ends."""

from collections import deque

import numpy as np

from ....physics.units import dbm_to_w, w_to_dbm
from ...bench.bench import Bench
from ...tracking.power import Limits
from .tally import Tally

STAGE_TALK_S = 0.15  # ample for one exchange, even at 9600 baud
SETTLING_S = 0.05  # ample for a generator
PEAK_BLOCKS = 100  # the power must suit the sensor at the strongest gain of so many blocks


class Sender:
    def __init__(self, bench: Bench) -> None:
        self._rig, self._radio, self._clock = bench.rig, bench.radio, bench.rig.clock
        self.probe_w = dbm_to_w(bench.radio.limits.probe_dbm)
        self.raising_s = self._silencing_s = 0.0  # what the generator last took for each
        self._peaks = deque[float](maxlen=PEAK_BLOCKS)

    def begin_block(self) -> None:
        self._peaks.append(0.0)

    def heed(self, gain: float) -> None:
        self._peaks[-1] = max(self._peaks[-1], gain)

    @property
    def limits_w(self) -> Limits:
        allowed = self._radio.limits.for_gain(np.array([max(self._peaks)]))
        return allowed["min_power_w"], allowed["max_power_w"]

    def probe(self, tally: Tally) -> None:
        with tally.timing("read"):
            self._radio.send(self._radio.limits.probe_dbm)

    def raise_to(self, power_w: float, tally: Tally) -> None:
        """Until the new level has settled, it counts as the probe's. A late reply does not."""
        started_s = self._clock.now_s()
        with tally.timing("read"), tally.drawing("probe", self.probe_w):
            self._radio.send(w_to_dbm(power_w))
        self.raising_s = self._clock.now_s() - started_s
        tally.joules["transmit"] += max(self.raising_s - SETTLING_S, 0) * (power_w - self.probe_w)

    def stay_on_air(self, power_w: float, end_s: float, reading_s: float) -> float | None:
        """Have RF off at `end_s`. Returns the gain half way, if it could be read well.

        That reading costs nothing, and is free of the luck that chose the spot.
        """
        clock, gain = self._clock, None
        spare_s = end_s - self._silencing_s - clock.now_s() - 2 * reading_s
        if spare_s > 0 and (power_w >= self.probe_w or not self._radio.can_send):
            clock.sleep(spare_s / 2)
            self.heed(gain := self._radio.gain().linear)
        if end_s - clock.now_s() > STAGE_TALK_S:  # to hear of a stop button, or a reboot, in time
            self._rig.axis.stage.energize(self._rig.config.stage.hold)
        clock.sleep(end_s - self._silencing_s - clock.now_s())
        started_s = clock.now_s()
        self._rig.rf_off()
        self._silencing_s = clock.now_s() - started_s
        return gain
