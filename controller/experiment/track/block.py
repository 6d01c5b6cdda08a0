"""One block in service: read, look for as long as the policy wants, transmit, and check."""

import math
from collections.abc import Mapping
from numbers import Real

from ....configs.errors import InputError
from ....physics.units import to_db, w_to_dbm
from ...bench.bench import Bench
from ...bench.track_scoring import Sent, track_referee
from ...records.rows import TrackRow
from ...tracking.power import Ledger, WaterFilling
from ...tracking.situation import Policy, Situation
from .mover import Mover
from .readings import Readings
from .sender import Sender
from .tally import Tally

LATE_SHARE, LATE_S = 0.01, 0.005  # a block that ends later than both has overrun


class Service:
    """What lasts from block to block. Make it as the first one begins."""

    def __init__(
        self, bench: Bench, policy: Policy, mover: Mover, total: Mapping[str, float]
    ) -> None:
        link = bench.config.link
        self.bench, self.policy, self.mover, self.sender = bench, policy, mover, Sender(bench)
        self.ledger = Ledger(link.noise_w, total["data_bit_hz"], total["energy_j"])
        self.referee = track_referee(bench.rig, mover.planned, total)
        self.holding_w = bench.drive.holding_w if bench.config.stage.hold else 0.0
        self.resting_w = link.static_power_w + self.holding_w
        self.ended_s = bench.rig.clock.now_s()  # the last block, so that no time goes unbooked


