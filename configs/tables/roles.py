"""What a reader looks for in a table's headings, and how well a heading fits it."""

from dataclasses import dataclass

from ..errors import InputError
from .headings import Heading
from .units import UNITS, Quantity, Unit, unit_named

# A column with one of these words tells about another column's values.
STATISTICS = "std stdev stddev sd sigma stderr err error uncertainty deviation ripple tolerance"


@dataclass(frozen=True)
class Role:
    """A column that a reader needs."""

    axis: str | None  # x or y, as in the options; None if no option applies
    noun: str
    quantities: tuple[Quantity, ...]
    names: tuple[str, ...]  # groups of words that name such a column, the surest group first
    impostors: str = ""  # words, or pairs_of_words, that name something else in the same unit
    indirect: tuple[Quantity, ...] = ()  # these serve where no column has one of `quantities`
    implied_unit: str = ""  # of a heading that names none; such a column is found by name alone
    scatter: float = 0  # for x: how far two repeats at one x differ, as a share of their mean
    partner: "Role | None" = None  # the column that it must be combined with
    stand_ins: tuple["Role", ...] = ()  # tried in turn where no heading fits this role

    @property
    def unit_symbols(self) -> str:
        return ", ".join(unit.symbol for unit in UNITS if self.takes(unit))

    def takes(self, unit: Unit | None) -> bool:
        return unit is not None and unit.quantity in (*self.quantities, *self.indirect)


@dataclass(frozen=True)
class Request:
    """A role, with what the user said about it."""

    role: Role
    column: str | None = None
    unit_text: str | None = None

    @property
    def unit(self) -> Unit | None:
        return unit_named(self.unit_text) if self.unit_text else None

    def check(self) -> None:
        if self.unit_text is not None and not self.role.takes(self.unit):
            raise InputError(
                f"`--{self.role.axis}-unit {self.unit_text}` is no unit of {self.role.noun}. "
                f"Choose from: {self.role.unit_symbols}."
            )

    def rank(self, heading: Heading) -> tuple[bool, int, bool, bool] | None:
        """Higher is surer: first by the unit that the user gave, then by name, then by unit."""
        role = self.role
        if heading.says(f"{STATISTICS} {role.impostors}"):
            return None
        groups = [index for index, names in enumerate(role.names) if heading.says(names)]
        has_unit = any(map(role.takes, heading.units))
        if not groups and (role.implied_unit or not has_unit):
            return None
        quantities = {unit.quantity for unit in (self.unit, heading.unit) if unit}
        group = min(groups, default=len(role.names) + bool(heading.name))
        return len(quantities) < 2, -group, has_unit, quantities.isdisjoint(role.indirect)
