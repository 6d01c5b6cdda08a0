"""The Tic's stored settings: reading them, and judging them. None is written."""

from collections import Counter
from typing import NamedTuple

from ...errors import SetupError
from .serial import ATTEMPTS, Command, Port, crc7

STEP_MODES = {1: 0, 2: 1, 4: 2, 8: 3, 16: 4, 32: 5, 64: 7, 128: 8, 256: 9}
SERIAL_OPTIONS = 0x0B
FRAMING_BITS, BOTH_CRCS = 0b111, 0b011  # the third bit asks for 7-bit replies
SERIAL_CONTROL = 0
DECELERATE_TO_HOLD = 2
SHORTEST_TIMEOUT_MS = 500

_WHERE = "Connect it by USB, and in the Tic Control Center"


class Setup(NamedTuple):
    control_mode: int
    timeout_ms: int
    starting_speed: int
    acceleration: int
    soft_error_response: int
    reverse_limit_pins: int

    @classmethod
    def read(cls, port: Port) -> "Setup":
        _require_crcs(port)
        return cls(
            *port.read(0x01, "B7xH", Command.GET_SETTING),
            *port.read(0x43, "I", Command.GET_SETTING),
            *port.read(0x4F, "IB", Command.GET_SETTING),
            *port.read(0x60, "B", Command.GET_SETTING),
        )

    def require_fit(self, name: str) -> None:
        changes = {
            "set the control mode to serial": self.control_mode != SERIAL_CONTROL,
            "make the home switch's pin a reverse limit switch": not self.reverse_limit_pins,
            "set the soft error response to decelerate and hold": (
                self.soft_error_response != DECELERATE_TO_HOLD
            ),
            f"raise the command timeout from {self.timeout_ms} ms to 1000 ms": (
                0 < self.timeout_ms < SHORTEST_TIMEOUT_MS
            ),
        }
        if needed := [change for change, is_needed in changes.items() if is_needed]:
            raise SetupError(f"{name} is not set up for this stage. {_WHERE} {'; '.join(needed)}.")


def step_mode(microsteps: int) -> int:
    if microsteps not in STEP_MODES:
        raise SetupError(
            f"a Tic has no mode with {microsteps} microsteps. Set `stage.microsteps` to one of "
            f"{', '.join(map(str, STEP_MODES))}."
        )
    return STEP_MODES[microsteps]


def _require_crcs(port: Port) -> None:
    """However the Tic frames its replies, the first byte of this one says how."""
    answers: Counter[bytes] = Counter()
    for _ in range(ATTEMPTS):
        reply = port.ask(Command.GET_SETTING, SERIAL_OPTIONS, 1)
        if reply and reply[0] & FRAMING_BITS == BOTH_CRCS:
            if reply[1:] == bytes([crc7(reply[:1])]):
                return
        elif 1 <= len(reply) <= 3:
            answers[reply[:1]] += 1
            if answers[reply[:1]] == 3:
                raise SetupError(
                    f"{port.name} would act on damaged bytes. {_WHERE} enable CRC for commands "
                    "and CRC for responses, and leave 7-bit responses off."
                )
        port.await_quiet()
    raise port.silence()
