"""The units that a table may use, in their usual spellings."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from ...physics.units import Array

Quantity = Literal[
    "length",
    "speed",
    "step rate",
    "linear speed",
    "frequency",
    "torque",
    "power",
    "gain",
    "voltage",
    "current",
]

_GRAVITY_M_S2 = 9.80665
_POUND_FORCE_N = 0.45359237 * _GRAVITY_M_S2
_INCH_M = 0.0254


@dataclass(frozen=True)
class Unit:
    symbol: str
    quantity: Quantity
    size: float  # in SI units; for decibels, the size of 0 dB
    spellings: str = ""  # besides the symbol; without case, spaces or punctuation

    @property
    def is_decibels(self) -> bool:
        return self.symbol.startswith("dB")

    def to_si(self, values: Array) -> Array:
        with np.errstate(over="ignore"):
            return self.size * (10 ** (values / 10) if self.is_decibels else values)


UNITS = (
    Unit("m", "length", 1, "meter meters metre metres"),
    Unit("cm", "length", 1e-2, "centimeter centimeters centimetre centimetres"),
    Unit("mm", "length", 1e-3, "millimeter millimeters millimetre millimetres"),
    Unit("µm", "length", 1e-6, "micron microns micrometer micrometers micrometre micrometres"),
    Unit("inch", "length", _INCH_M, "in inches"),
    Unit("rpm", "speed", math.tau / 60, "rmin revmin revsmin revminute umin trmin 1min min1"),
    Unit("krpm", "speed", math.tau / 0.06),
    Unit("rev/s", "speed", math.tau, "rps rs revss revsec revssec revolutionssecond"),
    Unit("rad/s", "speed", 1, "radsec rads1 radianss radianssec radianssecond"),
    Unit("deg/s", "speed", math.pi / 180, "degsec degreess degreessecond"),
    Unit("steps/s", "step rate", 1, "steps stepsec stepssec stepssecond sps fullstepss"),
    Unit("pps", "step rate", 1, "pulsess pulsesec pulsessec pulsessecond"),
    Unit("half steps/s", "step rate", 0.5, "halfsteps halfstepsec halfstepssec"),
    Unit("kpps", "step rate", 1e3, "kstepss"),
    Unit("steps/min", "step rate", 1 / 60, "stepmin stepsminute"),
    Unit("microsteps/s", "step rate", 1, "microstepssec microstepssecond ustepss ustepssec"),
    Unit("m/s", "linear speed", 1, "ms1 meterssecond metressecond"),
    Unit("cm/s", "linear speed", 1e-2, "cmsec cms1"),
    Unit("mm/s", "linear speed", 1e-3, "mmsec mmsecond mms1 mmps"),
    Unit("µm/s", "linear speed", 1e-6, "umsec"),
    Unit("inch/s", "linear speed", _INCH_M, "ins insec inchsec inchess inchessec ips"),
    Unit("m/min", "linear speed", 1 / 60),
    Unit("cm/min", "linear speed", 1e-2 / 60),
    Unit("mm/min", "linear speed", 1e-3 / 60, "mmminute mmmin1"),
    Unit("inch/min", "linear speed", _INCH_M / 60, "inmin inchesmin ipm"),
    Unit("Hz", "frequency", 1),
    Unit("kHz", "frequency", 1e3),
    Unit("MHz", "frequency", 1e6),
    Unit("GHz", "frequency", 1e9),
    Unit("N·m", "torque", 1, "newtonmeter newtonmeters newtonmetre newtonmetres"),
    Unit("N·cm", "torque", 1e-2, "cnm"),
    Unit("mN·m", "torque", 1e-3, "nmm"),
    Unit("oz·in", "torque", _POUND_FORCE_N / 16 * _INCH_M, "ozfin inoz inozf ozinch ounceinch"),
    Unit("lb·in", "torque", _POUND_FORCE_N * _INCH_M, "lbfin inlb inlbf inlbs lbsin"),
    Unit("gf·cm", "torque", _GRAVITY_M_S2 * 1e-5, "gcm"),
    Unit("kgf·cm", "torque", _GRAVITY_M_S2 * 1e-2, "kgcm"),
    Unit("dB", "gain", 1, "decibel decibels"),
    Unit("linear", "gain", 1, "lin"),  # either of the next two
    Unit("W/W", "gain", 1, "mwmw"),
    Unit("V/V", "gain", 1),
    Unit("dBm", "power", 1e-3, "dbmw"),
    Unit("dBW", "power", 1),
    Unit("W", "power", 1, "watt watts"),
    Unit("mW", "power", 1e-3, "milliwatt milliwatts"),
    Unit("µW", "power", 1e-6, "microwatt microwatts"),
    Unit("nW", "power", 1e-9, "nanowatt nanowatts"),
    Unit("pW", "power", 1e-12, "picowatt picowatts"),
    Unit("V", "voltage", 1, "volt volts vdc"),
    Unit("mV", "voltage", 1e-3, "millivolt millivolts"),
    Unit("A", "current", 1, "amps ampere amperes"),
    Unit("mA", "current", 1e-3, "milliamp milliamps milliampere milliamperes"),
    Unit("µA", "current", 1e-6, "microamp microamps"),
)


def words_in(text: str) -> list[str]:
    """Runs of letters or digits, in lower case, with µ as u. A ? may be a µ that was lost."""
    plain = unicodedata.normalize("NFKC", text).casefold().replace("μ", "u").replace("°", " deg ")
    return re.findall(r"[^\W\d_]+|\d+|\?", plain.replace("\ufffd", "?"))


def _spelling(text: str) -> str:
    return "".join(word for word in words_in(text) if word not in ("per", "x"))


_BY_SPELLING = {
    spelling: unit
    for unit in UNITS
    for spelling in (_spelling(unit.symbol), *unit.spellings.split())
}


@lru_cache(maxsize=1024)
def unit_named(text: str) -> Unit | None:
    """The unit that the whole of `text` spells."""
    words = words_in(text)
    if words[:1] in (["x"], ["per"]) or words in (["steps"], ["revs"], ["ms"]):
        return None  # x multiplies only between two units; "steps" is not step/s, nor ms m/s
    return _BY_SPELLING.get(_spelling(text))