class Block:
    def __init__(self, service: Service, number: int) -> None:
        bench = self._bench = service.bench
        self._service, self._mover, self._sender = service, service.mover, service.sender
        self._number, self._blocks_left = number, bench.record.manifest.blocks - 1 - number
        self._link, self._clock = bench.config.link, bench.rig.clock
        self._tally = Tally(self._clock, service.ended_s)
        self.readings = Readings(
            bench, number, self._tally, service.resting_w + self._sender.probe_w
        )
        self._first_look_s = self._power_w = self._gain = self._transmit_s = 0.0
        self._has_sent = self._is_checked = self._is_in_doubt = False
        self._sender.begin_block()

    def play(self) -> None:
        """After a fault it is called again, and does what is left in the time that is left."""
        self._mover.book_recovery(self._tally)
        if not self._has_sent:
            self._mover.arrive(self._tally)
            with self._tally.drawing("probe", self._sender.probe_w):
                self._look()
            self._transmit()
        if self._must_check:
            self._mover.check(self._tally)
            self._is_checked = True
        if self._blocks_left:
            self._mover.arrive(self._tally)
        self._clock.sleep(self._link.block_s - self._tally.elapsed_s)

    def doubt(self, reason: str) -> None:
        """The count has turned out wrong. What a check in this block has confirmed still holds."""
        if not self._is_checked:
            self._is_in_doubt |= self._has_sent
            self._bench.record.doubt_unchecked(reason)

    def close(self) -> TrackRow:
        """The next block begins here."""
        service, seconds, joules = self._service, self._tally.seconds, self._tally.joules
        duration_s, link = self._tally.elapsed_s, self._link
        service.ended_s += duration_s
        joules["motor"] += service.holding_w * (duration_s - seconds["move"] - seconds["check"])
        static_j = link.static_power_w * duration_s
        data_bit_hz = self._transmit_s * math.log2(1 + self._gain * self._power_w / link.noise_w)
        service.ledger.add(data_bit_hz, energy_j := static_j + sum(joules.values()))
        return TrackRow(
            block=self._number,
            step=self._mover.step,
            position_mm=self._mover.position_mm,
            power_dbm=w_to_dbm(self._power_w),
            power_sent=self._bench.radio.can_send,
            gain_db=to_db(self._gain),
            data_bit_hz=data_bit_hz,
            energy_j=energy_j,
            duration_s=duration_s,
            overran=duration_s - link.block_s > max(LATE_SHARE * link.block_s, LATE_S),
            transmit_s=self._transmit_s,
            read_s=seconds["read"],
            move_s=seconds["move"],
            check_s=seconds["check"],
            readings=len(self.readings.rows),
            moves=self._tally.moves,
            static_j=static_j,
            transmit_j=joules["transmit"],
            probe_j=joules["probe"],
            motor_j=joules["motor"],
            check_j=joules["check"],
            checked=self._is_checked and not self._is_in_doubt,
            in_doubt=self._is_in_doubt,
            **service.referee.score(self._as_sent(duration_s))._asdict(),
        )

    def _look(self) -> None:
        mover, readings = self._mover, self.readings
        readings.gains.clear()
        self._sender.probe(self._tally)
        while True:
            if mover.step not in readings.gains:
                readings.read(mover.step)
            self._sender.heed(max(readings.gains.values()))
            step = self._decide()
            self._first_look_s = self._first_look_s or self._tally.elapsed_s
            if step == mover.step:
                return
            readings.take(mover.go(step, self._tally, is_known=step in readings.gains))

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
            position_mm=mover.position_mm,
            positions_mm=mover.positions_mm,
            wavelength_mm=self._link.wavelength_m * 1e3,
            readings=tuple(self.readings.heard),
            reading_s=self.readings.reading_s,
            reads_on_the_way=mover.reads_on_the_way,
            efficiency=rule.efficiency,
            worth=rule.worth,
            move_cost=mover.cost,
            check_j=check_j + check_s * self._service.resting_w,
        )

    def _transmit(self) -> None:
        """One that a fault cuts short earns nothing, as nothing shows that the link was up."""
        sender, clock, left_s = self._sender, self._clock, self._left_s
        end_s = clock.now_s() + sender.raising_s + left_s
        self._gain = self.readings.gains[self._mover.step]
        self._power_w = float(self._rule().power_w(self._gain if left_s > 0 else 0.0))
        if left_s > 0:
            sender.raise_to(self._power_w, self._tally)
            self._service.referee.see_transmission()
            started_s = clock.now_s()
            with self._tally.drawing("transmit", self._power_w):
                gain = sender.stay_on_air(self._power_w, end_s, self.readings.reading_s)
            # Until RF is known to be off it counts as energy, but no longer as data.
            sent_s = max(min(clock.now_s(), end_s + LATE_S) - started_s, 0.0)
            self._gain, self._transmit_s = gain or self._gain, sent_s
        else:
            self._bench.rig.rf_off()
            self._service.referee.see_transmission()
        self._has_sent = True

    def _rule(self) -> WaterFilling:
        service, gain = self._service, self.readings.gains[self._mover.step]
        other_j = service.resting_w * self._link.block_s + sum(self._tally.joules.values())
        return service.ledger.rule(gain, max(self._left_s, 0.0), other_j, self._sender.limits_w)

    def _as_sent(self, duration_s: float) -> Sent:
        sender, joules = self._sender, self._tally.joules
        return Sent(
            duration_s=duration_s,
            transmit_s=self._transmit_s,
            power_w=self._power_w,
            booked_rf_j=joules["probe"] + joules["transmit"],
            limits_w=sender.limits_w,
            first_look_s=self._first_look_s + sender.raising_s,
            probe_w=sender.probe_w,
        )

    @property
    def _must_check(self) -> bool:
        """Judged for the block's end, so that the answer holds all through it."""
        mover, end_s = self._mover, self._service.ended_s + self._link.block_s
        return mover.owes_check and (mover.can_afford_check(end_s) or not self._blocks_left)

    @property
    def _left_s(self) -> float:
        """To transmit in, once the level is set and before a home check that is due."""
        trips = 2 if self._blocks_left else 1
        check_s = self._mover.check_cost(trips)[0] if self._must_check else 0.0
        return self._link.block_s - self._tally.elapsed_s - self._sender.raising_s - check_s
