"""Grouping a column's values, and how such groups lie along x; on bare arrays.

A site is the rows at one x, though a tracker's readings of it differ a little. A line is the rows
that share one value of another column.
"""

import numpy as np

from ...physics.units import Array, IntArray

_CLEAR_JUMP = 3  # a gap between clusters, over the widest gap within one
_FINEST_GAP = 1 / 50  # between clusters, as a share of the widest


def equal_groups(values: Array | IntArray) -> IntArray:
    """A label for each value, counted from the lowest."""
    return np.unique(values, return_inverse=True)[1]


def split_at(values: Array, gap: float) -> IntArray:
    """As `equal_groups`, but only a step of more than `gap` starts a new label."""
    distinct, labels = np.unique(values, return_inverse=True)
    return np.concatenate(([0], np.cumsum(np.diff(distinct) > gap)))[labels]


def close_groups(values: Array) -> IntArray:
    """As `equal_groups`, but values in tight clusters that stand well apart share a label."""
    distinct, labels = np.unique(values, return_inverse=True)
    gaps = np.diff(distinct)
    falling = np.sort(gaps)[::-1]
    jumps = falling[:-1] / falling[1:] * (falling[:-1] >= _FINEST_GAP * falling[:1])
    if jumps.max(initial=0) < _CLEAR_JUMP:
        return labels
    least_gap = falling[jumps.argmax()]
    clusters = np.concatenate(([0], np.cumsum(gaps >= least_gap)))
    return clusters[labels] if spans(clusters, distinct).max() < least_gap else labels


def sites_of(x: Array) -> IntArray:
    equal = equal_groups(x)
    if (np.bincount(equal) > 1).all():
        return equal
    close = close_groups(x)
    sizes = np.bincount(close)
    return close if len(sizes) > 2 and np.mean(sizes > 1) > 0.6 else equal


def members(labels: IntArray) -> list[IntArray]:
    """The rows of each group, in the file's order."""
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def spans(labels: IntArray, values: Array | IntArray) -> Array:
    """Within each group, from the least value to the greatest."""
    low, high = np.full(labels.max() + 1, np.inf), np.full(labels.max() + 1, -np.inf)
    np.minimum.at(low, labels, values.astype(float))
    np.maximum.at(high, labels, values.astype(float))
    return high - low


def form_a_grid(lines: IntArray, sites: IntArray) -> bool:
    """Each line visits nearly every site in its span, equally often, and shares them.

    A reading that flickers between a few values leaves holes, or visits unevenly.
    """
    width = sites.max() + 1
    crossings, visits = np.unique(lines * width + sites, return_counts=True)
    lengths = spans(lines, sites) + 1
    return bool(
        np.median(lengths) > 1
        and len(crossings) >= 0.85 * lengths.sum()
        and np.bincount(visits).max() >= 0.8 * len(crossings)
        and np.mean(np.bincount(crossings % width) > 1) >= 0.5
    )


def follow_in_turn(lines: IntArray, x: Array) -> bool:
    """Each line is one stretch of the file, and goes over ground that another covers."""
    lengths, whole = np.sort(spans(lines, x)), np.ptp(x)
    return bool(
        np.count_nonzero(np.diff(lines)) == lines.max() > 0
        and np.median(lengths) > 0.4 * whole
        and lengths.sum() - whole > 0.25 * lengths[-2] > 0
    )


def scatter(lines: IntArray, x: Array, y: Array) -> float:
    """The r.m.s. difference between the longest line and the others, as a share of the mean."""
    is_longest = lines == np.bincount(lines).argmax()
    order = np.argsort(x[is_longest])
    expected = np.interp(x[~is_longest], x[is_longest][order], y[is_longest][order])
    found = y[~is_longest]
    shares = 2 * (found - expected) / np.maximum(abs(found) + abs(expected), 1e-300)
    return float(np.sqrt(np.mean(shares**2)))
