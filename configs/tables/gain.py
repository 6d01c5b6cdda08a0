"""A scan's measured column as the channel's power gain, whatever it was saved as."""

import re
import unicodedata
from dataclasses import replace

import numpy as np

from ...physics.units import dbm_to_w
from ..errors import InputError
from .columns import Column
from .roles import Role
from .table import Table

_LOSS_WORDS = "loss pathloss"
_MAGNITUDE_WORDS = "magnitude mag linmag mlin amplitude amplitud ampl abs modulus betrag"
_GAIN_WORDS = f"gain s transmission magnitude mag h {_LOSS_WORDS}"  # s as in S21
_IMPOSTORS = (
    "tx ptx transmit transmitted probe source generator noise floor snr sinr reference ref "
    "amp amplifier lna attenuator attenuation cable return motor supply s_11 s_22 phase"
)
_REAL_WORDS, _IMAGINARY_WORDS = "re real", "im imag imaginary"

_IMAGINARY = Role(
    None, "imaginary part", ("gain",), (_IMAGINARY_WORDS,), f"{_IMPOSTORS} s_12", implied_unit="V/V"
)
_REAL = replace(_IMAGINARY, noun="real part", names=(_REAL_WORDS,), partner=_IMAGINARY)
_MAGNITUDE = Role(
    "y",
    "gain",
    ("gain",),
    names=("s_21 s_12 h", _MAGNITUDE_WORDS),
    impostors=f"{_IMPOSTORS} {_REAL_WORDS} {_IMAGINARY_WORDS} deg degrees rad angle ang arg",
    implied_unit="linear",
)
LEVEL = Role(
    "y",
    "gain or received power",
    ("gain", "power"),
    names=("gain power pwr rssi rss rsrp rx prx received level signal loss pathloss", "p pr"),
    impostors=f"{_IMPOSTORS} {_REAL_WORDS} {_IMAGINARY_WORDS}",
    stand_ins=(_REAL, _MAGNITUDE),
)


def as_gain(table: Table, probe_power_dbm: float) -> Table:
    """A column of power is taken as received while `probe_power_dbm` was sent."""
    column = table.header.y
    if table.header.partner and table.partner is not None:
        note = f"Took {column.label} and {table.header.partner.label} as a complex amplitude."
        return replace(table, y=table.y**2 + table.partner**2).noting(note)
    if column.role is _MAGNITUDE and not column.heading.units:
        advice = "Give `--y-unit`, such as dB."
        table.refuse((table.y < 0) | (table.y > 1), f"{column.label} names no unit. {advice}")
    table = table.without_negative_values()
    if column.unit.quantity == "power":
        return replace(table, y=table.y / dbm_to_w(probe_power_dbm))
    if _is_amplitude(table, column):
        table = replace(table, y=table.y**2).noting(f"Squared {column.label}, an amplitude ratio.")
    if column.heading.says(_LOSS_WORDS) and table.y.min(initial=np.inf) >= 1:
        return replace(table, y=1 / table.y).noting(f"Took {column.label} as the gain's inverse.")
    if column.unit.is_decibels and column.heading.name and not column.heading.says(_GAIN_WORDS):
        return table.noting(f"Took {column.label} as gain. If it is in dBm, give `--y-unit dBm`.")
    return table


def _is_amplitude(table: Table, column: Column) -> bool:
    if column.unit.symbol != "linear":
        return column.unit.symbol == "V/V"
    heading, text = column.heading, unicodedata.normalize("NFKC", column.heading.text).lower()
    if re.search(r"(\^|\*\*|\||\)|abs|mag) ?2(?!\d)|(?<![a-z])sq|squared", text):
        return False
    is_amplitude = "|" in text or heading.says(f"{_MAGNITUDE_WORDS} voltage field")
    is_power = heading.says("power pwr")
    if is_amplitude != is_power:
        return is_amplitude
    if not is_amplitude and heading.says(f"gain {_LOSS_WORDS}") and not heading.says("s_21 s_12"):
        return False
    raise InputError(
        f"{table.header.grid.source}: {column.label} does not say whether it is a ratio of "
        "amplitudes, as |S21| is, or of powers. Give `--y-unit V/V` for amplitudes, or "
        "`--y-unit W/W` for powers."
    )
