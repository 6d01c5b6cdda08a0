"""A column beside x and y: what its heading says of it, and the lines that its values form."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...physics.units import Array, BoolArray, IntArray
from . import groups
from .columns import column_label
from .headings import Heading
from .numbers import Cell, is_missing, lone_value, parse_numeral
from .roles import STATISTICS

# These count, date or describe a reading, and change nothing that is measured.
_BYSTANDERS = (
    "run repeat repetition rep trial pass take attempt iteration iter index idx count "
    "time timestamp date datetime elapsed duration clock epoch unix utc t "
    "direction dir operator humidity rh pressure"
)
_COUNTERS = "sample reading measurement"  # with numbers; with words, they name what was measured
_READINGS = f"noise floor snr efficiency {STATISTICS}"  # whatever their unit
_TEMPERATURES = "temperature temp temperatur ambient celsius degc deg_c"
_DRIFT_DEGREES = 15
# These are set on purpose, so even lines that look alike are no repeats.
_CHOICES = (
    "band channel ch antenna ant port element polarization polarisation pol ssid bssid mac beacon "
    "microstep microsteps microstepping driver"
)
_SETTINGS = (
    f"{_CHOICES} y z height frequency freq angle azimuth elevation theta phi tx supply voltage "
    "current mode load motor"
)
_NUMBERING = "id no nr number index idx name address tx rx wifi"  # as in `rx_antenna_id`
OUTCOMES = "stall stalled slipped skipped lost missed fail failed ok passed held success result"
_WIDEST_LINE_M = 0.015  # how far a hand or a tracker may stray from one line


@dataclass(frozen=True)
class SideColumn:
    index: int
    heading: Heading
    cells: list[Cell]

    @property
    def label(self) -> str:
        return column_label(self.index, self.heading)

    @property
    def is_setting(self) -> bool:
        is_named = self.heading.unit is not None or self.heading.says(_SETTINGS)
        return is_named and not self.heading.says(_TEMPERATURES)

    @property
    def is_bystander(self) -> bool:
        spread = float(np.ptp(self.codes))
        if self.heading.says(_TEMPERATURES):
            return spread < _DRIFT_DEGREES
        if self.heading.says(_READINGS) or spread <= self._jitter:
            return True
        counts = self.heading.says(_COUNTERS) and self.is_numeric
        return not self.is_setting and (counts or self.heading.says(_BYSTANDERS))

    @cached_property
    def codes(self) -> Array:
        """Its numbers, or a number for each text. A blank takes the value above it."""
        texts: dict[str, int] = {}
        by_cell = {
            cell: lone_value(cell) if self.is_numeric else texts.setdefault(_key(cell), len(texts))
            for cell in dict.fromkeys(self.cells)
            if not is_missing(cell)
        }
        codes = np.array([by_cell.get(cell, math.nan) for cell in self.cells], dtype=float)
        if not (known := np.flatnonzero(np.isfinite(codes))).size:
            return np.zeros(len(codes))
        above = np.searchsorted(known, np.arange(len(codes)), "right") - 1
        return codes[known[above.clip(0)]]

    @property
    def is_unknown(self) -> BoolArray:
        """The rows that lack a value, unless the column only ever shows where its value changes."""
        known = [cell for cell in self.cells if not is_missing(cell)]
        is_merged = all(one != other for one, other in pairwise(known))
        is_merged = is_merged and 2 * len(known) <= len(self.cells)
        return np.array([not is_merged and is_missing(cell) for cell in self.cells], dtype=bool)

    def lines(self, x: Array, sites: IntArray) -> IntArray | None:
        """Each row's line, if this column was swept along with x."""
        equal, close = groups.split_at(self.codes, self._jitter / 6), self.clusters
        if groups.form_a_grid(equal, sites):
            return equal
        is_swept = groups.form_a_grid(close, sites) or groups.follow_in_turn(close, x)
        return close if is_swept or self._differs_within(sites) or self._is_mixed(sites) else None

    @cached_property
    def clusters(self) -> IntArray:
        """A label for each row, shared by the readings of one value."""
        if self._is_choice or not self.is_numeric or self.heading.says(OUTCOMES):
            return groups.equal_groups(self.codes)
        close = groups.close_groups(self.codes)
        if not self._jitter:
            return close
        return groups.equal_groups(close + groups.split_at(self.codes, 8 * self._jitter))

    def values(self, lines: IntArray) -> list[str]:
        """One for each line, as the user would type it."""
        if not self.is_numeric:
            return [str(self.cells[rows[0]]) for rows in groups.members(lines)]
        return [f"{np.median(self.codes[rows]):.12g}" for rows in groups.members(lines)]

    def has(self, wanted: str, lines: IntArray) -> BoolArray:
        """The rows on the line with this value, or within a range such as `38..42`."""
        low, is_range, high = wanted.partition("..")
        if is_range and self.is_numeric:
            return (self._in_own_unit(low) <= self.codes) & (self.codes <= self._in_own_unit(high))
        row = self._row_with(wanted, lines)
        return lines == (-1 if row is None else lines[row])

    def _row_with(self, wanted: str, lines: IntArray) -> int | None:
        if not self.is_numeric:
            return next(
                (i for i, cell in enumerate(self.cells) if _key(cell) == _key(wanted)), None
            )
        value = self._in_own_unit(wanted)
        distances = abs(self.codes - value)
        slack = max(self._jitter, groups.spans(lines, self.codes).max(), 1e-9 * abs(value))
        if distances.min() <= slack:
            return int(distances.argmin())
        return next((i for i, cell in enumerate(self.cells) if _may_mean(cell, value)), None)

    @cached_property
    def is_numeric(self) -> bool:
        return all(is_missing(cell) or not math.isnan(lone_value(cell)) for cell in set(self.cells))

    @property
    def _is_choice(self) -> bool:
        """Its values name things, so no two of them are alike."""
        is_all = set(self.heading.name) <= {*_CHOICES.split(), *_NUMBERING.split()}
        return is_all and self.heading.says(_CHOICES) and not self.heading.units

    @property
    def _jitter(self) -> float:
        """How far readings of one setting may differ, for the quantities where that is known."""
        if (unit := self.heading.unit) is None or not self.is_numeric:
            return 0
        size = abs(self.codes).max()
        by_quantity = {"length": 4e-4 / unit.size, "frequency": 1e-5 * size, "voltage": 0.03 * size}
        return by_quantity.get(unit.quantity, 0)

    def _differs_within(self, sites: IntArray) -> bool:
        """However ragged the grid, most sites with several rows show settings far apart."""
        ranges = groups.spans(sites, self.codes)[np.bincount(sites) > 1]
        least = max(4 * self._jitter, np.ptp(self.codes) / 4)
        return bool(self._jitter and len(ranges) > 1 and np.median(ranges) > least)

    def _is_mixed(self, sites: IntArray) -> bool:
        """With no grid at all, a setting still differs within a site or hops about along x."""
        unit = self.heading.unit
        if self._is_choice:
            least = 0
        elif unit and self._jitter and unit.quantity != "voltage":  # which sags with the load
            least = _WIDEST_LINE_M / unit.size if unit.quantity == "length" else 4 * self._jitter
        else:
            return False
        whole = np.ptp(self.codes)
        path = abs(np.diff(self.codes[np.argsort(sites, kind="stable")])).sum()
        in_a_site = groups.spans(sites, self.codes).max()
        return bool(in_a_site > max(least, whole / 4) or path > 3 * whole > 3 * least)

    def _in_own_unit(self, text: str) -> float:
        """`5.8 GHz` is 5800 under a heading in MHz."""
        text = text.strip()
        numeral, own = parse_numeral(text), self.heading.unit
        if numeral is None or numeral.unit is None or own is None:
            return lone_value(text)
        is_alike = numeral.unit.quantity == own.quantity
        return lone_value(text) * numeral.unit.size / own.size if is_alike else math.nan


def _may_mean(cell: Cell, value: float) -> bool:
    """As `2,412` may mean 2412."""
    numeral = parse_numeral(str(cell))
    return numeral is not None and any(math.isclose(numeral.value(m), value) for m in numeral.marks)


def _key(cell: Cell) -> str:
    return str(cell).removesuffix(".0").casefold()
