"""Power meters and signal generators, driven from YAML profiles."""

from typing import Literal

from ...configs.schema import Config
from ..interfaces import Clock, Link, PowerMeter, Transmitter
from .generator import SignalGenerator
from .meters import RfSensor, SupplyMeter

__all__ = ["open_generator", "open_meter"]


def open_meter(
    link: Link, clock: Clock, config: Config, role: Literal["motor_meter", "rf_meter"]
) -> PowerMeter:
    """Identify a meter and set it up. Its readings are watts at its own input."""
    return (RfSensor if role == "rf_meter" else SupplyMeter)(link, clock, config)


def open_generator(link: Link, clock: Clock, config: Config) -> Transmitter:
    """Identify a generator, turn its RF off, and tune it to the carrier."""
    return SignalGenerator(link, clock, config)
