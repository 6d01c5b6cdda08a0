"""What a user may say about a table that the file does not."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class TableOptions:
    """x is the position or speed; y is what was measured there. None leaves it to the file."""

    x_column: str | None = None  # a heading, or a number from 1
    x_unit: str | None = None
    y_column: str | None = None
    y_unit: str | None = None
    sheet: str | None = None  # a name, or a number from 1
    decimal: str | None = None  # "." or ","
    encoding: str | None = None
    block: int | None = None  # of a scan with a `block` column; None is the last
    where: Mapping[str, str | float] | None = None  # other columns' values, such as {"y_mm": 40}
    origin_mm: float | None = None  # the scan's position that is the stage's 0


NO_OPTIONS = TableOptions()
