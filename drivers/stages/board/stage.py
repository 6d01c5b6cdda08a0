"""The driver of our own controller: it plans each move's steps, and the board plays them back."""

from dataclasses import replace

import numpy as np

from ....configs.schema import Config
from ....physics.drive import RampLimits
from ....physics.motion import Profile
from ...errors import DeviceError, PositionLostError, SetupError
from ...interfaces import Clock, Homing, Idle, Link
from ..line_timing import quickest_s, wire_s
from .errors import require_accepted, require_healthy
from .exchange import Exchange
from .homing import SwitchSearch
from .protocol import (
    BAUD,
    COUNT,
    EXCHANGE_BYTES,
    SEEK,
    SEGMENTS_PER_FRAME,
    SLOWEST_INTERVAL_TICKS,
    TICKS_PER_S,
    Command,
    Fault,
    Report,
    State,
)
from .segments import fit_segments
from .settings import board_settings, top_step_rate_hz

BEATS_PER_TIMEOUT = 4
CLOCK_TOLERANCE = 0.02  # an Uno runs on a ceramic resonator
OVERDUE_S = 2.0


class BoardStage:
    """A `Stage` on an Arduino Uno or Nano that runs the firmware in `firmware/`."""

    DEFAULT_BAUD = BAUD
    idle: Idle = "switchable"

    def __init__(self, link: Link, clock: Clock, config: Config) -> None:
        self._clock, self._geometry = clock, config.geometry
        self._settings = board_settings(config)
        self._search = SwitchSearch(self._geometry, self._settings.gentle_ticks, self._seek)
        self._target, self._duration_s, self._started_s = 0, 0.0, 0.0
        self._exchange = Exchange(link, clock)
        self.identity = self._exchange.identity
        latency_s = quickest_s(clock, self.stop)  # its bytes are as many as a start's and a "done"
        self.ramp_limits = replace(self.assumed_ramp_limits(config), latency_s=latency_s)
        self._command(Command.CONFIGURE, self._settings.pack())
        period_s = self._settings.heartbeat_ms * 1e-3 / BEATS_PER_TIMEOUT
        self._end_heartbeat = self._exchange.keep_alive(period_s)

    @staticmethod
    def assumed_ramp_limits(config: Config) -> RampLimits:
        """The limits to plan with when no board is at hand; a real one's latency is measured."""
        return RampLimits(
            max_speed_rad_s=top_step_rate_hz(config) * config.geometry.microstep_rad,
            latency_s=wire_s(config, EXCHANGE_BYTES, BAUD),
        )

    def home(self) -> Homing:
        self.stop()
        had_count = State.HOMED in self._command(Command.CONFIGURE, self._settings.pack()).state
        closed, opened = self._search.run()
        position = self._command(Command.ZERO, COUNT.pack(closed)).position
        clear = round(self._geometry.home_offset_m / 2 / self._geometry.microstep_m)
        if position < clear:
            position = self._creep_to(clear)
        return Homing(closed if had_count else None, opened - closed, position)

    def load(self, target: int, profile: Profile) -> None:
        self._require_in_range(target)
        segments = self._plan(abs(target - self._resting_position()), profile)
        for first in range(0, max(len(segments), 1), SEGMENTS_PER_FRAME):
            batch = b"".join(segments[first : first + SEGMENTS_PER_FRAME])
            self._command(Command.SEGMENTS, bytes([first]) + batch)
        origin = self._command(Command.ARM, COUNT.pack(target)).position
        self._search.allow_for(target - origin)
        self._target, self._duration_s = target, profile.duration_s if segments else 0.0

    def start(self) -> None:
        self._command(Command.START)
        self._started_s = self._clock.now_s()

    def wait(self) -> int:
        report = self._wait_until_still(self._started_s, self._duration_s)
        require_healthy(report)
        if State.TRUSTED not in report.state:
            raise PositionLostError(
                f"the stage was stopped at speed, at count {report.position} on its way to "
                f"{self._target}, so its position is unknown. Home it again."
            )
        return report.position

    def energize(self, on: bool) -> None:
        self._command(Command.ENERGIZE, bytes([on]))

    def stop(self) -> None:
        """Pulses end at once, so above the homing speed the stage must then be homed again.

        Works whatever has gone wrong with the board, and leaves its fault for the next call.
        """
        self._exchange.command(Command.STOP)

    def close(self) -> None:
        end, self._end_heartbeat = self._end_heartbeat, lambda: None
        end()

    def _command(self, command: Command, payload: bytes = b"") -> Report:
        report = self._exchange.command(command, payload)
        require_accepted(command, report)
        return report

    def _resting_position(self) -> int:
        if State.MOVING in self._exchange.report.state:  # nobody waited; it may have ended since
            self._command(Command.SEGMENTS, bytes(1))
        return self._exchange.report.position

    def _require_in_range(self, target: int) -> None:
        if not 0 <= target <= self._settings.reach:
            raise SetupError(
                f"count {target} lies beyond the stage's travel, which is 0 to "
                f"{self._settings.reach}. Nothing has moved. Check `stage.travel_mm`."
            )

    def _plan(self, steps: int, profile: Profile) -> list[bytes]:
        if steps == 0 or State.TRUSTED not in self._exchange.report.state:
            return []  # without a position, arming is refused and says why
        step_ticks = profile.pulse_times_s(steps) * TICKS_PER_S
        intervals = np.diff(step_ticks, prepend=0.0)
        fastest = self._settings.fastest_ticks
        if not fastest * (1 - 1e-4) <= intervals.min() <= intervals.max() <= SLOWEST_INTERVAL_TICKS:
            raise SetupError(
                f"the move needs {TICKS_PER_S / intervals.max():,.1f} to "
                f"{TICKS_PER_S / intervals.min():,.1f} microsteps a second, and the controller "
                f"makes 1 to {TICKS_PER_S / fastest:,.0f}. Nothing has moved. Change "
                "`stage.microsteps` or the speed."
            )
        return fit_segments(step_ticks, fastest).pack()

    def _creep_to(self, target: int) -> int:
        step_rad = self._geometry.microstep_rad
        distance_rad = (target - self._exchange.report.position) * step_rad
        step_s = (self._search.slow_ticks - 1) / TICKS_PER_S
        self.load(target, Profile.constant(distance_rad, step_rad / step_s))
        self.start()
        return self.wait()

    def _seek(self, steps: int, interval_ticks: int) -> Report:
        report = self._exchange.command(Command.SEEK, SEEK.pack(steps, interval_ticks))
        if State.MOVING in report.state:
            longest_s = abs(steps) * interval_ticks / TICKS_PER_S
            report = self._wait_until_still(self._clock.now_s(), longest_s, may_end_early=True)
        if report.fault is not Fault.LIMIT_SWITCH:  # the search has better words for that
            require_accepted(Command.SEEK, report)
        return report

    def _wait_until_still(
        self, started_s: float, duration_s: float, may_end_early: bool = False
    ) -> Report:
        allowed_s = duration_s * (1 + CLOCK_TOLERANCE) + OVERDUE_S
        due_s = started_s if may_end_early else started_s + duration_s
        report = self._exchange.wait_until_still(due_s, started_s + allowed_s)
        if State.MOVING in report.state:
            self.stop()
            raise DeviceError(
                f"a move of {duration_s:.3g} s had not ended after {allowed_s:.3g} s, and was "
                "stopped. Check that the controller runs at 16 MHz, then home the stage again."
            )
        return report
