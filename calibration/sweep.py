"""The speed sweep: supply power at steady speeds, from strokes that kept their steps."""

import math
from collections import Counter
from statistics import fmean

import numpy as np

from ..drivers.errors import SetupError
from ..drivers.interfaces import PowerMeter, Reading
from ..drivers.rig import Rig
from .strokes import Log, Strokes, rounded, stroke_profile
from .windows import SweepRow, steady_share

LEAST_STEADY_SHARE = 0.5  # of a slow meter's reading; the model accounts for the rest
LEAST_SPEED_SHARE = 0.5  # a sweep that ends lower says too little about the top speed
STROKES_PER_READING = 4  # at most; a slow meter's window falls where its own clock puts it
SUPPLY_SETTLING_S = 0.02


class Sweep:
    def __init__(
        self,
        rig: Rig,
        meter: PowerMeter,
        strokes: Strokes,
        log: Log[SweepRow],
        top_rad_s: float,
    ) -> None:
        self._rows = list(log)
        self._rig, self._meter, self._strokes, self._log = rig, meter, strokes, log
        self._wanted = rig.config.calibration.readings
        self._acceleration = rounded(strokes.gentle_acceleration(top_rad_s))
        self._guard_s = strokes.limits.latency_s + 0.001  # how well the start is known
        self._cycle_s = self._time_a_reading()
        top = self._highest_measurable(top_rad_s)
        self._speeds_rad_s = [
            rounded(speed) for speed in np.linspace(0, top, rig.config.calibration.speeds)
        ]

    def measure(self) -> list[SweepRow]:
        """Take the readings that the log lacks, and return them all."""
        idle_w = self._rows[0].idle_w if self._rows else self._measure_idle_w()
        done = Counter(row.speed_rad_s for row in self._rows)
        if self._rig.axis.stage.idle != "always_off":
            for power_w in self._read_at_rest(True, self._wanted - done[0.0]):
                self._keep(SweepRow(0.0, power_w - idle_w, idle_w, 0.0, 0.0, 0.0, 0.0))
        for speed_rad_s in self._speeds_rad_s[1:]:
            self._measure_at(speed_rad_s, self._wanted - done[speed_rad_s], idle_w)
        return self._rows

    def holding_w(self) -> float:
        """The draw where moves end. A chopper's depends on the microstep, and so on the backlash
        that moves from one side take up: this is the mean of both sides."""
        powers_w: list[float] = []
        for step in self._strokes.first_step, self._strokes.first_step - 1:
            self._strokes.crawl_to(step)
            powers_w += self._read_at_rest(True, self._wanted)
        return fmean(powers_w) - self._rows[0].idle_w

    def _time_a_reading(self) -> float:
        """From one reading to the next. It also lets a meter learn its own pace."""
        started_s = self._rig.clock.now_s()
        self._meter.read()
        return self._rig.clock.now_s() - started_s

    def _measure_idle_w(self) -> float:
        if (given_w := self._rig.config.calibration.idle_power_w) is not None:
            return given_w
        return fmean(self._read_at_rest(False, 2 * self._wanted))

    def _read_at_rest(self, energized: bool, count: int) -> list[float]:
        self._rig.axis.stage.energize(energized)
        self._rig.clock.sleep(SUPPLY_SETTLING_S)
        return [self._meter.read().power_w for _ in range(count)]

    def _measure_at(self, speed_rad_s: float, missing: int, idle_w: float) -> None:
        for repeat in range(STROKES_PER_READING * missing):
            if missing <= 0 or self._is_done_with(speed_rad_s):
                return
            steady_s = (missing + 1 + repeat) * self._spacing_s(speed_rad_s) + 2 * self._guard_s
            for row in self._stroke(speed_rad_s, steady_s, idle_w)[:missing]:
                self._keep(row)
                missing -= 1

    def _is_done_with(self, speed_rad_s: float) -> bool:
        """Two strokes will do if both lost steps, or if they gave half the readings undiluted."""
        lost_steps = self._strokes.lost_steps_at("sweep", speed_rad_s)
        whole = sum(row.speed_rad_s == speed_rad_s and steady_share(row) == 1 for row in self._rows)
        has_half = len(lost_steps) >= 2 and 2 * whole >= self._wanted
        return has_half or sum(steps > 0 for steps in lost_steps) >= 2

    def _spacing_s(self, speed_rad_s: float) -> float:
        """From one reading to the next. A chopper's draw ripples once a step, so readings that
        do not average it out fall evenly on its parts."""
        step_s, part = self._rig.config.geometry.step_rad / speed_rad_s, 1 / self._wanted
        if 2 * step_s < self._meter.aperture_s:
            return self._cycle_s
        return (math.ceil(self._cycle_s / step_s - part) + part) * step_s

    def _stroke(self, speed_rad_s: float, steady_s: float, idle_w: float) -> list[SweepRow]:
        """The usable readings of one stroke; none if it lost steps."""
        ramp_s = self._ramp_s(speed_rad_s)
        distance_rad = self._strokes.fitting(speed_rad_s * (ramp_s + steady_s))
        stretch_s = (ramp_s + self._guard_s, distance_rad / speed_rad_s - self._guard_s)
        readings: list[Reading] = []
        profile = stroke_profile(distance_rad, speed_rad_s, self._acceleration)
        if not self._strokes.run(
            "sweep",
            profile,
            meanwhile=lambda: readings.extend(self._read(*stretch_s, self._spacing_s(speed_rad_s))),
        ):
            return []
        stroke = (self._acceleration, distance_rad)
        rows = [
            SweepRow(speed_rad_s, r.power_w - idle_w, idle_w, *stroke, r.start_s, r.end_s)
            for r in readings
        ]
        has_room = stretch_s[1] - stretch_s[0] >= 2 * self._meter.reading_s
        return [row for row in rows if steady_share(row) >= (1 if has_room else LEAST_STEADY_SHARE)]

    def _read(self, from_s: float, until_s: float, spacing_s: float) -> list[Reading]:
        """Readings over a stretch of the stroke that has just begun, timed from its start."""
        clock, reading_s = self._rig.clock, self._meter.reading_s
        origin_s = clock.now_s()
        clock.sleep(min(from_s, (from_s + until_s - reading_s) / 2))  # or centre a slow reading
        first_s, readings = clock.now_s(), [self._meter.read()]
        for count in range(1, self._wanted):
            due_s = max(first_s + count * spacing_s, clock.now_s())
            if due_s - origin_s + reading_s > until_s:
                break
            clock.sleep(due_s - clock.now_s())
            readings.append(self._meter.read())
        return [
            r._replace(start_s=r.start_s - origin_s, end_s=r.end_s - origin_s) for r in readings
        ]

    def _keep(self, row: SweepRow) -> None:
        self._log.append(row)
        self._rows.append(row)

    def _ramp_s(self, speed_rad_s: float) -> float:
        return speed_rad_s / self._acceleration if self._acceleration else 0.0

    def _highest_measurable(self, top_rad_s: float) -> float:
        """The highest speed that the stage can hold for long enough to take a reading."""
        needed_s = 1.2 * LEAST_STEADY_SHARE * self._meter.aperture_s
        for speed in np.linspace(1, LEAST_SPEED_SHARE, 26) * top_rad_s:
            steady_s = self._strokes.longest_rad / speed - self._ramp_s(speed)
            if steady_s >= needed_s:
                return float(speed)
        lowest = LEAST_SPEED_SHARE * top_rad_s
        steady_s = self._strokes.longest_rad / lowest - self._ramp_s(lowest)
        raise SetupError(
            f"the motor meter is {needed_s / steady_s:.1f} times too slow for this stage: a "
            f"reading takes {self._meter.aperture_s:.3g} s, and the stage holds {lowest:.3g} rad/s "
            f"for only {steady_s:.3g} s. Use a shorter aperture or a quicker meter, or set "
            "`devices.motor_meter` to null to rely on the stall search."
        )
