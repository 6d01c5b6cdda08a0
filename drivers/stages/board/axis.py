"""Our own controller's commands, each one judged, and its runs of steps, each seen to its end."""

from ...errors import DeviceError, PositionLostError, StoppedError
from ...interfaces import Clock
from ..limit_switch import limit_closed_homeward
from ..stops import stopped_short
from .errors import INVERTING, require_accepted, require_healthy
from .exchange import Exchange
from .protocol import SEEK, TICKS_PER_S, Command, Fault, Report, Settings, State, Verdict

CLOCK_TOLERANCE = 0.02  # an Uno runs on a ceramic resonator
OVERDUE_S = 2.0


class Axis:
    def __init__(self, exchange: Exchange, clock: Clock, enable_delay_s: float) -> None:
        self._exchange, self._clock, self._enable_delay_s = exchange, clock, enable_delay_s
        self._origin, self._started_s = 0, 0.0
        self._told_to_stop = False
        self._stopped: StoppedError | None = None

    @property
    def report(self) -> Report:
        return self._exchange.report

    def require_not_stopped(self) -> None:
        if self._stopped:
            raise self._stopped

    def command(self, command: Command, payload: bytes = b"") -> Report:
        report = self._exchange.command(command, payload)
        require_accepted(command, report)
        return report

    def configure(self, settings: Settings) -> Report:
        return self.command(Command.CONFIGURE, settings.pack())

    def sense(self) -> State | None:
        """The state with the switches' flags; None from the first image, which lacks them."""
        report = self._exchange.command(Command.SENSE)
        if report.verdict is Verdict.MALFORMED:
            return None
        require_accepted(Command.SENSE, report)
        return report.state

    def energize(self, on: bool) -> None:
        if on:
            self.require_not_stopped()
        was_on = State.ENERGIZED in self.report.state
        self._told_to_stop |= not on
        self.command(Command.ENERGIZE, bytes([on]))
        if on and not was_on:
            self._clock.sleep(self._enable_delay_s)

    def stop(self) -> None:
        self._told_to_stop = True
        self._exchange.command(Command.STOP)

    def start(self) -> None:
        self._begin(Command.START)
        require_accepted(Command.START, self.report)

    def finish(self, target: int, duration_s: float) -> int:
        report = self._wait_until_still(duration_s, due_s=self._started_s + duration_s)
        if report.fault is Fault.LIMIT_SWITCH and target < self._origin:
            raise limit_closed_homeward(INVERTING)
        require_healthy(report)
        self._require_reached(target)
        if State.TRUSTED not in report.state:
            raise PositionLostError(
                f"the stage was stopped at speed, at count {report.position} on its way to "
                f"{target}, so its position is unknown. Home it again."
            )
        return report.position

    def seek(self, steps: int, interval_ticks: int) -> Report:
        """Step until the home switch changes; negative steps lead toward it.

        The limit switch's fault is left in the report, for the caller has better words for it.
        """
        self._begin(Command.SEEK, SEEK.pack(steps, interval_ticks))
        report = self._wait_until_still(abs(steps) * interval_ticks / TICKS_PER_S, self._started_s)
        if report.fault is not Fault.LIMIT_SWITCH:
            require_accepted(Command.SEEK, report)
            if State.FOUND not in report.state:
                self._require_reached(self._origin + steps)
        return report

    def _begin(self, command: Command, payload: bytes = b"") -> None:
        self.require_not_stopped()
        if self._enable_delay_s and State.ENERGIZED not in self.report.state:
            self.energize(True)
        self._origin, self._told_to_stop = self.report.position, False
        self._exchange.command(command, payload)
        self._started_s = self._clock.now_s()

    def _require_reached(self, target: int) -> None:
        if self.report.position != target and not self._told_to_stop:
            self._stopped = stopped_short("its controller", abs(target - self.report.position))
            raise self._stopped

    def _wait_until_still(self, duration_s: float, due_s: float) -> Report:
        allowed_s = duration_s * (1 + CLOCK_TOLERANCE) + OVERDUE_S
        report = self._exchange.wait_until_still(due_s, self._started_s + allowed_s)
        if State.MOVING in report.state:
            self.stop()
            raise DeviceError(
                f"a move of {duration_s:.3g} s had not ended after {allowed_s:.3g} s, and was "
                "stopped. Check that the controller runs at 16 MHz, then home the stage again."
            )
        return report
