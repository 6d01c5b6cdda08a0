"""The stage in the experiment's terms: steps from position 0, within limits, without backlash."""

import math
from functools import partial

from ..configs.errors import InputError
from ..configs.schema import Config
from ..physics.drive import Drive
from ..physics.motion import Profile
from .errors import PositionLostError
from .interfaces import Clock, Homing, Stage

DRIFT_TOLERANCE_STEPS = 2  # a rotor slips four steps at a time, so less is the switch's scatter


class Axis:
    """The count is 0 where the switch trips, so backlash is taken up toward home there.

    The rotor then lags behind the count, as it does not once a move has ended.
    """

    stage: Stage

    def __init__(self, clock: Clock, config: Config) -> None:
        self.backlash_m = 0.0
        self.usual_release_m: float | None = None  # as calibrated
        self.last_homing: Homing | None = None
        self._clock, self._geometry = clock, config.geometry
        self._settling_s = partial(config.stage.settling_s, config.motor.nameplate, config.load)
        lag_m = config.load.lag_rad(config.motor.nameplate) * self._geometry.radius_m
        # Rounded up, as the switch is seen only at the first microstep beyond it.
        self._offset = math.ceil(
            (self._geometry.home_offset_m + lag_m) / self._geometry.microstep_m
        )
        self._lag = math.ceil(lag_m / self._geometry.microstep_m)
        self._tolerance = max(
            DRIFT_TOLERANCE_STEPS * self._geometry.microsteps,
            config.stage.switch_repeatability_mm * 1e-3 / self._geometry.microstep_m,
        )
        self._count: int | None = None
        self._step: int | None = None
        self._loaded = (0, 0)  # the step and the count that the next move ends on
        self._wait_s = 0.0  # for the carriage to settle after it

    @property
    def step(self) -> int | None:
        """Where the carriage rests; None at the home switch, or if that is not known."""
        return self._step

    @property
    def is_homed(self) -> bool:
        return self._count is not None

    @property
    def release_m(self) -> float | None:
        """How far back the switch opened again at the last homing."""
        if self.last_homing is None or self.last_homing.release is None:
            return None
        # The switch is seen half a microstep late in each direction, on average.
        return (self.last_homing.release - 1) * self._geometry.microstep_m

    def attach(self, stage: Stage) -> None:
        """Drive a freshly opened controller, which must be homed before it moves."""
        self.stage, self._count, self._step = stage, None, None

    def home(self) -> Homing:
        self._count = self._step = None
        homing = self.last_homing = self.stage.home()
        self._count = homing.position
        return homing

    def lost_steps(self) -> float:
        """Home, and return by how many steps the count was off; 0 within the switch's scatter."""
        drift = self.home().drift
        if drift is None:
            raise PositionLostError("the controller lost its count, so the position is unknown.")
        return abs(drift) / self._geometry.microsteps if abs(drift) > self._tolerance else 0.0

    def rehome(self) -> bool:
        """Home, and return whether the old count was still right."""
        drift = self.home().drift
        return drift is not None and abs(drift) <= self._tolerance

    def verify(self) -> None:
        """Check the count against the home switch, and stay there."""
        if lost := self.lost_steps():
            raise PositionLostError(
                f"the stage lost {lost:.0f} steps, so its position was not what the count said. "
                "Something may block it, or its load has changed: run `mastage calibrate`."
            )

    def move(self, step: int, drive: Drive, cruise_rad_s: float = math.inf) -> float:
        """Go to a step and settle. Returns the seconds from the start command until then."""
        if (distance_rad := self.distance_rad(step)) == 0:
            self._step = step  # homing may have ended just there
            return 0.0
        self.load(step, drive.profile(distance_rad, cruise_rad_s))
        started_s = self._clock.now_s()
        self.start()
        self.finish(drive.settling_s)
        return self._clock.now_s() - started_s

    def distance_rad(self, step: int) -> float:
        """How far the shaft must turn to reach a step, backlash included."""
        return abs(self._count_at(step) - self._known_count()) * self._geometry.microstep_rad

    def load(self, step: int, profile: Profile) -> None:
        """Get ready to follow a profile that covers `distance_rad(step)`."""
        self._wait_s = self._settling_s(profile.steepest_rad_s2)
        self._loaded = (step, self._count_at(step))
        self.stage.load(self._loaded[1], profile)

    def start(self) -> None:
        self._count = self._step = None
        self.stage.start()

    def finish(self, wait_s: float | None = None) -> None:
        """Wait until the move has ended, and then so long, or else as the nameplate needs."""
        step, target = self._loaded
        if (count := self.stage.wait()) != target:
            raise PositionLostError(f"the move ended at count {count}, not at {target}.")
        self._step, self._count = step, count
        self._clock.sleep(self._wait_s if wait_s is None else wait_s)

    def _count_at(self, step: int) -> int:
        if not 0 <= step < self._geometry.position_count:
            last = self._geometry.position_count - 1
            raise InputError(f"step {step} lies beyond the stage's steps, 0 to {last}.")
        now = self._known_count()
        inbound = self._offset + self._added_lag() + step * self._geometry.microsteps
        # Rounded down, as a move tends to overshoot.
        outbound = inbound + math.floor(self.backlash_m / self._geometry.microstep_m + 1e-6)
        if step == self._step:
            return now
        comes_from_home = step > self._step if self._step is not None else now <= inbound
        return outbound if comes_from_home else inbound

    def _added_lag(self) -> int:
        """A warm rotor lags more both ways, so the switch closes late by half of what its release
        has grown. A microstep of that is rounding, and the lag at most doubles."""
        if self.release_m is None or self.usual_release_m is None:
            return 0
        grown = round((self.release_m - self.usual_release_m) / self._geometry.microstep_m)
        return min(max(int(grown / 2), -self._lag), self._lag)

    def _known_count(self) -> int:
        if self._count is None:
            raise PositionLostError("the stage is not homed, so its position is unknown.")
        return self._count
