"""Settings of the VISA instruments, under `devices`."""

from typing import Annotated, Literal

from pydantic import Field

from .base import Baud, Decibels, Number, OneLine, Positive, Section, Whole


class Instrument(Section):
    profile: OneLine  # a shipped profile's name, or the path of a YAML file
    resource: OneLine  # a VISA resource name, or `sim`
    timeout_s: Annotated[Number, Field(ge=0.01, le=60)] = 2  # for a reply, once it is due
    baud: Baud = 9600  # of an ASRL resource


class Meter(Instrument):
    aperture_s: Positive | None = None  # average at least this long; null: the profile's own
    channel: Annotated[Whole, Field(ge=1, le=100)] = 1


class MotorMeter(Meter):
    pass


class RfMeter(Meter):
    gain_db: Decibels = 0  # in front of the sensor
    zero: bool = True  # false keeps the zero that the sensor has


class Generator(Instrument):
    gain_db: Decibels = 0  # between the generator and the antenna


class SimulatedInstrument(Section):
    """How a simulated instrument differs from the usual one."""

    model: OneLine | None = None  # of its family; of a meter with a plug-in sensor, the sensor
    left: tuple[OneLine, ...] = ()  # the commands that an earlier user sent it
    terminator: Literal["\n", "\0", ""] = "\n"  # what its firmware wants after a command
    max_dbm: Decibels = 30  # where a generator's options let it end


class SimulatedInstruments(Section):
    motor_meter: SimulatedInstrument = SimulatedInstrument()
    rf_meter: SimulatedInstrument = SimulatedInstrument()
    transmitter: SimulatedInstrument = SimulatedInstrument()
    vna: SimulatedInstrument = SimulatedInstrument()

    def of(self, role: str) -> SimulatedInstrument:
        return dict(self)[role]
