"""The points to fit: checked, sorted, and given a first guess of their errors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ...configs.errors import InputError
from ...physics.motor import (
    FASTEST_SHAFT_RAD_S,
    Motor,
    holding_power_range,
    pull_out_torque,
    supply_power,
)
from ...physics.units import Array, BoolArray, Floats

Quantity = Literal["power", "torque"]

UNITS: dict[Quantity, str] = {"power": "W", "torque": "N·m"}
FEWEST_SPEEDS = 4  # three combinations to fit, and one point more to judge them by
MOST_POINTS = 40  # of one quantity; more are condensed to this many
SLOWEST_TOP_RAD_S = 1e-3
PLAUSIBLE_PEAKS = (1e-7, 1e5)  # in W or N·m; far beyond any stepper on both sides
FINEST_SHARE = 1e-5  # of the peak; keeps a noiseless reading from weighing infinitely


class Points(NamedTuple):
    """Values against shaft speed. `sigma` is each value's standard error, where it is known."""

    speed_rad_s: Array
    value: Array
    sigma: Array | None = None


@dataclass(frozen=True, eq=False)
class Series:
    """Checked points of one quantity, in order of speed."""

    quantity: Quantity
    speed_rad_s: Array
    value: Array
    stated_sigma: Array | None

    @classmethod
    def checked(cls, quantity: Quantity, points: Points) -> "Series":
        rows = np.unique(_as_rows(quantity, points), axis=0)  # a repeated row is no new evidence
        sigma = None if points.sigma is None else rows[:, 2]
        series = cls(quantity, rows[:, 0], rows[:, 1], sigma)
        _check_speeds(series)
        _check_values(series)
        return series

    def __len__(self) -> int:
        return len(self.value)

    @property
    def top_rad_s(self) -> float:
        return float(self.speed_rad_s[-1])

    @cached_property
    def peak(self) -> float:
        """The largest value, unless that stands so far above the next that it may be a slip."""
        third, second, first = np.sort(self.value)[-3:]
        steepness = min(second / third, 2.0) ** 2  # a sparse table falls far from row to row
        return float(first if first <= 1.5 * steepness * second else second)

    @cached_property
    def typical_sigma(self) -> Array:
        """A meter errs by a share of its reading; a torque curve mostly by a share of its peak."""
        level = np.minimum(self.value, self.peak)
        if self.quantity == "power":
            return 0.01 * np.hypot(level, 0.15 * self.peak)
        return 0.015 * np.hypot(level, self.peak)

    @cached_property
    def sigma(self) -> Array:
        if self.stated_sigma is None:
            return self.typical_sigma
        return np.maximum(self.stated_sigma, FINEST_SHARE * self.peak)

    def predicted(self, motor: Motor, friction_nm: Floats) -> Array:
        if self.quantity == "torque":
            return pull_out_torque(motor, self.speed_rad_s)
        power_w = supply_power(motor, self.speed_rad_s, friction_nm)
        if motor.waveform == "sine" or motor.model == "paper":
            return power_w
        # Nobody knows on which microstep the motor rested.
        at_rest_w = np.clip(self.value, *holding_power_range(motor))
        return np.where(self.speed_rad_s == 0, at_rest_w, power_w)

    def smooth_line(self, speed_rad_s: Array) -> Array:
        """Through the points without overshoot, and level beyond them. No speed may repeat."""
        from scipy.interpolate import PchipInterpolator

        within = speed_rad_s.clip(self.speed_rad_s[0], self.top_rad_s)
        return PchipInterpolator(self.speed_rad_s, self.value)(within)

    def chosen(self, rows: BoolArray, values: Array) -> "Series":
        """Some of the rows, with other values for them."""
        sigma = None if self.stated_sigma is None else self.stated_sigma[rows]
        return Series(self.quantity, self.speed_rad_s[rows], values[rows], sigma)

    def condensed(self) -> "Series":
        """Medians of equal or neighbouring speeds. Past a few dozen points the model's own error
        rules, and counting each row as independent would shrink the band to nothing."""
        firsts = np.unique(self.speed_rad_s, return_index=True)[1]
        cuts = [group[0] for group in np.array_split(firsts, min(MOST_POINTS, len(firsts)))[1:]]

        def medians(column: Array) -> Array:
            return np.array([np.median(part) for part in np.split(column, cuts)])

        counts = np.diff([0, *cuts, len(self)])
        sigma = None if self.stated_sigma is None else medians(self.stated_sigma) / np.sqrt(counts)
        return Series(self.quantity, medians(self.speed_rad_s), medians(self.value), sigma)


def _as_rows(quantity: Quantity, points: Points) -> Array:
    columns = [np.asarray(column, dtype=np.float64) for column in points if column is not None]
    if any(column.shape != (columns[0].size,) for column in columns):
        sizes = " and ".join(str(column.size) for column in columns)
        raise InputError(f"the {quantity} data need flat columns of one length, but have {sizes}")
    rows = np.column_stack(columns)
    if len(broken := np.flatnonzero(~np.isfinite(rows).all(axis=1))):
        raise InputError(f"{quantity} point {broken[0] + 1} is not a finite number. Remove it.")
    return rows


def _check_speeds(series: Series) -> None:
    name, speeds = series.quantity, series.speed_rad_s
    if (count := len(np.unique(speeds))) < FEWEST_SPEEDS:
        raise InputError(
            f"a fit needs {name} at {FEWEST_SPEEDS} or more different speeds, but has {count}. "
            "Add points, from low speed to near the stall."
        )
    if speeds[0] < 0:
        raise InputError(
            f"the {name} data hold a negative speed, {speeds[0]:g} rad/s. "
            "Give speeds without their direction."
        )
    if not SLOWEST_TOP_RAD_S <= series.top_rad_s <= FASTEST_SHAFT_RAD_S:
        raise InputError(
            f"the {name} data end at {series.top_rad_s:g} rad/s, but a stepper's top speed lies "
            f"between {SLOWEST_TOP_RAD_S:g} and {FASTEST_SHAFT_RAD_S:g}. Check the unit of speed."
        )


def _check_values(series: Series) -> None:
    name, unit, values = series.quantity, UNITS[series.quantity], series.value
    if name == "torque" and values.min() < 0:
        raise InputError(
            f"the torque at {series.speed_rad_s[values.argmin()]:g} rad/s is {values.min():g} "
            f"{unit}, but pull-out torque is never negative. Check the column and its sign."
        )
    if (count := int(np.sum(values > 0))) < FEWEST_SPEEDS - 1:
        raise InputError(
            f"the {name} is above zero at only {count} of {len(series)} points, so there is no "
            "curve to fit. Check the column, or that the meter is on the motor's supply."
        )
    least, most = PLAUSIBLE_PEAKS
    if series.peak < least or np.abs(values).max() > most:
        extreme = series.peak if series.peak < least else values[np.abs(values).argmax()]
        raise InputError(f"a {name} of {extreme:g} {unit} is not a stepper's. Check the unit.")
    if series.stated_sigma is not None and not all(0 <= s <= most for s in series.stated_sigma):
        raise InputError(f"the {name}'s standard errors must lie between 0 and {most:g} {unit}")
