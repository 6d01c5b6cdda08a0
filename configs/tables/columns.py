"""Choosing, from a table's headings, the column that plays a role, and its unit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from .headings import Heading, parse_heading
from .roles import Request, Role
from .units import UNITS, Unit, unit_named, words_in


@dataclass(frozen=True)
class Column:
    index: int
    heading: Heading
    role: Role
    unit: Unit
    notes: tuple[str, ...]

    @property
    def label(self) -> str:
        return column_label(self.index, self.heading)


class ColumnError(Exception):
    """The headings do not settle a column; whoever catches this knows their line."""


class UnknownColumnError(ColumnError):
    """No heading comes close, so the row may not be the header at all."""


def choose_columns(
    headings: Sequence[Heading], x: Request, y: Request, cell_units: Sequence[Unit | None]
) -> tuple[Column, Column, Column | None]:
    """x, y and y's partner. `cell_units` are those typed beside the first row's numbers."""
    y = _or_stand_in(headings, y)
    x_found, y_found = _candidates(headings, x), _candidates(headings, y)
    if len(headings) == 2:  # with its unit given, a column needs no name
        x_found = x_found or ([1 if y_found == [0] else 0] if x.unit else [])
        y_found = y_found or ([0 if x_found == [1] else 1] if y.unit else [])
    for request, found in ((x, x_found), (y, y_found)):
        if not found:
            raise UnknownColumnError(_no_column(headings, request.role))
    if x_found == y_found:
        raise UnknownColumnError(f"one column cannot be both {x.role.noun} and {y.role.noun}.")
    partner = None
    if y.role.partner:
        request = Request(y.role.partner)
        partner = _settle(headings, _candidates(headings, request), request, cell_units)
    x_column = _settle(headings, x_found, x, cell_units)
    return x_column, _settle(headings, y_found, y, cell_units), partner


def columns_named(headings: Sequence[Heading], wanted: str) -> list[int]:
    """By the whole heading, by its name without the unit, or by number."""
    words, name = words_in(wanted), parse_heading(wanted).name
    whole = [i for i, heading in enumerate(headings) if words_in(heading.text) == words]
    by_name = [
        i
        for i, heading in enumerate(headings)
        if heading.name == name == tuple(words) or words_in(heading.text.partition("(")[0]) == words
    ]
    by_number = [i for i in range(len(headings)) if str(i + 1) == wanted.strip()]
    return (whole or by_name or by_number) if words else []


def no_such_column(headings: Sequence[Heading], option: str) -> str:
    return (
        f"`{option}` matches none of {_listed(headings)}. "
        f"Give a heading, or a number from 1 to {len(headings)}."
    )


def _or_stand_in(headings: Sequence[Heading], request: Request) -> Request:
    if request.unit:
        return request
    for role in (request.role, *request.role.stand_ins):
        trial = replace(request, role=role)
        is_whole = role.partner is None or _candidates(headings, Request(role.partner))
        if is_whole and any(trial.rank(headings[i]) for i in _candidates(headings, trial)):
            return trial
    return request


def _candidates(headings: Sequence[Heading], request: Request) -> list[int]:
    if request.column is None:
        ranks = [request.rank(heading) for heading in headings]
        best = max(filter(None, ranks), default=None)
        return [index for index, rank in enumerate(ranks) if rank and rank == best]
    if found := columns_named(headings, str(request.column)):
        return found
    option = f"--{request.role.axis}-column {request.column}"
    raise UnknownColumnError(no_such_column(headings, option))


def _settle(
    headings: Sequence[Heading], found: list[int], request: Request, units: Sequence[Unit | None]
) -> Column:
    index, notes = _break_tie(headings, found, request)
    heading = headings[index]
    stated = heading.unit if heading.units else units[index]
    unit = request.unit or stated or unit_named(request.role.implied_unit)
    if unit is None or not request.role.takes(unit):
        raise ColumnError(_no_unit(column_label(index, heading), heading, request.role))
    if stated not in (None, unit):
        notes.append(f"Read {column_label(index, heading)} in {unit.symbol}, as the option says.")
    return Column(index, heading, request.role, unit, tuple(notes))


def _break_tie(
    headings: Sequence[Heading], found: list[int], request: Request
) -> tuple[int, list[str]]:
    """One name in several units is one measurement. Anything else is for the user to choose."""
    if len(found) == 1:
        return found[0], []
    role, by_unit = request.role, {headings[index].unit: index for index in found}
    labels = " and ".join(column_label(index, headings[index]) for index in found[:6])
    if len(by_unit) < len(found) or len({headings[index].name for index in found}) > 1:
        advice = f"Choose one with `--{role.axis}-column`" if role.axis else "Keep only one"
        raise ColumnError(f"{labels} could each be the {role.noun}. {advice}.")
    index = next((by_unit[u] for u in (request.unit, *UNITS) if u and u in by_unit), found[0])
    return index, [f"Of {labels}, read {column_label(index, headings[index])}."]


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
    if role.axis is None:
        return f"{label} {problem}. Put one in the header ({role.unit_symbols})."
    return (
        f"{label} {problem}. Put one in the header or give `--{role.axis}-unit` "
        f"({role.unit_symbols}); `--{role.axis}-column` picks another column."
    ) + _code_page_hint([heading])


def column_label(index: int, heading: Heading) -> str:
    return f"`{heading.text}`" if heading.text else f"column {index + 1}"


def _listed(headings: Sequence[Heading]) -> str:
    labels = [column_label(index, heading) for index, heading in enumerate(headings)]
    return ", ".join(labels[:12]) + (", …" if labels[12:] else "")
