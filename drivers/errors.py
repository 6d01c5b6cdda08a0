"""What can go wrong with a device. Each message gives the cause and the next step."""


class DeviceError(RuntimeError):
    """A device is missing, silent or faulty, or refused a command."""


class LinkError(DeviceError):
    """The device cannot be reached, or its replies stay missing or garbled."""


class PositionLostError(DeviceError):
    """The step count no longer says where the carriage is; homing mends that."""


class ReadingError(DeviceError):
    """A meter sent an overflow, a not-a-number or an error in place of data."""


class SetupError(DeviceError):
    """The device works, but is set up in a way that trying again cannot mend."""
