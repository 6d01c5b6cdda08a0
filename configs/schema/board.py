"""Settings of our own controller, under `devices.stage.mastage`."""

from typing import Annotated, Literal

from pydantic import Field

from .base import Number, Section

Contact = Literal["normally_open", "normally_closed"]
Shield = Literal["v3", "v4"]


class BoardSettings(Section):
    shield: Shield = "v3"  # v4 has STEP on D5 and DIR on D2
    pulse_us: Annotated[Number, Field(ge=0.1, le=20)] = 2  # the least, both high and low
    direction_setup_us: Annotated[Number, Field(ge=0, le=1000)] = 5
    enable_delay_ms: Annotated[Number, Field(ge=0, le=2000)] = 0  # from motor on to the first step
    invert_direction: bool = False  # false: DIR is high while moving away from home
    home_switch: Contact = "normally_open"
    limit_switch: Contact = "normally_open"  # also the setting for a stage that has none
    debounce_ms: Annotated[Number, Field(ge=0.1, le=50)] = 1
    heartbeat_timeout_s: Annotated[Number, Field(ge=0.2, le=60)] = 2
    trigger: bool = False  # A3 is wired to the receiver's trigger input


class SimulatedBoard(Section):
    """The settings that the simulated board's wiring calls for. Null: those that it is given."""

    invert_direction: bool | None = None
    shield: Shield | None = None
