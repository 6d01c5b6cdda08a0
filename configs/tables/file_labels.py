"""The numbers in files' names and comments, as the columns of a table with a row for each file."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .headings import parse_heading
from .units import Unit, unit_named

_UNIT = r"(?:[ _]?(?P<unit>[mcuµμ]?m|inch|in|[kmg]?hz|deg|dbm?)(?![a-wäöü]))?"
# In a name, 12.5 may be 12p5 and -10 may be m10.
_IN_NAME = re.compile(
    r"(?P<sign>--?|neg_?|minus_?|plus_?|\+|(?:(?<![a-z])|(?<=(?<![a-z])[xyz]))[mnp])?"
    rf"(?P<digits>\d+(?:[.,p]\d+)?){_UNIT}"
)
_IN_COMMENT = re.compile(
    r"(?P<label>[^\W\d][\w ]{0,40}?(?:[(\[][^)\]]{1,10}[)\]])?)(?:\s*[=:]\s*|\s+)"
    rf"(?P<sign>[-−+]?)(?P<digits>\d+(?:[.,]\d+)?(?:e[-+]?\d+)?){_UNIT}(?![\d:/-])"
)
_SPLIT_BY_UNDERSCORE = re.compile(r"(\d+)_(\d+)(?=_?[mc]?m(?![a-w]))")
_NEGATIVE = ("-", "--", "−", "neg", "minus", "m", "n")


class _Number(NamedTuple):
    label: str
    sign: str
    size: float
    unit: Unit | None


def label_columns(
    names: Sequence[str], comments: Sequence[Sequence[str]]
) -> list[tuple[str, list[float]]]:
    """Headings and values, NaN where a file has none, of the numbers that vary between files."""
    from_names = _aligned([list(_in_name(name)) for name in _with_plain_numbers(names)])
    from_comments = _aligned([list(_in_comments(lines)) for lines in comments])
    columns: list[tuple[str, list[float]]] = []
    for numbers in [*map(_without_separators, from_names), *from_comments]:
        heading, values = _column(numbers)
        varies = len({value for value in values if not math.isnan(value)}) > 1
        if varies and not any(_say_the_same((heading, values), other) for other in columns):
            columns.append((heading, values))
    return columns


def tags_in(names: Sequence[str]) -> list[str]:
    """For each name, its words that most others lack, as the `h` in `x10mm_H`; else `plain`."""
    worded = [
        dict.fromkeys(re.findall(r"[^\W\d_]+", _IN_NAME.sub(" ", name)))
        for name in _with_plain_numbers(names)
    ]
    counts = Counter(word for words in worded for word in words)
    usual = {word for word, count in counts.items() if count > 0.8 * len(names)}
    return ["_".join(word for word in words if word not in usual) or "plain" for words in worded]


def _with_plain_numbers(names: Sequence[str]) -> list[str]:
    """`12_5mm` is 12.5 mm where the 12 varies more than the 5; `pos` is a sign beside `neg`."""
    names = [name.casefold() for name in names]
    if any(re.search(r"neg_?\d", name) for name in names):
        names = [re.sub(r"pos_?(?=\d)", "+", name) for name in names]
    pairs = [match.groups() for name in names if (match := _SPLIT_BY_UNDERSCORE.search(name))]
    wholes, parts = {whole for whole, _ in pairs}, {part for _, part in pairs}
    is_fraction = all(len(part) == 1 or part in ("00", "25", "50", "75") for part in parts)
    if is_fraction and len(wholes) > len(parts):
        return [_SPLIT_BY_UNDERSCORE.sub(r"\1.\2", name) for name in names]
    return names


def _in_name(name: str) -> Iterator[_Number]:
    start = 0
    for match in _IN_NAME.finditer(name):
        words = re.findall(r"[^\W\d_]+", name[start : match.start()])
        ends_in_unit = words and unit_named(words[-1])  # as in x_mm_12
        yield _number(" ".join(words[-2:] if ends_in_unit else words[-1:]), match)
        start = match.end()


def _in_comments(lines: Sequence[str]) -> Iterator[_Number]:
    for line in lines:
        for match in _IN_COMMENT.finditer(line.casefold()):
            yield _number(match["label"].strip(), match)


def _number(label: str, match: re.Match[str]) -> _Number:
    size = float(re.sub("[,p]", ".", match["digits"]))
    return _Number(label, (match["sign"] or "").rstrip("_"), size, unit_named(match["unit"] or ""))


def _aligned(files: list[list[_Number]]) -> list[list[_Number | None]]:
    """A column for each label that most files have, and for each further use of that label."""
    columns: dict[tuple[str, int], list[_Number | None]] = {}
    for row, numbers in enumerate(files):
        for index, number in enumerate(numbers):
            use = sum(earlier.label == number.label for earlier in numbers[:index])
            if (number.label, use) not in columns:
                columns[number.label, use] = [None for _ in files]
            columns[number.label, use][row] = number
    return [column for column in columns.values() if column.count(None) < len(files) / 2]


def _without_separators(numbers: list[_Number | None]) -> list[_Number | None]:
    """What stands before the number in every name, as in `scan-10mm`, is no minus."""
    signs = {number.sign for number in numbers if number}
    if len(signs) > 1 and signs != {"-", "--"}:
        return numbers
    return [one and one._replace(sign="-" if one.sign == "--" else "") for one in numbers]


def _column(numbers: list[_Number | None]) -> tuple[str, list[float]]:
    first = next(number for number in numbers if number)
    unit = next((number.unit for number in numbers if number and number.unit), None)
    heading = f"{first.label} ({unit.symbol})".strip() if unit else first.label
    return heading, [math.nan if number is None else _value(number, unit) for number in numbers]


def _value(number: _Number, unit: Unit | None) -> float:
    scale = number.unit.size / unit.size if number.unit and unit else 1
    return (-scale if number.sign in _NEGATIVE else scale) * number.size


def _say_the_same(*columns: tuple[str, list[float]]) -> bool:
    """A name may round the position that a comment gives in full."""
    units = [parse_heading(heading).unit for heading, _ in columns]
    if not all(unit and unit.quantity == "length" for unit in units):
        return False
    one, other = (
        [value * unit.size for value in values]
        for (_, values), unit in zip(columns, filter(None, units), strict=True)
    )
    return not any(abs(a - b) > 1e-4 for a, b in zip(one, other, strict=True))
