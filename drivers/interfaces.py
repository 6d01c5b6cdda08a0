"""What the rest of mastage may ask of a device."""

from collections.abc import Callable
from typing import Literal, NamedTuple, Protocol, runtime_checkable

from ..physics.drive import RampLimits
from ..physics.motion import Profile
from ..physics.units import Array


class Clock(Protocol):
    """The wall clock or a virtual one. Drivers tell time by nothing else."""

    def now_s(self) -> float: ...

    def sleep(self, duration_s: float) -> None: ...

    def every(self, period_s: float, action: Callable[[], None]) -> Callable[[], None]:
        """Repeat an action in the background, and return the function that cancels it.

        For keep-alives: the action may write to a link, but may neither read nor raise.
        """
        ...


class Link(Protocol):
    """Bytes to and from one device. Both directions raise `LinkError` once it is gone."""

    name: str

    def write(self, data: bytes) -> None:
        """Send bytes, in one piece even if a keep-alive is writing too."""
        ...

    def read(self, timeout_s: float) -> bytes:
        """Whatever has arrived, as soon as anything has; empty after the time-out."""
        ...

    def clear(self) -> None:
        """Drop what is waiting, and have an instrument give up the query that it is at."""
        ...

    def close(self) -> None: ...


class Homing(NamedTuple):
    """What a homing saw, in microsteps."""

    drift: int | None  # the old count where the switch tripped; None if there was none to check
    release: int | None  # how far back the switch opened again: backlash plus hysteresis
    position: int  # the new count, where the motor now rests, clear of the switch


class Survey(NamedTuple):
    """What a user should know of a controller before anything moves."""

    home_closed: bool | None  # None where the controller cannot tell
    limit_closed: bool | None
    homing_direction: str  # in the controller's terms, with the setting that turns it round
    problems: tuple[str, ...] = ()  # settings that would spoil a run, each with its remedy
    advice: tuple[str, ...] = ()


Idle = Literal["switchable", "always_on", "always_off"]


class Stage(Protocol):
    """A step/dir controller. It counts microsteps, from 0 where the home switch trips.

    Any call raises `PositionLostError` if the controller has rebooted or hit a switch. After
    any `DeviceError`, `home` clears what can be cleared and starts afresh.
    """

    identity: str
    ramp_limits: RampLimits
    idle: Idle  # whether `energize` decides the current at rest, or the controller's settings do

    def survey(self) -> Survey:
        """Look at the switches and the settings. Nothing moves."""
        ...

    def home(self) -> Homing:
        """Find the switch in two passes, fast and slow. Leaves the motor energized."""
        ...

    def load(self, target: int, profile: Profile) -> None:
        """Get ready to move to a count, so that `start` has little left to send."""
        ...

    def start(self) -> None:
        """Energize the motor and begin the loaded move. Returns while it is under way."""
        ...

    def wait(self) -> int:
        """Return the count once the move ends. The time-out follows from its profile."""
        ...

    def energize(self, on: bool) -> None: ...

    def stop(self) -> None:
        """End any move or homing, and return once the motor is at rest."""
        ...

    def close(self) -> None:
        """End the keep-alive. Whoever opened the link closes it."""
        ...


@runtime_checkable
class Reopenable(Protocol):
    """A `Stage` whose opening would clear the trace of a person's stop."""

    def reopened(self, link: Link) -> Stage:
        """Its successor on a fresh link, or `StoppedError` if a stop came meanwhile."""
        ...


@runtime_checkable
class TriggeringStage(Protocol):
    """A `Stage` that can pulse a receiver's trigger input as it moves."""

    trigger_spacing_limit: int  # in microsteps; 0 if no trigger is wired

    def trigger_every(self, microsteps: int) -> None:
        """Call it between `load` and `start`."""
        ...


class Reading(NamedTuple):
    """Mean power at a meter's input over a stretch of the bench's clock."""

    power_w: float
    start_s: float
    end_s: float
    near_floor: bool = False
    phase_rad: float | None = None  # where the receiver has one


class Trace(NamedTuple):
    """Power at a meter's input, sampled evenly on the bench's clock."""

    times_s: Array
    power_w: Array


class Digitiser(Protocol):
    """A meter's recorder, for what is over too soon to be read."""

    def arm(self, duration_s: float) -> None:
        """Get ready to record for at least this long, so that `trigger` is prompt."""
        ...

    def trigger(self) -> None:
        """Begin to record, and return at once."""
        ...

    def fetch(self) -> Trace:
        """Wait for the recording to end, and return it."""
        ...


class PowerMeter(Protocol):
    identity: str
    aperture_s: float  # how long a reading averages
    reading_s: float  # the longest from calling `read` to the end of that average
    max_input_dbm: float  # the most that it measures truly, safely below its damage level
    floor_dbm: float  # the least that it can tell from its noise
    cautions: list[str]  # what the reader of its results should know

    @property
    def digitiser(self) -> Digitiser | None: ...

    def read(self) -> Reading:
        """A fresh, settled reading, which holds no power from before the call."""
        ...

    def zero(self) -> None:
        """Zero the sensor, if it can be zeroed. RF must be off."""
        ...


class Receiver(Protocol):
    """A user's own receiver, such as a software radio."""

    def read(self) -> float | complex:
        """The received power in W; or, with its phase, the amplitude in √W."""
        ...


class Transmitter(Protocol):
    """A signal generator. Levels are those at its own output."""

    identity: str
    min_dbm: float
    max_dbm: float
    cautions: list[str]

    def set_level(self, dbm: float) -> None: ...

    def set_output(self, on: bool) -> None:
        """Switch RF, and return once the generator has confirmed it."""
        ...
