"""Choosing, from a table's headings, the column that plays a role, and its unit."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..errors import InputError
from .headings import Heading, parse_heading
from .units import UNITS, Quantity, Unit, unit_named, words_in

# A column with one of these words tells about another column's values.
_STATISTICS = "std stdev stddev sd sigma stderr err error uncertainty deviation ripple tolerance"


@dataclass(frozen=True)
class Role:
    """One of the two columns that a reader needs."""

    axis: str  # x or y, as in the options
    noun: str
    quantities: tuple[Quantity, ...]
    names: tuple[str, ...]  # groups of words that name such a column, the surest group first
    impostors: str = ""  # words, or pairs_of_words, that name something else in the same unit

    @property
    def unit_symbols(self) -> str:
        return ", ".join(unit.symbol for unit in UNITS if unit.quantity in self.quantities)

    def takes(self, unit: Unit | None) -> bool:
        return unit is not None and unit.quantity in self.quantities


@dataclass(frozen=True)
class Request:
    """A role, with what the user said about it."""

    role: Role
    column: str | None
    unit_text: str | None

    @property
    def unit(self) -> Unit | None:
        return unit_named(self.unit_text) if self.unit_text else None

    def check(self) -> None:
        if self.unit_text is not None and not self.role.takes(self.unit):
            raise InputError(
                f"`--{self.role.axis}-unit {self.unit_text}` is no unit of {self.role.noun}. "
                f"Choose from: {self.role.unit_symbols}."
            )


@dataclass(frozen=True)
class Column:
    index: int
    heading: Heading
    unit: Unit
    notes: tuple[str, ...]

    @property
    def label(self) -> str:
        return _label(self.index, self.heading)


class ColumnError(Exception):
    """The headings do not settle a column; whoever catches this knows their line."""


class UnknownColumnError(ColumnError):
    """No heading comes close, so the row may not be the header at all."""


def choose_columns(
    headings: Sequence[Heading], x: Request, y: Request, cell_units: Sequence[Unit | None]
) -> tuple[Column, Column]:
    """`cell_units` are those typed beside the first row's numbers."""
    x_found, y_found = _candidates(headings, x), _candidates(headings, y)
    if len(headings) == 2:  # with its unit given, a column needs no name
        x_found = x_found or ([1 if y_found == [0] else 0] if x.unit else [])
        y_found = y_found or ([0 if x_found == [1] else 1] if y.unit else [])
    for request, found in ((x, x_found), (y, y_found)):
        if not found:
            raise UnknownColumnError(_no_column(headings, request.role))
    if x_found == y_found:
        raise UnknownColumnError(f"one column cannot be both {x.role.noun} and {y.role.noun}.")
    return _settle(headings, x_found, x, cell_units), _settle(headings, y_found, y, cell_units)


def _candidates(headings: Sequence[Heading], request: Request) -> list[int]:
    if request.column is not None:
        return _named(headings, str(request.column), request.role)
    ranks = [_rank(heading, request) for heading in headings]
    best = max(filter(None, ranks), default=None)
    return [index for index, rank in enumerate(ranks) if rank and rank == best]


def _rank(heading: Heading, request: Request) -> tuple[bool, int, bool] | None:
    """Higher is surer: first by the unit that the user gave, then by name, then by unit."""
    role = request.role
    words = {*heading.name, *map("_".join, pairwise(heading.name))}
    if words & {*_STATISTICS.split(), *role.impostors.split()}:
        return None
    groups = [index for index, names in enumerate(role.names) if words & set(names.split())]
    has_unit = any(map(role.takes, heading.units))
    if not groups and not has_unit:
        return None
    quantities = {unit.quantity for unit in (request.unit, heading.unit) if unit}
    return len(quantities) < 2, -min(groups, default=len(role.names) + bool(words)), has_unit


def _named(headings: Sequence[Heading], wanted: str, role: Role) -> list[int]:
    words, name = words_in(wanted), parse_heading(wanted).name
    whole = [i for i, heading in enumerate(headings) if words_in(heading.text) == words]
    by_name = [i for i, heading in enumerate(headings) if heading.name == name == tuple(words)]
    by_number = [i for i in range(len(headings)) if str(i + 1) == wanted.strip()]
    if found := (whole or by_name or by_number) if words else []:
        return found
    raise UnknownColumnError(
        f"`--{role.axis}-column {wanted}` matches none of {_listed(headings)}. "
        f"Give a heading, or a number from 1 to {len(headings)}."
    )


def _settle(
    headings: Sequence[Heading], found: list[int], request: Request, units: Sequence[Unit | None]
) -> Column:
    index, notes = _break_tie(headings, found, request)
    heading = headings[index]
    stated = heading.unit if heading.units else units[index]
    unit = request.unit or stated
    if unit is None or not request.role.takes(unit):
        raise ColumnError(_no_unit(_label(index, heading), heading, request.role))
    if stated not in (None, unit):
        notes.append(f"Read {_label(index, heading)} in {unit.symbol}, as the option says.")
    return Column(index, heading, unit, tuple(notes))


def _break_tie(
    headings: Sequence[Heading], found: list[int], request: Request
) -> tuple[int, list[str]]:
    """One name in several units is one measurement. Anything else is for the user to choose."""
    if len(found) == 1:
        return found[0], []
    role, by_unit = request.role, {headings[index].unit: index for index in found}
    labels = " and ".join(_label(index, headings[index]) for index in found[:6])
    if len(by_unit) < len(found) or len({headings[index].name for index in found}) > 1:
        raise ColumnError(
            f"{labels} could each be the {role.noun}. Choose one with `--{role.axis}-column`."
        )
    index = next((by_unit[u] for u in (request.unit, *UNITS) if u and u in by_unit), found[0])
    return index, [f"Of {labels}, read {_label(index, headings[index])}."]


def _no_column(headings: Sequence[Heading], role: Role) -> str:
    flags = f"`--{role.axis}-column` and `--{role.axis}-unit` ({role.unit_symbols})"
    if not any(heading.text for heading in headings):
        return (
            f"no header above these numbers says which is the {role.noun}, or its unit. "
            f"Add one, or give {flags}."
        )
    hint = _code_page_hint(headings)
    return f"none of {_listed(headings)} names the {role.noun}. Give {flags}.{hint}"


def _code_page_hint(headings: Sequence[Heading]) -> str:
    is_plain = all(heading.text.isascii() for heading in headings)
    return "" if is_plain else " If the heading looks garbled, give `--encoding`."


def _no_unit(label: str, heading: Heading, role: Role) -> str:
    given = " and ".join(unit.symbol for unit in heading.units)
    problem = f"is given in both {given}" if heading.units[1:] else f"names no unit of {role.noun}"
    return (
        f"{label} {problem}. Put one in the header or give `--{role.axis}-unit` "
        f"({role.unit_symbols}); `--{role.axis}-column` picks another column."
    ) + _code_page_hint([heading])


def _label(index: int, heading: Heading) -> str:
    return f"`{heading.text}`" if heading.text else f"column {index + 1}"


def _listed(headings: Sequence[Heading]) -> str:
    labels = [_label(index, heading) for index, heading in enumerate(headings)]
    return ", ".join(labels[:12]) + (", …" if labels[12:] else "")
