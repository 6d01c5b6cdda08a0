"""What can go wrong with a device. Each message gives the cause and the next step.

The class says what may be done about a fault. The code says what caused it, for records and
scripts to go by.
"""

from typing import Literal, Self

FaultCode = Literal[
    "device",  # none of those below
    "unplugged",  # the port or the resource is not there
    "bad_line",  # bytes are missing, garbled or late
    "rebooted",
    "lost_steps",
    "switch",  # a home or limit switch is stuck, never found, or closed where it should not be
    "bad_reading",
    "overload",
    "setup",
    "stopped",
    "disk",
]


class DeviceError(RuntimeError):
    """A device is missing, silent or faulty, or refused a command."""

    code: FaultCode = "device"

    def __init__(self, message: str, *, code: FaultCode | None = None) -> None:
        super().__init__(message)
        self.code = code or self.code

    def reworded(self, message: str) -> Self:
        return type(self)(message, code=self.code)


class LinkError(DeviceError):
    """The device cannot be reached, or its replies stay missing or garbled."""

    code = "bad_line"


class PositionLostError(DeviceError):
    """The step count no longer says where the carriage is; homing mends that."""

    code = "lost_steps"


class ReadingError(DeviceError):
    """A meter sent an overflow, a not-a-number or an error in place of data."""

    code = "bad_reading"


class SetupError(DeviceError):
    """The device works, but is set up in a way that trying again cannot mend."""

    code = "setup"


class StoppedError(DeviceError):
    """A person stopped the stage, or may have. Nothing may move it again until they ask."""

    code = "stopped"
