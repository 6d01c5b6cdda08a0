"""The Tic's stored settings: reading them, and judging them. None is written."""

from typing import NamedTuple, Self

from ...errors import SetupError
from .port import WHERE_TO_SET, Command, Port

STEP_MODES = {1: 0, 2: 1, 4: 2, 8: 3, 16: 4, 32: 5, 64: 7, 128: 8, 256: 9}
SERIAL_CONTROL = 0
AUTOMATIC_HOMING = 1 << 1
DECELERATE_TO_HOLD = 2
SHORTEST_TIMEOUT_MS = 500

INVERTING = '"Invert motor direction" in the Tic Control Center'


class Setup(NamedTuple):
    control_mode: int
    options: int
    safe_start_disabled: int
    timeout_ms: int
    inverted: int
    current_code: int
    starting_speed: int
    acceleration: int
    soft_error_response: int
    forward_limit_pins: int
    reverse_limit_pins: int

    @classmethod
    def read(cls, port: Port) -> Self:
        blocks = {0x01: "BBB5xH", 0x1B: "B", 0x40: "B2xI", 0x4F: "IB", 0x5F: "BB"}
        return cls(*(n for block in blocks.items() for n in port.read(*block, Command.GET_SETTING)))

    def require_fit(self, name: str) -> None:
        changes = {
            "set the control mode to serial": self.control_mode != SERIAL_CONTROL,
            "make the home switch's pin a reverse limit switch": not self.reverse_limit_pins,
            "switch off automatic homing, which would take over the first move": (
                self.options & AUTOMATIC_HOMING
            ),
            'clear "Disable safe start", or a stopped move would go on by itself': (
                self.safe_start_disabled & 1
            ),
            "set the soft error response to decelerate and hold": (
                self.soft_error_response != DECELERATE_TO_HOLD
            ),
            f"raise the command timeout from {self.timeout_ms} ms to 1000 ms": (
                0 < self.timeout_ms < SHORTEST_TIMEOUT_MS
            ),
        }
        if needed := [change for change, is_needed in changes.items() if is_needed]:
            raise SetupError(
                f"{name} is not set up for this stage. {WHERE_TO_SET} {'; '.join(needed)}."
            )


def step_mode(microsteps: int) -> int:
    if microsteps not in STEP_MODES:
        raise SetupError(
            f"a Tic has no mode with {microsteps} microsteps. Set `stage.microsteps` to one of "
            f"{', '.join(map(str, STEP_MODES))}."
        )
    return STEP_MODES[microsteps]
