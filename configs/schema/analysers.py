"""Settings of a network analyser, and of its simulation."""

from .base import Section


class SimulatedAnalyser(Section):
    """How the simulated analyser differs from a calibrated one on stiff cables."""
