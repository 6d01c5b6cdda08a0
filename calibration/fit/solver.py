"""Levenberg–Marquardt on a whole batch of small problems at once.

A fit solves a hundred of them. SciPy's solvers take one at a time, and spend most of it on
call overhead; here one NumPy call serves every problem and every column of its Jacobian.
"""

from collections.abc import Callable

import numpy as np

from ...physics.units import Array, Floats

Residuals = Callable[[Array], Array]  # (..., unknowns) to (..., rows)

GAUSSIAN = 1e9  # Student's t with this many degrees of freedom is plain least squares
NUDGE = 1e-6
LONGEST_STEP = 1.0
SETTLED = 1e-3  # a gain in χ² too small to matter


def linearise(residuals: Residuals, x: Array) -> tuple[Array, Array]:
    """Residuals (batch, rows), and their slopes (batch, unknowns, rows)."""
    nudges = NUDGE * np.eye(x.shape[1] + 1, x.shape[1], k=-1)
    values = residuals(x[:, None] + nudges)
    return values[:, 0], (values[:, 1:] - values[:, :1]) / NUDGE


def curvature(slopes: Array, weights: Array) -> Array:
    """JᵀWJ, kept invertible where the weights span more digits than a float has."""
    matrix = (slopes * weights[:, None]) @ slopes.mT
    return matrix * (1 + 1e-12 * np.eye(slopes.shape[1]))


def student_loss(squares: Array, tails: Floats) -> Array:
    return np.sum((tails + 1) * np.log1p(squares / tails), axis=-1)


def minimise(
    residuals: Residuals,
    starts: Array,
    weights: Array,
    *,
    bound: float,
    steps: int,
    targets: Floats = 0.0,
    tails: Floats = GAUSSIAN,
) -> Array:
    """From each start, bring the residuals to their targets, with all unknowns within ±bound."""
    x = starts.copy()
    misses, slopes = linearise(residuals, x)
    weights, targets = (
        np.broadcast_to(weights, misses.shape),
        np.broadcast_to(targets, misses.shape),
    )
    misses = misses - targets
    loss = student_loss(weights * misses**2, tails)
    damping = np.ones(len(x))
    for _ in range(steps):
        pull = weights * (tails + 1) / (tails + weights * misses**2)
        step, promised = _step(misses, slopes, pull, damping)
        if not len(busy := np.flatnonzero(promised >= SETTLED)):
            break
        trial = np.clip(x + step, -bound, bound)[busy]
        trial_misses, trial_slopes = linearise(residuals, trial)
        trial_misses = trial_misses - targets[busy]
        trial_loss = student_loss(weights[busy] * trial_misses**2, tails)
        better = trial_loss < loss[busy]
        moved = busy[better]
        x[moved], loss[moved] = trial[better], trial_loss[better]
        misses[moved], slopes[moved] = trial_misses[better], trial_slopes[better]
        damping[busy] *= np.where(better, 1 / 4, 8)
    return x


def _step(misses: Array, slopes: Array, weights: Array, damping: Array) -> tuple[Array, Array]:
    """The damped Gauss–Newton step, and the gain in χ² that it promises."""
    downhill = -slopes @ (weights * misses)[..., None]
    matrix = curvature(slopes, weights)
    stiffness = 1e-4 * damping * np.trace(matrix, axis1=1, axis2=2)
    step = np.linalg.solve(matrix + stiffness[:, None, None] * np.eye(slopes.shape[1]), downhill)
    length = np.abs(step).max(axis=1)
    return step[..., 0] / np.maximum(length / LONGEST_STEP, 1), np.sum(step * downhill, axis=(1, 2))
