"""What a calibration found, and the file that keeps it for later runs."""

import math
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Literal

import yaml
from pydantic import Field

from ..configs.errors import InputError
from ..configs.schema import Config
from ..configs.schema.base import NonNegative, Positive, Section
from ..configs.validation import require_format_version, validate
from ..configs.yaml_text import read_mapping
from ..physics.drive import Load, RampLimits
from ..physics.motor import Motor
from ..physics.ringing import is_chopped
from .fit.result import MotorFit

FILE_NAME = "calibration.yaml"
FORMAT_VERSION = 2  # 1 lacks the keys that have a default
# What a user changes about a bench, and a calibration cannot follow.
CONDITIONS = (
    "motor.voltage_v",
    "motor.supply_v",
    "motor.current_limit_a",
    "stage.carriage_mass_g",
    "stage.friction_nm",
)


class StallSearch(Section):
    passed_rad_s: Positive
    stalled_rad_s: Positive | None  # null: the motor never stalled
    acceleration_rad_s2: Positive | None  # from rest; null where ramps cannot be chosen
    sound_rad_s: Positive | None = None  # where longer strokes failed sooner: the speed below them
    confirmed_rad_s: Positive | None = None  # by strokes of full length


class Controller(Section):
    """The ramps that the stage's controller could make."""

    driver: str
    shape: Literal["curve", "trapezoid"]
    max_speed_rad_s: Positive | None
    fixed_acceleration_rad_s2: Positive | None
    latency_s: NonNegative
    release_after_s: NonNegative | None

    @classmethod
    def of(cls, driver: str, limits: RampLimits) -> "Controller":
        top = limits.max_speed_rad_s if math.isfinite(limits.max_speed_rad_s) else None
        return cls.model_validate(vars(limits) | {"driver": driver, "max_speed_rad_s": top})

    @property
    def limits(self) -> RampLimits:
        values = self.model_dump(exclude={"driver"})
        values["max_speed_rad_s"] = self.max_speed_rad_s or math.inf
        return RampLimits(**values)


class Calibration(Section):
    format_version: Literal[1, 2] = FORMAT_VERSION
    simulated: bool
    max_speed_rad_s: Positive
    limited_by: str
    notes: list[str]
    motor: Motor
    inertia_kg_m2: float  # raised above the config's, where the ramps proved too steep
    friction_nm: NonNegative
    step_mm: float
    conditions: dict[str, float | None]
    backlash_mm: NonNegative | None
    switch_release_mm: float | None = None  # from where the home switch closes to where it opens
    idle_power_w: float | None
    controller: Controller | None
    search: StallSearch | None
    rough_rad_s: tuple[tuple[NonNegative, Positive], ...] = ()  # from, to: never cruised in
    shaped_ramps: bool = False  # against ringing, even where `stage.settle_s` is a number
    ramp_share: Annotated[Positive, Field(le=1)] = 1.0  # lowered to suit such a number
    holding_w: Positive | None = None  # as read where moves end; null: as the motor's model has it
    unexplained_j_per_rad_s: float = 0.0  # of a move's peak speed, as recorded on shaped ramps
    fit: MotorFit | None

    @property
    def load(self) -> Load:
        return Load(self.inertia_kg_m2, self.friction_nm)

    def cautions(self, config: Config, on_real_bench: bool = False) -> list[str]:
        """What whoever plans with this calibration should know."""
        has_power = self.motor.model == "paper" or (self.fit and self.fit.power)
        changes = self.changes_in(config)
        is_unconfirmed = self.search and not self.search.confirmed_rad_s and is_chopped(self.motor)
        cautions = {
            "The calibration measured no supply power, so move energy is a guess.": not has_power,
            "The calibration is of a simulated bench, and this one is real.": (
                self.simulated and on_real_bench
            ),
            "No stroke of full length has confirmed the calibration's v_max, and a chopper can "
            "lose steps on long moves that short ones keep. Calibrate again.": is_unconfirmed,
            f"The calibration takes no account of this change: {changes}.": changes,
        }
        return [text for text, applies in cautions.items() if applies]

    def changes_in(self, config: Config) -> str:
        """In words, how a config's load and supply differ from those calibrated; empty if not."""
        return "; ".join(
            f"`{key}` was {self.conditions.get(key)} and is {now}"
            for key, now in conditions_of(config).items()
            if now != self.conditions.get(key, now)
        )

    def to_yaml(self) -> str:
        values = self.model_dump(mode="json") | {"format_version": FORMAT_VERSION}
        return yaml.safe_dump(values, sort_keys=False, default_flow_style=None, allow_unicode=True)

    def require_suits(self, config: Config) -> None:
        ours = (self.motor.model, self.motor.rotor_teeth, float(f"{self.step_mm:.6g}"))
        step_mm = float(f"{config.geometry.step_m * 1e3:.6g}")
        theirs = (config.motor.model, config.motor.rotor_teeth, step_mm)
        if ours != theirs:
            describe = "a {} motor with {} teeth and steps of {:g} mm".format
            raise InputError(
                f"the calibration is of {describe(*ours)}, but the config has {describe(*theirs)}. "
                "Use the config that it was made with, or calibrate again."
            )


def conditions_of(config: Config) -> dict[str, float | None]:
    return {key: attrgetter(key)(config) for key in CONDITIONS}


def load_calibration(path: str | Path) -> Calibration:
    """Read a `calibration.yaml`, given it or the run's folder that holds it."""
    path = Path(path) / FILE_NAME if Path(path).is_dir() else Path(path)
    values = read_mapping(path)
    require_format_version(values, FORMAT_VERSION, str(path), "calibration")
    calibration = validate(Calibration, values, str(path))
    _require_physical(calibration, path)
    return calibration


def _require_physical(calibration: Calibration, path: Path) -> None:
    """The physics' own classes check nothing, and a file may have been edited."""
    numbers = vars(calibration.motor) | {"inertia_kg_m2": calibration.inertia_kg_m2}
    for name, value in numbers.items():
        least = 0.0 if name.endswith(("_nm", "_nm_s")) else 1e-18
        if isinstance(value, int | float) and not least <= value <= 1e12:
            raise InputError(f"{path}: `{name}` is {value}, which no motor has.")
