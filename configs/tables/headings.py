"""Taking a column's heading apart into its name and its unit."""

import re
import unicodedata
from dataclasses import dataclass
from itertools import pairwise

from .units import Unit, unit_named, words_in

_BRACKETED = re.compile(r"[(\[{<]([^()\[\]{}<>]*)[)\]}>]")
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{3})(?=[A-Z])")
_MULTIPLIER = re.compile(r"(?<![^\W_])[x×*]\s*(10|0[.,])|[×*]\s*\d|10\s*(\^|\*\*)|\b1e[-+−]?\d")
_AFTERTHOUGHTS = {"avg", "average", "mean", "meas", "measured", "raw"}
# Directly before a unit, these make it another one: kN·m is no length, and dB µW no power.
_UNIT_PART = re.compile(r"k|kn|un|kgf?|lbf?|db|micro|milli|centi|kilo|per|10+|\?")
_LONGEST_UNIT_WORDS = 4
_LONGEST_HEADING = 200


@dataclass(frozen=True)
class Heading:
    text: str
    name: tuple[str, ...]  # its words, without the unit
    units: tuple[Unit, ...]  # more than one if it contradicts itself

    @property
    def unit(self) -> Unit | None:
        return self.units[0] if len(self.units) == 1 else None

    def says(self, words: str) -> bool:
        """Whether its name has one of these words, or pairs_of_words."""
        return not {*self.name, *map("_".join, pairwise(self.name))}.isdisjoint(words.split())


def parse_heading(text: str) -> Heading:
    """Understands `Torque (N·cm)`, `torque_ncm`, `Torque / N cm`, `TorqueNcm` and the like."""
    text = " ".join(text[:_LONGEST_HEADING].split())
    plain = unicodedata.normalize("NFKC", text)
    asides = [part for aside in _BRACKETED.findall(plain) for part in re.split("[,;@]", aside)]
    bracketed = [unit for aside in asides if (unit := _unit_in_aside(aside))]
    name, trailing = _split_off_unit(words_in(_CAMEL_HUMP.sub(" ", _BRACKETED.sub(" ", plain))))
    if trailing and bracketed and not _contradicts(trailing, bracketed[0]):
        name, trailing = words_in(_BRACKETED.sub(" ", plain)), None  # the symbol in `M (N·m)`
    remarks = [word for aside in asides if not _unit_in_aside(aside) for word in words_in(aside)]
    units = [] if _MULTIPLIER.search(plain.lower()) else [*bracketed, trailing]
    return Heading(text, (*name, *remarks), tuple(dict.fromkeys(filter(None, units))))


def _contradicts(one: Unit, other: Unit) -> bool:
    same_kind = one.quantity == other.quantity or (one.is_decibels and other.is_decibels)
    return same_kind and one.symbol != "inch"  # as in `Position in [mm]`


def _unit_in_aside(aside: str) -> Unit | None:
    return unit_named(aside) or unit_named(aside.strip().lower().removeprefix("in "))


def _split_off_unit(words: list[str]) -> tuple[list[str], Unit | None]:
    """The longest unit that the words end in, or end in but for a word like `mean`."""
    for start in range(max(len(words) - _LONGEST_UNIT_WORDS, 0), len(words)):
        if unit := unit_named(" ".join(words[start:])):
            name = words[:start]
            return (words, None) if name and _UNIT_PART.fullmatch(name[-1]) else (name, unit)
    if len(words) > 1 and (words[-1] in _AFTERTHOUGHTS or words[-1].isdigit()):
        name, unit = _split_off_unit(words[:-1])
        return [*name, words[-1]], unit
    return words, None
