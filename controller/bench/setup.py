"""A command's input: read once, checked before anything moves, and then handed on."""

from collections.abc import Collection
from dataclasses import dataclass
from numbers import Integral
from typing import Self

from ...calibration.drive import resolve_drive, saved_calibration
from ...calibration.fit.fitting import Points
from ...calibration.from_table import torque_table
from ...calibration.result import Calibration
from ...calibration.strokes import FEWEST_STEPS
from ...configs.errors import InputError
from ...configs.instrument_profile import Profiles
from ...configs.schema import Config
from ...configs.schema.analyser_profiles import ScpiAnalyserProfile
from ...configs.schema.devices import ROLES, Role
from ...drivers.errors import SetupError
from ...drivers.interfaces import Receiver, Survey
from ...drivers.rig import Rig
from .rf_limits import Input, PowerLimits, source_profile


@dataclass(frozen=True)
class Setup:
    """A config, the files that it names, and the devices that a command needs."""

    config: Config
    profiles: Profiles
    roles: frozenset[Role]
    calibration: Calibration | None  # a saved one
    torque_table: Points | None
    calibrates: bool
    receiver: Receiver | None  # the user's own

    @classmethod
    def checked(
        cls,
        config: Config,
        roles: Collection[Role] = ROLES,
        *,
        calibrates: bool,
        calibration: Calibration | None = None,
        receiver: Receiver | None = None,
    ) -> Self:
        """`calibrates` asks for a calibration if there is none. One at hand is not read again."""
        if not isinstance(config, Config):
            raise InputError(f"{config!r} is no config. Make one with `load_config`.")
        table, calibration = torque_table(config), calibration or saved_calibration(config)
        _require_usable_motor(config, calibration)
        profiles = Profiles(config)
        if "rf_meter" in roles:
            _require_one_receiver(config, receiver)
            port = Input.at_best(config, profiles) if receiver is None else Input()
            limits = PowerLimits.of(config, port, source_profile(config, profiles))
            limits.require_safe_probe(config)
        if calibrates := calibrates and calibration is None:
            require_room_to_calibrate(config)
        return cls(config, profiles, frozenset(roles), calibration, table, calibrates, receiver)

    @property
    def reading_s(self) -> float:
        """About how long the config's receiver takes for a reading at rest."""
        if vna := self.config.devices.vna:
            return vna.aperture_s + self.profiles["vna"].delay_s
        return self.profiles["rf_meter"].reading_s

    @property
    def period_s(self) -> float:
        """The same on the move; 0 for an analyser that keeps up with any stage."""
        port = self.profiles["vna"] if self.config.devices.vna else None
        return 0.0 if isinstance(port, ScpiAnalyserProfile) and port.timed else self.reading_s

    @property
    def zeroing_s(self) -> float:
        devices = self.config.devices
        if not (devices.rf_meter and devices.rf_meter.zero and devices.transmitter):
            return 0.0
        profile = self.profiles["rf_meter"]
        return profile.zero_s / 2 if profile.zero else 0.0  # `zero_s` is the time-out

    def rig(self) -> Rig:
        """The devices, not yet opened. Only calibrating cannot do without the motor meter."""
        optional: list[Role] = [] if self.calibrates else ["motor_meter"]
        return Rig(self.config, self.profiles, self.roles, optional, self.receiver)


def whole_count(name: str, count: int) -> int:
    if not isinstance(count, Integral) or count < 1:
        raise InputError(f"`{name}` is {count}, but should be a whole number from 1.")
    return int(count)


def require_room_to_calibrate(config: Config) -> None:
    if (steps := config.geometry.position_count) < FEWEST_STEPS:
        raise InputError(
            f"`stage.travel_mm` holds {steps} steps, and calibrating needs {FEWEST_STEPS}. "
            "Give a `calibration.file` from a longer stroke or from `mastage fit`."
        )


def require_no_problems(survey: Survey) -> None:
    if survey.problems:
        raise SetupError(" ".join(["the stage is not fit to move.", *survey.problems]))


def require_suitable_controller(rig: Rig, sweeps: bool) -> None:
    """A controller whose own settings decide the current at rest must agree with the config."""
    config, idle = rig.config, rig.axis.stage.idle
    if idle != "switchable" and (idle == "always_on") != config.stage.hold:
        state = "keeps the motor on" if idle == "always_on" else "switches the motor off"
        raise SetupError(
            f"the controller {state} at rest, which changes the energy that a block takes. "
            f"Set `stage.hold` to {str(not config.stage.hold).lower()}, or change its idle delay."
        )
    if idle == "always_on" and sweeps and config.calibration.idle_power_w is None:
        raise SetupError(
            "the controller cannot switch the motor off, so the driver's idle draw cannot be "
            "measured. Measure it with the motor unplugged (power off first), and give it in "
            "`calibration.idle_power_w`."
        )


def _require_one_receiver(config: Config, receiver: Receiver | None) -> None:
    devices = config.devices
    if receiver is None:
        if devices.rf_meter is None and devices.vna is None:
            raise InputError(
                "the bench has nothing to receive with. Give `devices.rf_meter` or `devices.vna`, "
                "or, from Python, your own `receiver=`."
            )
    elif isinstance(receiver, type) or not callable(getattr(receiver, "read", None)):
        raise InputError(f"`receiver` is {receiver!r}, but should be an object with a `read()`.")
    elif devices.vna:
        raise InputError(
            "`devices.vna` is the bench's receiver already. To use your own, set it to null, and "
            "give a `devices.transmitter` or send by hand."
        )


def _require_usable_motor(config: Config, calibration: Calibration | None) -> None:
    if calibration and (changes := calibration.changes_in(config)):
        raise InputError(
            f"the bench has changed since it was calibrated: {changes}. Run `mastage calibrate`."
        )
    if resolve_drive(config, calibration).top_speed_rad_s <= 0:
        raise InputError(
            f"{config.stage.torque_share:.0%} of the motor's torque does not overcome "
            f"`stage.friction_nm`, {config.stage.friction_nm:g} N·m, so the stage cannot move. "
            "Check that and the `motor` section."
        )
