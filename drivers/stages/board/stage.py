"""The driver of our own controller: it plans each move's steps, and the board plays them back."""

from dataclasses import replace

from ....configs.schema import Config
from ....physics.drive import RampLimits
from ....physics.motion import Profile
from ...errors import SetupError
from ...interfaces import Clock, Homing, Idle, Link, Survey
from ..line_timing import quickest_s, wire_s
from .axis import Axis
from .exchange import Exchange
from .homing import SwitchSearch
from .protocol import (
    BAUD,
    COUNT,
    EXCHANGE_BYTES,
    MAX_TRIGGER_SPACING,
    SEGMENTS_PER_FRAME,
    SPACING,
    TICKS_PER_S,
    Command,
    State,
)
from .segments import plan_segments
from .settings import board_settings, top_step_rate_hz
from .survey import require_capable, survey

BEATS_PER_TIMEOUT = 4


class BoardStage:
    """A `Stage` on an Arduino Uno or Nano that runs the firmware in `firmware/`."""

    DEFAULT_BAUD = BAUD
    idle: Idle = "switchable"

    def __init__(self, link: Link, clock: Clock, config: Config) -> None:
        self._config, self._geometry = config, config.geometry
        self._settings, chosen = board_settings(config), config.devices.stage.mastage
        self._target, self._duration_s = 0, 0.0
        exchange = Exchange(link, clock)
        self._axis = Axis(exchange, clock, chosen.enable_delay_ms * 1e-3)
        self._search = SwitchSearch(self._axis, self._geometry, self._settings)
        self.identity = exchange.identity
        self.trigger_spacing_limit = MAX_TRIGGER_SPACING if chosen.trigger else 0
        latency_s = quickest_s(clock, self.stop)  # its bytes are as many as a start's and a "done"
        self.ramp_limits = replace(self.assumed_ramp_limits(config), latency_s=latency_s)
        self._axis.configure(self._settings)
        require_capable(self._axis, chosen)
        period_s = self._settings.heartbeat_ms * 1e-3 / BEATS_PER_TIMEOUT
        self._end_heartbeat = exchange.keep_alive(period_s)

    @staticmethod
    def assumed_ramp_limits(config: Config) -> RampLimits:
        """The limits to plan with when no board is at hand; a real one's latency is measured."""
        return RampLimits(
            max_speed_rad_s=top_step_rate_hz(config) * config.geometry.microstep_rad,
            latency_s=wire_s(config, EXCHANGE_BYTES, BAUD),
        )

    def survey(self) -> Survey:
        return survey(self._axis.sense(), self._config)

    def home(self) -> Homing:
        self.stop()
        had_count = State.HOMED in self._axis.configure(self._settings).state
        closed, opened = self._search.run(direction_proven=had_count)
        position = self._axis.command(Command.ZERO, COUNT.pack(closed)).position
        clear = round(self._geometry.home_offset_m / 2 / self._geometry.microstep_m)
        if position < clear:
            position = self._creep_to(clear)
        return Homing(closed if had_count else None, opened - closed, position)

    def load(self, target: int, profile: Profile) -> None:
        self._axis.require_not_stopped()
        self._require_in_range(target)
        segments = self._plan(abs(target - self._resting_position()), profile)
        for first in range(0, max(len(segments), 1), SEGMENTS_PER_FRAME):
            batch = b"".join(segments[first : first + SEGMENTS_PER_FRAME])
            self._axis.command(Command.SEGMENTS, bytes([first]) + batch)
        origin = self._axis.command(Command.ARM, COUNT.pack(target)).position
        self._search.allow_for(target - origin)
        self._target, self._duration_s = target, profile.duration_s if segments else 0.0

    def trigger_every(self, microsteps: int) -> None:
        """Have the loaded move pulse the trigger pin after every so many microsteps."""
        if not 1 <= microsteps <= self.trigger_spacing_limit:
            raise SetupError(
                f"the stage cannot trigger every {microsteps} microsteps. It takes 1 to "
                f"{MAX_TRIGGER_SPACING}, and needs `devices.stage.mastage.trigger: true`."
            )
        self._axis.command(Command.TRIGGER, SPACING.pack(microsteps))

    def start(self) -> None:
        self._axis.start()

    def wait(self) -> int:
        return self._axis.finish(self._target, self._duration_s)

    def energize(self, on: bool) -> None:
        self._axis.energize(on)

    def stop(self) -> None:
        """Pulses end at once, so above the homing speed the stage must then be homed again.

        Works whatever has gone wrong with the board, and leaves its fault for the next call.
        """
        self._axis.stop()

    def close(self) -> None:
        end, self._end_heartbeat = self._end_heartbeat, lambda: None
        end()

    def _resting_position(self) -> int:
        if State.MOVING in self._axis.report.state:  # nobody waited; it may have ended since
            self._axis.command(Command.SEGMENTS, bytes(1))
        return self._axis.report.position

    def _require_in_range(self, target: int) -> None:
        if not 0 <= target <= self._settings.reach:
            raise SetupError(
                f"count {target} lies beyond the stage's travel, which is 0 to "
                f"{self._settings.reach}. Nothing has moved. Check `stage.travel_mm`."
            )

    def _plan(self, steps: int, profile: Profile) -> tuple[bytes, ...]:
        if steps == 0 or State.TRUSTED not in self._axis.report.state:
            return ()  # without a position, arming is refused and says why
        return plan_segments(profile, steps, self._settings.fastest_ticks)

    def _creep_to(self, target: int) -> int:
        step_rad = self._geometry.microstep_rad
        distance_rad = (target - self._axis.report.position) * step_rad
        step_s = (self._search.slow_ticks - 1) / TICKS_PER_S
        self.load(target, Profile.constant(distance_rad, step_rad / step_s))
        self.start()
        return self.wait()
