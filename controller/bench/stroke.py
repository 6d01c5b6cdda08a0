"""Reading the gain while the carriage moves."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...drivers.interfaces import TriggeringStage
from ...drivers.recorders import PulsedRecorder, Recorder, Recording
from ...drivers.rig import Rig
from ...physics.drive import Drive
from ...physics.motion import Profile
from ...physics.units import Array
from ..estimation.passages import Flight, Passage, measure_delay
from ..estimation.stroke_plan import StrokePlan
from .radio import Radio

TOLERANCE = 1 / 100  # of a wavelength, in a reading's place
WIDEST_GAP = 1 / 6  # of a wavelength, where readings went missing
GREATEST_MISMATCH = 0.1
ATTEMPTS = 2
PATH_KNOTS = 1024


class UnfitStrokeError(Exception):
    """A stroke's readings cannot be trusted. The text says why."""


class Flown(NamedTuple):
    flight: Flight
    starting_s: float  # what the start command took; a hold-up makes it longer. 0 with a trigger
    doubt_s: float


class StrokeReader:
    """Places each reading by the move's profile: from its trigger pulse, or else from the clock."""

    def __init__(self, rig: Rig, radio: Radio, drive: Drive) -> None:
        self._rig, self._radio, self._drive = rig, radio, drive
        self._geometry, self._wavelength_m = rig.config.geometry, rig.config.link.wavelength_m
        trigger = self._trigger
        self.plan = StrokePlan(
            rig.config, drive, trigger[0].trigger_spacing_limit if trigger else 0
        )
        self._paced: Recorder | None = None
        self._period_s = self._delay_s = 0.0
        self._quickest_start_s = math.inf
        self._is_too_weak = False
        self.cruise_rad_s = drive.cruise_rad_s()
        self.overhead_s = 0.0  # what the last move took beyond its plan, loading included

    @property
    def route(self) -> tuple[int, int, int]:
        return self.plan.route

    def is_chosen(self) -> bool:
        """RF must be on. A meter that is slow by its profile is spared the timing."""
        meter = self._rig.rf_meter
        return (
            not self._is_too_weak
            and self.plan.is_chosen(self._rig.recorder.least_period_s, meter.reading_s)
            and self.plan.is_chosen(self._pace(), meter.reading_s)
        )

    def prepare(self) -> bool:
        """Get ready for `read_along`, if strokes are chosen and prove fit. It leaves RF off."""
        with self._radio.sending(self._radio.limits.probe_dbm):
            for _ in range(ATTEMPTS):
                with suppress(UnfitStrokeError):
                    return self.is_chosen() and len(self.read_whole_stage().steps) > 0
            return False

    def read_whole_stage(self) -> Passage:
        """From end to end, and part of the way back, which shows the delay. RF must be on."""
        first, *legs = self.route
        self._rig.axis.move(first, self._drive)
        there, back = (self._fly(step) for step in legs)
        if self._was_held_up(there) or self._was_held_up(back):
            raise UnfitStrokeError("the computer or a device was held up")
        speed_m_s = self.cruise_rad_s * self._geometry.radius_m
        delay = measure_delay(there.flight, back.flight, self._wavelength_m, speed_m_s)
        passage = self._passage(there.flight, delay.mean_s)
        if self._rig.config.scan.method == "auto" and passage.near_floor.mean() >= 0.5:
            self._is_too_weak = True
            raise UnfitStrokeError("the signal is too weak for such brief readings")
        if delay.mismatch > GREATEST_MISMATCH and not passage.near_floor.all():
            raise UnfitStrokeError("the way back did not show the same gains")
        self._delay_s = delay.mean_s
        return passage

    def read_along(self, step: int) -> Passage:
        """Move to a step, with RF on. After a hold-up, nobody can place the readings."""
        if self._rig.axis.distance_rad(step) == 0:
            return Passage.empty()
        flown = self._fly(step)
        if self._was_held_up(flown):
            return Passage.empty()
        return self._passage(flown.flight, self._delay_s)

    def _pace(self) -> float:
        """The time from one reading to the next. A receiver is timed once after it is opened."""
        if self._paced is not (recorder := self._rig.recorder):
            self._period_s = recorder.pace(self.plan.wanted_period_s)
            self._paced, self.cruise_rad_s = recorder, self.plan.cruise_rad_s(self._period_s)
        return self._period_s

    @property
    def _trigger(self) -> tuple[TriggeringStage, PulsedRecorder] | None:
        stage, recorder = self._rig.axis.stage, self._rig.recorder
        if not isinstance(stage, TriggeringStage) or not isinstance(recorder, PulsedRecorder):
            return None
        return (stage, recorder) if stage.trigger_spacing_limit and recorder.takes_pulses else None

    def _fly(self, step: int) -> Flown:
        axis, clock, drive = self._rig.axis, self._rig.clock, self._drive
        self._pace()
        began_s, origin, distance_rad = clock.now_s(), axis.step or 0, axis.distance_rad(step)
        axis.load(step, profile := drive.profile(distance_rad, self.cruise_rad_s))
        microsteps = round(distance_rad / self._geometry.microstep_rad)
        if (trigger := self._trigger) and microsteps >= 2 * self.plan.spacing:
            recording, starting_s = self._by_pulses(*trigger, profile, microsteps), 0.0
        else:
            recording, starting_s = self._by_clock(profile)
        planned_s = drive.costs(np.array([distance_rad]), self.cruise_rad_s).time_s.item()
        self.overhead_s = max(clock.now_s() - began_s - planned_s, 0.0)
        gain = self._radio.gain_of(recording.power_w)
        readings = recording.times_s, gain, recording.phase_rad, recording.near_floor
        flight = Flight(*readings, *self._path(profile, origin, step))
        return Flown(flight, starting_s, recording.doubt_s)

    def _by_pulses(
        self, stage: TriggeringStage, recorder: PulsedRecorder, profile: Profile, microsteps: int
    ) -> Recording:
        spacing = self.plan.spacing
        pulses_s = profile.pulse_times_s(microsteps)[spacing - 1 :: spacing]
        stage.trigger_every(spacing)
        recorder.await_pulses(len(pulses_s))
        self._rig.axis.start()
        self._rig.axis.finish(self._drive.settling_s)
        recording = recorder.fetch_pulsed()
        return recording._replace(times_s=pulses_s + recording.times_s)

    def _by_clock(self, profile: Profile) -> tuple[Recording, float]:
        axis, clock, recorder = self._rig.axis, self._rig.clock, self._rig.recorder
        latency_s = axis.stage.ramp_limits.latency_s
        if axis.stage.idle == "switchable":  # a driver may need a wait after that
            axis.stage.energize(True)
        recorder.arm(profile.duration_s + latency_s + max(self._delay_s, 0.0) + self._period_s)
        recorder.start()
        before_s = clock.now_s()
        axis.start()
        starting_s = clock.now_s() - before_s
        self._quickest_start_s = min(self._quickest_start_s, starting_s)
        start_s, recording = before_s + starting_s / 2, recorder.fetch()
        still_s = clock.now_s() - (before_s + starting_s + latency_s + profile.duration_s)
        axis.finish(max(self._drive.settling_s - max(still_s, 0.0), 0.0))
        return recording._replace(times_s=recording.times_s - start_s), starting_s

    def _path(self, profile: Profile, origin: int, step: int) -> tuple[Array, Array]:
        """The carriage stands still until the shaft has taken up the backlash."""
        start_m, end_m = origin * self._geometry.step_m, step * self._geometry.step_m
        shaft_m = float(profile.angles_rad[-1]) * self._geometry.radius_m
        left_m = np.minimum(np.linspace(shaft_m, 0, PATH_KNOTS + 1), abs(end_m - start_m))
        times_s = np.append(0.0, profile.pulse_times_s(PATH_KNOTS))
        return times_s, end_m - np.copysign(left_m, end_m - start_m)

    def _was_held_up(self, flown: Flown) -> bool:
        """A hold-up lies before or after the event, so midway is off by half of it at most."""
        slow_start_s = flown.starting_s - self._quickest_start_s if flown.starting_s else 0.0
        doubt_m = (flown.doubt_s + slow_start_s) / 2 * self.cruise_rad_s * self._geometry.radius_m
        gap_m = max(WIDEST_GAP * self._wavelength_m, 2 * self._geometry.step_m)
        return doubt_m > TOLERANCE * self._wavelength_m or flown.flight.widest_gap_m > gap_m

    def _passage(self, flight: Flight, delay_s: float) -> Passage:
        return flight.passage(delay_s, self._geometry.step_m, self.plan.stride, self._wavelength_m)
