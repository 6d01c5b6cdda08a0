"""Settings of a network analyser, and of its simulation."""

from typing import Annotated

from pydantic import Field

from .base import Decibels, Number, Section
from .instruments import Instrument

Degrees = Annotated[Number, Field(ge=0, le=3600)]


class Analyser(Instrument):
    timeout_s: Annotated[Number, Field(ge=0.01, le=60)] = 5  # a preset takes some seconds
    aperture_s: Annotated[Number, Field(ge=1e-5, le=0.1)] = 0.01  # of a reading at rest
    gain_db: Decibels = 0  # in front of its second port


class SimulatedAnalyser(Section):
    """How the simulated analyser differs from one just switched on, on stiff cables."""

    left_set: bool = False  # as an earlier user left it: averaging, offsets, triggers, a limit
    level_error_db: Decibels = 0  # of its uncorrected S21
    cable_bend_deg: Degrees = 0  # how far the moving cable turns the phase, back and forth
    cable_scatter_deg: Degrees = 0  # and by how much that differs after each move
