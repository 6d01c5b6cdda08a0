"""What is checked before anything moves."""

from numbers import Integral

from ...calibration.drive import resolve_drive, saved_calibration
from ...calibration.from_table import torque_table
from ...calibration.strokes import FEWEST_STEPS
from ...configs.errors import InputError
from ...configs.schema import Config
from ...drivers.errors import SetupError
from ...drivers.rig import Rig
from .rf_limits import PowerLimits


def require_block_count(blocks: int) -> None:
    if not isinstance(blocks, Integral) or blocks < 1:
        raise InputError(f"`blocks` is {blocks}, but should be a whole number from 1.")


def require_usable_motor(config: Config) -> None:
    """The config's motor can move its stage, and the files that describe it can be read."""
    torque_table(config)
    calibration = saved_calibration(config)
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


def require_room_to_calibrate(config: Config) -> None:
    steps = config.geometry.position_count
    if steps < FEWEST_STEPS and config.calibration.file is None:
        raise InputError(
            f"`stage.travel_mm` holds {steps} steps, and calibrating needs {FEWEST_STEPS}. "
            "Give a `calibration.file` from a longer stroke or from `mastage fit`."
        )


def require_safe_probe(config: Config) -> None:
    PowerLimits.of(config).require_safe_probe(config)


def require_suitable_controller(bench: Rig, sweeps: bool) -> None:
    """A controller whose own settings decide the current at rest must agree with the config."""
    config, idle = bench.config, bench.axis.stage.idle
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
