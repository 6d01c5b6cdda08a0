"""The `sim` section: the truth of the simulated bench, hidden from the controller."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .analysers import SimulatedAnalyser
from .base import NonNegative, Number, OneLine, Positive, Section, Share, Whole
from .board import SimulatedBoard
from .devices import Role
from .grbl import SimulatedGrbl
from .instruments import SimulatedInstruments
from .tic import SimulatedTic

FaultKind = Literal[
    "lost_bytes",
    "damaged_bytes",
    "late_bytes",
    "unplugged",
    "reboot",
    "stall",
    "stuck_switch",
    "dead_switch",
    "bouncing_switch",
    "hold_button",
    "abort_button",
    "door_open",
    "kill_switch",
    "meter_timeout",
    "meter_overflow",
    "meter_late",
    "full_disk",
]


class Fault(Section):
    kind: FaultKind
    at_s: NonNegative = 0
    duration_s: Positive | None = None  # null: for good. A reboot or a stall happens once.
    device: Role | None = None  # null: the RF meter for a meter's faults, else the stage
    rate: Annotated[Number, Field(gt=0, le=1)] = 0.01  # share of the bytes that a byte fault hits

    @property
    def target(self) -> Role:
        return self.device or ("rf_meter" if self.kind.startswith("meter") else "stage")

    @model_validator(mode="after")
    def _suits_its_device(self) -> Self:
        on_any_cable = self.kind == "unplugged" or self.kind.endswith("bytes")
        if not on_any_cable and self.kind.startswith("meter") == (self.target == "stage"):
            raise ValueError(f"the fault `{self.kind}` cannot happen to the {self.target}")
        return self


class TrueMotor(Section):
    """Null takes the nameplate's value: scattered for flux, resistance and inductance."""

    flux_wb: Positive | None = None
    resistance_ohm: Positive | None = None
    inductance_mh: Positive | None = None
    voltage_v: Positive | None = None
    supply_v: Positive | None = None
    current_limit_a: Positive | None = None
    drag_nm_s: NonNegative | None = None
    hysteresis_loss_nm: NonNegative | None = None
    eddy_loss_nm_s: NonNegative | None = None
    # Only the dynamic motor has these.
    detent_nm: NonNegative = 0.0
    decay: Literal["fast", "mixed"] = "fast"
    heating_k_per_w: NonNegative = 25.0
    cooling_s: Annotated[Number, Field(ge=1, le=1e9)] = 600.0

    @model_validator(mode="after")
    def _has_one_voltage(self) -> Self:
        if self.voltage_v and self.supply_v:
            raise ValueError("give `supply_v` for a chopper driver or `voltage_v`, not both")
        return self


class Spring(Section):
    """A belt or an antenna mast, between the dynamic motor and the antenna."""

    ring_hz: Positive | None = None  # with the shaft held; null is rigid
    mass_share: Annotated[Number, Field(ge=0, le=1)] = 1.0  # of the carriage's, on the spring
    damping_ratio: Share = 0.05


class Simulation(Section):
    seed: Annotated[Whole, Field(ge=0)]
    realtime: bool
    speedup: Positive
    ideal: bool
    firmware: bool
    motor: TrueMotor
    motor_scatter: Share
    friction_nm: NonNegative | None
    carriage_mass_g: NonNegative | None
    backlash_mm: NonNegative
    overtravel_mm: Positive
    idle_power_w: NonNegative
    supply_noise: Share
    rf_noise_db: Annotated[Number, Field(ge=0, le=20)]
    block_correlation: Annotated[Number, Field(ge=0, le=1)]
    scan_file: OneLine | None
    recording: OneLine | None
    faults: tuple[Fault, ...]
    dynamics: bool = False
    warm_k: Annotated[Number, Field(ge=0, le=200)] = 0.0
    spring: Spring = Spring()
    board: SimulatedBoard = SimulatedBoard()
    grbl: SimulatedGrbl = SimulatedGrbl()
    tic: SimulatedTic = SimulatedTic()
    instruments: SimulatedInstruments = SimulatedInstruments()
    vna: SimulatedAnalyser = SimulatedAnalyser()
