"""What our own controller's faults and refusals mean, in words."""

from ...errors import DeviceError, LinkError, PositionLostError, SetupError
from .protocol import BAUD, Command, Fault, Report, State, Verdict

INVERTING = "`devices.stage.mastage.invert_direction`"

_SWITCHES = {Fault.HOME_SWITCH: "home", Fault.LIMIT_SWITCH: "limit"}
_HUNG = "Its program hung, and its watchdog restarted it; keep the motor's wires away from it"
_RESET = "Its supply dipped, its reset pin was pulled or its watchdog fired; check the USB cable"
_LOOPING = (
    "If its LED flickers, a watchdog reset has trapped a Nano in its old bootloader: unplug the "
    "board, and plug it in again"
)
_REFUSALS = {
    Verdict.MALFORMED: "it could not make sense of it. Run `mastage flash`",
    Verdict.BUSY: "a move is still under way. Wait for it, or stop it",
    Verdict.TOO_FAST: "its steps are too fast. Lower `stage.max_speed_rad_s`",
    Verdict.TOO_SLOW: "its steps are over a second apart. Raise `stage.microsteps`",
    Verdict.OUT_OF_RANGE: "it lies beyond the travel. Check `stage.travel_mm`",
    Verdict.NOT_LOADED: "no move is loaded. Load one before each start",
}


def unanswered(port: str, waited_s: float, has_answered: bool) -> LinkError:
    if has_answered:
        return LinkError(
            f"the controller on {port} has stopped answering: it did not answer in {waited_s:.1f} "
            f"s. {_LOOPING}. Else check its cable."
        )
    return LinkError(
        f"the controller on {port} did not answer in {waited_s:.1f} s. {_LOOPING}. Else check its "
        "cable and `devices.stage.port`. Only a board that has never had our firmware needs "
        "`mastage flash`."
    )


def unreadable(port: str, tries: int, has_answered: bool) -> LinkError:
    cable = "a cable that runs clear of the motor's wires"
    firmware = f"our firmware (`mastage flash`), a `devices.stage.baud` of {BAUD}, and {cable}"
    return LinkError(
        f"the controller on {port} gave no readable answer in {tries} tries. It needs "
        f"{cable if has_answered else firmware}."
    )


def require_healthy(report: Report) -> None:
    """Raise if the board has rebooted or latched a fault."""
    if State.CONFIGURED not in report.state:
        cause = _HUNG if report.mark else _RESET
        raise PositionLostError(
            f"the stage's controller has rebooted, so its position is unknown. {cause}. Home the "
            "stage again.",
            code="rebooted",
        )
    if switch := _SWITCHES.get(report.fault):
        raise PositionLostError(
            f"the stage ran into its {switch} switch at count {report.mark}, so its position is "
            "unknown. The motor may have lost steps, or the switch may be stuck. Home it again.",
            code="switch",
        )
    if report.fault is Fault.HEARTBEAT:
        kept = State.TRUSTED in report.state
        raise (DeviceError if kept else PositionLostError)(
            "the stage's controller heard no heartbeat and released the motor; its position is "
            f"{'still known' if kept else 'unknown'}. The computer may have slept, or the cable "
            "may be loose. Home the stage again.",
            code="bad_line",
        )


def require_accepted(command: Command, report: Report) -> None:
    require_healthy(report)
    if report.verdict is Verdict.NOT_HOMED:
        raise PositionLostError(
            "the stage's position is unknown: it has not been homed, or was stopped at speed. "
            "Home it first."
        )
    if report.verdict is not Verdict.ACCEPTED:
        reason = _REFUSALS.get(report.verdict, report.verdict.name.lower())
        mendable = report.verdict in (Verdict.BUSY, Verdict.NOT_LOADED)
        raise (DeviceError if mendable else SetupError)(
            f"the stage's controller refused the command {command.name}: {reason}."
        )
