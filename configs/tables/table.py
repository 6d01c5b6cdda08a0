"""A table once it is read: x and y in SI units, beside the cells of all its columns."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ...physics.units import Array, BoolArray, IntArray
from ..errors import InputError
from .header import Header
from .numbers import Cell


@dataclass(frozen=True)
class Table:
    header: Header
    row_numbers: IntArray
    x: Array
    y: Array
    partner: Array | None
    cells: list[list[Cell]]  # by column
    notes: tuple[str, ...]

    @property
    def is_ours(self) -> bool:
        """Written by a run, which sweeps nothing but x."""
        return self.header.index_of("format_version") is not None

    def column(self, name: str) -> list[Cell]:
        """Empty if the table has no such column."""
        index = self.header.index_of(name)
        return [] if index is None else self.cells[index]

    def only(self, rows: IntArray) -> Self:
        return replace(
            self,
            row_numbers=self.row_numbers[rows],
            x=self.x[rows],
            y=self.y[rows],
            partner=None if self.partner is None else self.partner[rows],
            cells=[[cells[row] for row in rows] for cells in self.cells],
        )

    def where(self, kept: BoolArray, note: str) -> Self:
        return self.only(np.flatnonzero(kept)).noting(note)

    def noting(self, note: str) -> Self:
        return replace(self, notes=(*self.notes, note))

    def refuse(self, is_wrong: BoolArray, problem: str) -> None:
        if is_wrong.any():
            raise InputError(f"{self.header.grid.place(self.row_numbers[is_wrong][0])}: {problem}")

    def without_negative_values(self) -> Self:
        """A zeroed sensor reads a little below zero; anything lower is a mistake."""
        column = self.header.y
        self.refuse(
            self.y < -0.05 * self.y.max(initial=0),
            f"{column.label} is negative, which it cannot be in {column.unit.symbol}. "
            "Check its sign and its unit (`--y-unit`).",
        )
        if not (count := np.count_nonzero(self.y < 0)):
            return self
        note = f"Took {count:,} slightly negative of the values under {column.label} as zero."
        return replace(self, y=np.maximum(self.y, 0)).noting(note)

    def curve(self) -> tuple[Array, Array, tuple[str, ...]]:
        """x rising, the mean of y wherever x is repeated, and the notes."""
        x, y = means(self.x, self.y)
        noun = self.header.x.role.noun
        if len(x) < 2:
            raise InputError(
                f"{self.header.grid.source} has values at {'only one' if len(x) else 'no'} {noun} "
                f"under {self.header.x.label}; it needs two or more. {' '.join(self.notes)}".strip()
            )
        if (y[np.searchsorted(x, self.x)] == self.y).all():
            return x, y, self.notes
        return x, y, (*self.notes, f"Averaged {len(self.y):,} rows at {len(x):,} {noun}s.")


def means(x: Array, y: Array) -> tuple[Array, Array]:
    """Each x once, rising, and the mean of its values; the rows' order changes no digit."""
    order = np.lexsort((y, x))
    y = y[order]
    distinct, starts, counts = np.unique(x[order], return_index=True, return_counts=True)
    excess = np.add.reduceat(y - np.repeat(y[starts], counts), starts)  # exact for equal values
    return distinct, y[starts] + excess / counts
