"""Settings of a GRBL board, under `devices.stage.grbl`, and of its simulation."""

from typing import Annotated, Literal

from pydantic import Field

from .base import Positive, Section


class GrblSettings(Section):
    search_step_mm: Positive = 1  # homing looks at the switch this often, and may overrun it so far


class SimulatedGrbl(Section):
    """How the simulated board differs from stock firmware, set up as the manual says."""

    settings: tuple[Annotated[str, Field(pattern=r"^\$\d{1,3}=\d{1,7}(\.\d+)?$")], ...] = ()
    single_axis_homing: bool = False  # built with HOMING_SINGLE_AXIS_COMMANDS, so it has `$HX`
    resets_on_open: bool = True
    switch_end: Literal["negative", "positive"] = "negative"
