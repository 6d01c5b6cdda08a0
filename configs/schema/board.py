"""Settings of our own controller, under `devices.stage.mastage`."""

from typing import Annotated, Literal

from pydantic import Field

from .base import Number, Section

Contact = Literal["normally_open", "normally_closed"]


class BoardSettings(Section):
    pulse_us: Annotated[Number, Field(ge=0.1, le=20)] = 2  # the least, both high and low
    direction_setup_us: Annotated[Number, Field(ge=0, le=1000)] = 5
    invert_direction: bool = False  # false: DIR is high while moving away from home
    home_switch: Contact = "normally_open"
    limit_switch: Contact = "normally_open"  # also the setting for a stage that has none
    debounce_ms: Annotated[Number, Field(ge=0.1, le=50)] = 1
    heartbeat_timeout_s: Annotated[Number, Field(ge=0.2, le=60)] = 2


class SimulatedBoard(Section):
    """How the simulated board differs from one that is flashed and wired as the manual says."""
