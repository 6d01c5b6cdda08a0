"""Settings of the VISA instruments, under `devices`."""

from .base import Decibels, OneLine, Positive, Section


class Instrument(Section):
    profile: OneLine  # a shipped profile's name, or the path of a YAML file
    resource: OneLine  # a VISA resource name, or `sim`


class MotorMeter(Instrument):
    aperture_s: Positive | None = None  # null: the profile's own


class RfMeter(Instrument):
    gain_db: Decibels = 0  # in front of the sensor
    aperture_s: Positive | None = None


class Generator(Instrument):
    gain_db: Decibels = 0  # between the generator and the antenna
