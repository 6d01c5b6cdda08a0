"""Numbers as they are typed around the world."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from .units import Unit, unit_named

Cell = str | float  # a workbook's numbers need no parsing

_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '’](?=[0-9]{3}))*+)"
    r"(?P<exponent>[eE][-+]?[0-9]+)?(?P<rest>.*)",
    re.DOTALL,
)
_AS_ASCII = {
    **dict.fromkeys(map(ord, "−‐‑‒–—"), "-"),
    **dict.fromkeys(map(ord, "\u200b\u200e\u200f"), ""),  # invisible
    **{code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)},  # full-width forms
}
_WELL_FORMED = {
    mark: re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}([{group} '’][0-9]{{3}})+)([{mark}][0-9]*)?")
    for mark, group in (".,", ",.")
}
_TO_PLAIN = {mark: str.maketrans(mark, ".", group + " '’") for mark, group in (".,", ",.")}
_TO_SHAPE = str.maketrans("23456789", "11111111")  # a column has many numbers but few shapes
_LONGEST_CELL = 200
_SETTINGS = ("voltage", "current", "frequency")
_NO_VALUE = re.compile(r"|[-−–—?]+|[-+−]?(nan|inf|infinity|∞)|n/?a|none|null|#[a-z/0]+[!?]?", re.I)


class Numeral(NamedTuple):
    """A number as written, before it is known which mark is the decimal one."""

    sign: str
    digits: str
    exponent: str
    unit: Unit | None
    marks: str  # the decimal marks under which it makes sense

    def value(self, mark: str) -> float:
        return float(self.sign + self.digits.translate(_TO_PLAIN[mark]) + self.exponent)

    @property
    def is_ambiguous(self) -> bool:
        """True of 1,234 and of 1.234."""
        return len(self.marks) == 2 and ("." in self.digits or "," in self.digits)


def parse_numeral(text: str) -> Numeral | None:
    if not text.isascii():
        text = " ".join(text.translate(_AS_ASCII).split())
    match = _NUMBER.fullmatch(text[:_LONGEST_CELL])
    if not match:
        return None
    sign, digits, exponent, rest = match.groups("")
    rest = rest.partition("#")[0].strip()
    unit = unit_named(rest) if rest[:1].isalpha() else None
    marks = _possible_marks(digits.translate(_TO_SHAPE))
    if exponent and len(marks) == 2:  # nobody groups the thousands of 1.000e-04
        marks = "".join(mark for mark in marks if mark in digits) or marks
    return Numeral(sign, digits, exponent, unit, marks) if marks and (unit or not rest) else None


@lru_cache(maxsize=1024)
def _possible_marks(shape: str) -> str:
    return "".join(mark for mark, form in _WELL_FORMED.items() if form.fullmatch(shape))


def lone_value(cell: Cell) -> float:
    """A cell read by itself, where one mark alone is the decimal one. NaN for text."""
    if not isinstance(cell, str):
        return cell
    numeral = parse_numeral(cell)
    if numeral is None:
        return math.nan
    return numeral.value(numeral.marks[-1 if "," in numeral.digits else 0])


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or parse_numeral(cell) is not None


def is_missing(cell: Cell) -> bool:
    """Empty, or one of the ways to write that there is no value."""
    return isinstance(cell, str) and _NO_VALUE.fullmatch(cell) is not None


def is_data(cells: Sequence[Cell]) -> bool:
    """Whether a row holds at least two numbers, other than headings such as `24 V`."""
    numbers = filter(_is_value, cells)
    return next(numbers, None) is not None and next(numbers, None) is not None


def _is_value(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return True
    numeral = parse_numeral(cell)
    return numeral is not None and not (numeral.unit and numeral.unit.quantity in _SETTINGS)
