"""One block in service: read, look for as long as the policy wants, transmit, and check."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from numbers import Real

import numpy as np

from ....configs.errors import InputError
from ....physics.units import dbm_to_w, to_db, w_to_dbm
from ...bench.bench import Bench
from ...bench.rf_limits import PowerRange
from ...bench.track_scoring import Sent, track_referee
from ...records.rows import ScanRow, TrackRow
from ...tracking.power import SILENT_W, Ledger, WaterFilling
from ...tracking.situation import Policy, Situation
from .mover import Mover
from .tally import Tally

PEAK_BLOCKS = 100  # the power must suit the sensor at the strongest gain of so many blocks
LATE_SHARE, LATE_S = 0.01, 0.005  # a block that ends later than both has overrun


class Service:
    """What lasts from block to block. Make it as the first one begins."""

    def __init__(
        self, bench: Bench, policy: Policy, mover: Mover, total: Mapping[str, float]
    ) -> None:
        link = bench.config.link
        self.bench, self.policy, self.mover = bench, policy, mover
        self.ledger = Ledger(link.noise_w, total["data_bit_hz"], total["energy_j"])
        self.referee = track_referee(bench.rig, mover.planned, total)
        self.peaks = deque[float](maxlen=PEAK_BLOCKS)
        self.holding_w = bench.drive.holding_w if bench.config.stage.hold else 0.0
        self.raising_s = self.silencing_s = 0.0  # what the generator last took for each
        self.ended_s = bench.rig.clock.now_s()


class Block:
    def __init__(self, service: Service, number: int) -> None:
        self._service, self._number = service, number
        self._bench, self._mover = service.bench, service.mover
        self._radio, self._link = service.bench.radio, service.bench.config.link
        self._clock = service.bench.rig.clock
        self._tally = Tally(self._clock, service.ended_s)
        self._blocks_left = service.bench.record.manifest.blocks - 1 - number
        self.readings: list[ScanRow] = []
        self._heard: list[tuple[float, float]] = []
        self._gains: dict[int, float] = {}  # by step
        self._attempts, self._first_look_s = 0, 0.0
        self._power_w = self._gain = self._data_bit_hz = 0.0
        self._has_sent = self._is_checked = False
        service.peaks.append(0.0)

    def play(self) -> None:
        """After a fault it is called again, and does what is left in the time that is left."""
        self._attempts += 1
        if self._attempts > 1:
            self._mover.book_recovery(self._tally)
        if not self._has_sent:
            self._mover.arrive(self._tally)
            self._look()
            self._transmit()
        if self._must_check:
            self._mover.check(self._tally)
            self._is_checked = True
        if self._blocks_left and self._bench.rig.axis.step != self._mover.step:
            self._mover.come_back(self._tally)
        self._clock.sleep(self._link.block_s - self._tally.elapsed_s)

    def close(self) -> TrackRow:
        """The next block begins here."""
        service, tally, seconds = self._service, self._tally, self._tally.seconds
        duration_s, block_s = tally.elapsed_s, self._link.block_s
        service.ended_s += duration_s
        parts_j = {
            "static_j": self._link.static_power_w * duration_s,
            "transmit_j": tally.transmit_j,
            "probe_j": tally.probe_j,
            "motor_j": tally.motor_j
            + service.holding_w * (duration_s - seconds["move"] - seconds["check"]),
            "check_j": tally.check_j,
        }
        service.ledger.add(self._data_bit_hz, energy_j := sum(parts_j.values()))
        return TrackRow(
            block=self._number,
            step=self._mover.step,
            position_mm=self._mover.positions_mm.item(self._mover.step),
            power_dbm=w_to_dbm(self._power_w),
            power_sent=self._radio.can_send,
            gain_db=to_db(self._gain),
            data_bit_hz=self._data_bit_hz,
            energy_j=energy_j,
            duration_s=duration_s,
            overran=duration_s - block_s > max(LATE_SHARE * block_s, LATE_S),
            transmit_s=seconds["transmit"],
            read_s=seconds["read"],
            move_s=seconds["move"],
            check_s=seconds["check"],
            readings=len(self.readings),
            moves=tally.moves,
            **parts_j,
            checked=self._is_checked,
            in_doubt=False,
            **service.referee.score(self._as_sent(duration_s))._asdict(),
        )

    def _look(self) -> None:
        with self._probing():
            with self._tally.timing("read"):
                self._radio.send(self._radio.limits.probe_dbm)
            self._read()
            step = self._decide()
            self._first_look_s = self._first_look_s or self._tally.elapsed_s
            while step != self._mover.step:
                self._mover.go(step, self._tally)
                if step not in self._gains:
                    self._read()
                step = self._decide()

    @contextmanager
    def _probing(self) -> Iterator[None]:
        started_s = self._clock.now_s()
        try:
            yield
        finally:
            self._tally.probe_j += self._probe_w * (self._clock.now_s() - started_s)

    def _read(self) -> None:
        step, before_s = self._mover.step, self._tally.seconds["read"]
        with self._tally.timing("read"):
            gain = self._radio.gain()
        time_s = self._tally.seconds["read"] - before_s
        position_mm = self._mover.positions_mm.item(step)
        energy_j = time_s * (self._resting_w + self._probe_w)
        gain_db = round(to_db(gain.linear), 4)
        self.readings.append(
            ScanRow(self._number, step, position_mm, gain_db, gain.near_floor, time_s, energy_j)
        )
        self._heard.append((position_mm, gain.linear))
        self._gains[step] = gain.linear
        self._service.peaks[-1] = max(self._service.peaks[-1], gain.linear)

    def _decide(self) -> int:
        """The step to go to. Once the block's time is up, the policy is no longer asked."""
        if self._left_s <= 0:
            return self._mover.step
        position_mm = self._service.policy(self._situation())
        self._service.referee.charge_decision()
        travel_mm = self._bench.config.stage.travel_mm
        if not isinstance(position_mm, Real) or not 0 <= float(position_mm) <= travel_mm:
            raise InputError(
                f"the policy answered {position_mm!r} in block {self._number}, but should name a "
                f"position from 0 to {travel_mm:g} mm. To stay, it names `position_mm`."
            )
        return self._bench.config.geometry.nearest_step(float(position_mm) * 1e-3)

    def _situation(self) -> Situation:
        mover, rule = self._mover, self._rule()
        check_s, check_j = (0.0, 0.0) if mover.owes_check else mover.check_cost(trips=1)
        return Situation(
            block=self._number,
            blocks_left=self._blocks_left,
            block_s=self._link.block_s,
            left_s=self._left_s,
            position_mm=mover.positions_mm.item(mover.step),
            positions_mm=mover.positions_mm,
            wavelength_mm=self._link.wavelength_m * 1e3,
            readings=tuple(self._heard),
            reading_s=self.readings[-1].time_s,
            reads_on_the_way=False,
            efficiency=rule.efficiency,
            worth=rule.worth,
            move_cost=mover.cost,
            check_j=check_j + check_s * self._resting_w,
        )

    def _transmit(self) -> None:
        service, tally = self._service, self._tally
        self._gain = self._gains[self._mover.step]
        self._power_w = float(self._rule().power_w(self._gain))
        started_s, sent_s = self._clock.now_s(), tally.seconds["transmit"]
        if self._left_s <= 0:
            self._power_w = max(self._allowed["min_power_w"], SILENT_W)
            service.referee.see_transmission()
            self._bench.rig.rf_off()
        else:
            try:
                with tally.timing("read"):
                    self._radio.send(w_to_dbm(self._power_w))
                service.raising_s = self._clock.now_s() - started_s
                service.referee.see_transmission()
                with tally.timing("transmit"):
                    self._stay_on_air()
            except BaseException:
                tally.seconds["transmit"] = sent_s  # nothing shows that the link was up
                raise
            finally:
                tally.transmit_j += self._power_w * (self._clock.now_s() - started_s)
        snr = self._gain * self._power_w / self._link.noise_w
        self._data_bit_hz, self._has_sent = tally.seconds["transmit"] * math.log2(1 + snr), True

    def _stay_on_air(self) -> None:
        """A reading half way costs nothing, and is free of the luck that chose the spot."""
        end_s = self._clock.now_s() + self._left_s + self._service.raising_s
        end_s -= self._service.silencing_s
        spare_s = end_s - self._clock.now_s() - 2 * self.readings[-1].time_s
        if spare_s > 0 and (self._power_w >= self._probe_w or not self._radio.can_send):
            self._clock.sleep(spare_s / 2)
            self._gain = self._radio.gain().linear
        self._clock.sleep(end_s - self._clock.now_s())
        started_s = self._clock.now_s()
        self._bench.rig.rf_off()
        self._service.silencing_s = self._clock.now_s() - started_s

    def _rule(self) -> WaterFilling:
        tally, gain = self._tally, self._gains[self._mover.step]
        other_j = self._resting_w * self._link.block_s + tally.motor_j + tally.probe_j
        return self._service.ledger.rule(gain, max(self._left_s, 0.0), other_j, **self._allowed)

    def _as_sent(self, duration_s: float) -> Sent:
        looking_s = self._first_look_s + self._service.raising_s
        return Sent(
            duration_s,
            self._tally.seconds["transmit"],
            self._power_w,
            self._tally.probe_j + self._tally.transmit_j,
            self._allowed,
            max(self._link.block_s - looking_s, 0.0),
            self._first_look_s * self._probe_w,
        )

    @property
    def _must_check(self) -> bool:
        return self._mover.check_is_due or (self._mover.owes_check and not self._blocks_left)

    @property
    def _left_s(self) -> float:
        """To transmit in, once the level is set and before a home check that is due."""
        trips = 2 if self._blocks_left else 1
        check_s = self._mover.check_cost(trips)[0] if self._must_check else 0.0
        return self._link.block_s - self._tally.elapsed_s - self._service.raising_s - check_s

    @property
    def _allowed(self) -> PowerRange:
        return self._radio.limits.for_gain(np.array([max(self._service.peaks)]))

    @property
    def _probe_w(self) -> float:
        return dbm_to_w(self._radio.limits.probe_dbm)

    @property
    def _resting_w(self) -> float:
        return self._link.static_power_w + self._service.holding_w
