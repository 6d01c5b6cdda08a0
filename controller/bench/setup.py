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
from ...configs.schema.devices import ROLES, Role
from ...drivers.errors import SetupError
from ...drivers.rig import Rig
from .rf_limits import PowerLimits


@dataclass(frozen=True)
class Setup:
    """A config, the files that it names, and the devices that a command needs."""

    config: Config
    profiles: Profiles
    roles: frozenset[Role]
    calibration: Calibration | None  # a saved one
    torque_table: Points | None
    calibrates: bool

    @classmethod
    def checked(
        cls,
        config: Config,
        roles: Collection[Role] = ROLES,
        *,
        calibrates: bool,
        calibration: Calibration | None = None,
    ) -> Self:
        """`calibrates` asks for a calibration if there is none. One at hand is not read again."""
        if not isinstance(config, Config):
            raise InputError(f"{config!r} is no config. Make one with `load_config`.")
        table, calibration = torque_table(config), calibration or saved_calibration(config)
        _require_usable_motor(config, calibration)
        profiles = Profiles(config)
        if "rf_meter" in roles:
            PowerLimits.of_profiles(config, profiles).require_safe_probe(config)
        if calibrates := calibrates and calibration is None:
            require_room_to_calibrate(config)
        return cls(config, profiles, frozenset(roles), calibration, table, calibrates)

    def rig(self) -> Rig:
        """The devices, not yet opened. Only calibrating cannot do without the motor meter."""
        optional: list[Role] = [] if self.calibrates else ["motor_meter"]
        return Rig(self.config, self.profiles, self.roles, optional)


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
