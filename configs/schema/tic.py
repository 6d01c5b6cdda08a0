"""Settings of a Pololu Tic, under `devices.stage.tic`."""

from typing import Annotated

from pydantic import Field

from .base import Section, Whole


class TicSettings(Section):
    # Null speaks the compact protocol, which every Tic on the line obeys.
    device_number: Annotated[Whole, Field(ge=0, le=127)] | None = None


class SimulatedTic(Section):
    """How the simulated Tic differs from one that is set up as the manual says."""

    automatic_homing: bool = False
    reversed_motor: bool = False  # reverse leads away from the home switch
