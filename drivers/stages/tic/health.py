"""What has befallen a Tic since we took it over: faults, a restart, a person's stop."""

from contextlib import suppress
from typing import NamedTuple

from ...errors import DeviceError, LinkError, PositionLostError, SetupError
from .errors import A_PERSONS_STOP, ERR_LINE, KILL_SWITCH, NEEDS_A_PERSON, fault_error
from .port import ATTEMPTS, Command, Port
from .setup import Setup

FLAGS, ERRORS_OCCURRED, STARTING_SPEED, STEP_MODE = 0x01, 0x04, 0x12, 0x49
ENERGIZED, FORWARD_LIMIT, REVERSE_LIMIT = 1 << 0, 1 << 2, 1 << 3
LASTING = NEEDS_A_PERSON & ~ERR_LINE  # the Tic raises that line itself, with any other error


class Health(NamedTuple):
    flags: int
    errors: int
    errors_occurred: int


class Monitor:
    """Keeps a mark in the Tic's memory, which a restart wipes and a clean close removes."""

    def __init__(self, port: Port, setup: Setup, step_mode: int) -> None:
        self._port, self._setup, self._step_mode = port, setup, step_mode
        self._mark = 2 if setup.starting_speed % 256 == 1 else 1  # a starting speed of next to 0
        self._is_up_to_date = False

    def take_over(self) -> None:
        """A past press of the kill switch counts if the last driver was cut off, and missed it."""
        unseen = KILL_SWITCH if self._is_marked() else 0
        self.claim()
        try:
            self.check_and_clear(also_past=unseen)
        except LinkError:
            raise
        except DeviceError:
            self.hand_back()
            raise

    def claim(self) -> None:
        """Halt, set the step mode, and leave the mark."""
        for _ in range(ATTEMPTS):
            self._port.send(Command.HALT_AND_HOLD)
            self._port.send(Command.SET_STEP_MODE, self._step_mode)
            self._port.send(Command.SET_STARTING_SPEED, self._mark)
            if self._is_marked() and self._port.read(STEP_MODE, "B") == (self._step_mode,):
                return
        raise SetupError(
            f"{self._port.name} does not take the step mode. Lower `stage.microsteps`: a T500 "
            "has at most 8, and only the 36v4 has more than 32."
        )

    def hand_back(self) -> None:
        if self._is_up_to_date:
            self._is_up_to_date = False
            with suppress(LinkError):
                self._port.send(Command.SET_STARTING_SPEED, self._setup.starting_speed)

    def health(self) -> Health:
        self._is_up_to_date = False
        health = Health(*self._port.read(FLAGS, "BHI"))
        self._is_up_to_date = True
        return health

    def check(self, also_past: int = LASTING) -> Health:
        """Raise for a restart, for a fault in force, and for these faults even if they are over."""
        health = self.health()
        faults = health.errors & NEEDS_A_PERSON | health.errors_occurred & also_past
        if not faults & A_PERSONS_STOP and not self._is_marked():
            self._port.send(Command.HALT_AND_HOLD)
            raise PositionLostError(
                f"{self._port.name} has restarted, so the position is unknown. Check its power, "
                "then run `mastage home`.",
                code="rebooted",
            )
        self._refuse(faults)
        return health

    def glance(self) -> None:
        """A check in the fewest bytes, for when a move waits on it. The errors are read last."""
        if self._port.read(STARTING_SPEED, "B") != (self._mark,):
            self.check()
        self.glance_at_errors()

    def glance_at_errors(self) -> None:
        (occurred,) = self._port.read(ERRORS_OCCURRED, "B")
        self._refuse(occurred & KILL_SWITCH)  # at once, while it may still be down
        if occurred & LASTING:
            self.check()

    def check_and_clear(self, also_past: int = LASTING) -> Health:
        """The same, and start the record of errors afresh. A reply that is lost takes the record
        with it, so each try at clearing follows straight on a check."""
        for _ in range(ATTEMPTS):
            health = self.check(also_past)
            if cleared := self._port.read_once(ERRORS_OCCURRED, "I", Command.GET_AND_CLEAR_ERRORS):
                self._refuse(cleared[0] & also_past)
                return health
        raise self._port.silence()

    def _refuse(self, faults: int) -> None:
        if faults:
            with suppress(LinkError):  # the fault is the greater news
                self._port.send(Command.SET_TARGET_VELOCITY, 0)  # or it might go on once cleared
            raise fault_error(self._port.name, faults)

    def _is_marked(self) -> bool:
        return self._port.read(STARTING_SPEED, "I") == (self._mark,)
