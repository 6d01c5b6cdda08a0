"""The shape of a config. Defaults, and a line on each key, stand in `presets/am2224.yaml`."""

import math
from typing import Self

from pydantic import model_validator

from ...physics.drive import Load, start_stop_speed
from ...physics.geometry import Geometry
from .base import Section
from .devices import Devices
from .experiment import CalibrationSection, LinkSection, RecoverySection, ScanSection
from .motor import MotorSection
from .simulation import Simulation
from .stage import StageSection

MAX_POSITIONS = 1_000_000


class Config(Section):
    motor: MotorSection
    stage: StageSection
    link: LinkSection
    scan: ScanSection
    calibration: CalibrationSection
    recovery: RecoverySection
    devices: Devices
    sim: Simulation

    @property
    def geometry(self) -> Geometry:
        return Geometry(
            step_rad=math.radians(self.motor.step_angle_deg),
            radius_m=self.stage.radius_m,
            travel_m=self.stage.travel_mm * 1e-3,
            microsteps=self.stage.microsteps,
            home_offset_m=self.stage.home_offset_mm * 1e-3,
        )

    @property
    def start_step(self) -> int:
        start_mm = self.stage.travel_mm / 2 if self.stage.start_mm is None else self.stage.start_mm
        return self.geometry.nearest_step(start_mm * 1e-3)

    @property
    def load(self) -> Load:
        carriage_kg_m2 = self.stage.carriage_mass_g * 1e-3 * self.stage.radius_m**2
        return Load(self.motor.rotor_inertia_g_cm2 * 1e-7 + carriage_kg_m2, self.stage.friction_nm)

    @property
    def homing_rad_s(self) -> float:
        """Homing has no ramps, so a heavy or weak stage homes slower than its config says."""
        stage, motor = self.stage, self.motor.nameplate
        safe_rad_s = start_stop_speed(motor, self.load, self.geometry.step_rad)
        if motor.model == "paper" or safe_rad_s == 0:  # no inertia, or no speed would do
            safe_rad_s = math.inf
        return min(stage.homing_speed_rad_s, stage.speed_ceiling_rad_s, safe_rad_s)

    @model_validator(mode="after")
    def _has_room_to_move(self) -> Self:
        geometry = self.geometry
        if not 2 <= geometry.position_count <= MAX_POSITIONS:
            raise ValueError(
                f"`stage.travel_mm` of {self.stage.travel_mm:g} holds {geometry.position_count} "
                f"steps of {geometry.step_m * 1e3:.4g} mm; it must hold 2 to {MAX_POSITIONS:,}"
            )
        return self
