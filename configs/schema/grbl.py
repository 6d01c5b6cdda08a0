"""Settings of a GRBL board, under `devices.stage.grbl`, and of its simulation."""

from typing import Annotated, Literal

from pydantic import Field

from .base import Positive, Section

StartupBlock = Annotated[str, Field(pattern=r"^[A-Z0-9.-]{0,79}$")]


class GrblSettings(Section):
    search_step_mm: Positive = 1  # homing looks at the switch this often, and may overrun it so far


class SimulatedGrbl(Section):
    """How the simulated board differs from stock firmware, set up as the manual says."""

    firmware: Literal["grbl", "grblhal", "fluidnc", "grbl_esp32"] = "grbl"
    settings: tuple[Annotated[str, Field(pattern=r"^\$\d{1,3}=\d{1,7}(\.\d+)?$")], ...] = ()
    startup: Annotated[tuple[StartupBlock, ...], Field(max_length=2)] = ()  # `$N0` and `$N1`
    single_axis_homing: bool = False  # built with HOMING_SINGLE_AXIS_COMMANDS, so it has `$HX`
    resets_on_open: bool = True
    switch_end: Literal["negative", "positive"] = "negative"
