"""Parsers for the arguments of SCPI commands, which refuse what an instrument would."""

import re
from collections.abc import Callable
from functools import cache

from .scpi import ScpiError, header_pattern

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,3})?)\s*([A-Z]*)")
_SUFFIXES = {"": 1, "HZ": 1, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "S": 1, "MS": 1e-3, "DBM": 1}
_SUFFIXES |= {"DB": 1, "PCT": 1}


def number(low: float, high: float) -> Callable[[str], float]:
    def parse(argument: str) -> float:
        if (end := {"MIN": low, "MAX": high}.get(argument.strip().upper())) is not None:
            return end
        match = _NUMBER.fullmatch(argument.strip().upper())
        if match is None or match[2] not in _SUFFIXES:
            raise ScpiError(-104, "Data type error")
        value = float(match[1]) * _SUFFIXES[match[2]]
        if not low <= value <= high:
            raise ScpiError(-222, "Data out of range")
        return value

    return parse


def one_of(*notations: str) -> Callable[[str], str]:
    """Gives the short form of the word that was sent."""

    def parse(argument: str) -> str:
        for notation in notations:
            if header_pattern(notation).fullmatch(argument.strip()):
                return re.sub("[a-z]", "", notation)
        raise ScpiError(-224, "Illegal parameter value")

    return parse


@cache
def switch(argument: str) -> bool:
    return one_of("ON", "1", "OFF", "0")(argument) in ("ON", "1")
