"""Find the values and the strays with which one model explains the data best."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...physics.motor import Motor
from ...physics.units import Array, BoolArray
from .model import BOUND, CHECKS, Model
from .solver import curvature, linearise, minimise, student_loss

SCATTERED_STARTS = 400
KEPT_STARTS = 10
SAME_MINIMUM = 0.1  # starts that end this close in every unknown are followed only once
FINALISTS = 2
ROUNDS = 3
FEWEST_DRAWS = 48
SAME_WEIGHT = 0.2  # a round that changes no weight by more than this share is the last
SEARCH_SPREAD = 2.0  # the search widens every prior to this, so that a wrong one cannot trap it
STRAY_SIGMAS = 4.0
LEAST_STRAY = 0.06  # of the value; the model itself errs by a few percent
STRAY_CHANCE = 0.01

# How firmly each group's errors are known, as the number of points that this knowledge is worth.
STATED_SIGMA_WORTH = 5.0
TYPICAL_SIGMA_WORTH = {"power": 1.0, "torque": 3.0}
FAMILY_WORTH = {"nameplate": 3.0, "guesses": 30.0}


@dataclass(frozen=True, eq=False)
class Solutions:
    """A batch of fits of one model. The rows are those of `Model.residuals`.

    Rows come in groups: a series of points, or a family of priors. Each group's variance is
    estimated from its own residuals, so noisy data and a wrong nameplate both lose weight.
    """

    model: Model
    x: Array  # (batch, unknowns)
    variances: Array  # (batch, rows), as multiples of each row's nominal variance
    strays: BoolArray  # (batch, rows): points too far off to count

    @cached_property
    def motor(self) -> tuple[Motor, float]:
        """The first fit's motor, and its friction."""
        return self.model.motor(self.x[0])

    @property
    def weights(self) -> Array:
        return ~self.strays / self.variances

    @property
    def misses(self) -> Array:
        return self._linearised[0]

    @cached_property
    def fit_variances(self) -> Array:
        """How uncertain the fit itself is at each row."""
        slopes = self._linearised[1]
        return np.sum(slopes * np.linalg.solve(self._curvature, slopes), axis=1)

    @cached_property
    def freedom(self) -> Array:
        """The degrees of freedom behind each row's variance."""
        unspent = np.where(self.strays, 0.0, np.maximum(1 - self.fit_variances * self.weights, 0.0))
        return self._worth + self._group_sum(unspent)

    @cached_property
    def surprise(self) -> Array:
        """−2·log of the evidence for each fit, by Laplace's approximation. Lower is better."""
        kept = self.weights * self.misses**2 + np.log(self.variances)
        peaks = np.concatenate([series.peak / series.sigma for series in self.model.data])
        dropped = np.log(peaks**2 / (2 * np.pi * STRAY_CHANCE**2))  # anywhere up to the peak
        dropped = np.pad(dropped, (0, kept.shape[1] - len(peaks)))
        rescaled = self._worth * (1 / self.variances + np.log(self.variances) - 1)
        rows = np.where(self.strays, dropped, kept) + rescaled / self._same_group.sum(axis=0)
        occam = np.linalg.slogdet(self._curvature)[1] + 2 * np.log(self.model.spreads).sum()
        return rows.sum(axis=1) + occam

    def errors_without_priors(self) -> Array:
        """Each unknown's standard error if next to nothing were believed beforehand."""
        weights = self.weights
        weights[:, self.model.rows["priors"]] = (self.model.spreads / 10) ** 2
        covariance = np.linalg.inv(curvature(self._linearised[1], weights))
        return np.sqrt(np.abs(np.diagonal(covariance, axis1=1, axis2=2)))

    def best(self, count: int = 1) -> "Solutions":
        pick = self.surprise.argsort()[:count]
        return Solutions(self.model, self.x[pick], self.variances[pick], self.strays[pick])

    def reweighted(self) -> "Solutions":
        return replace(self, variances=self._scatter / self.freedom)

    def refitted(self) -> "Solutions":
        x = minimise(self.model.residuals, self.x, self.weights, bound=BOUND, steps=10)
        return replace(self, x=x)

    def allowing(self, share: float) -> "Solutions":
        """Refitted, with each power taken to be this share off the model besides its noise."""
        power, variances = self.model.data[0], self.variances.copy()
        variances[:, self.model.rows["power"]] += (share * power.value / power.sigma) ** 2
        return replace(self, variances=variances).refitted()

    def screened(self) -> "Solutions":
        """Judge each point by the fit and the scatter of all the others."""
        from scipy.special import stdtrit

        leverage = self.fit_variances / self.variances
        spread = np.where(self.strays, 1 + leverage, np.maximum(1 - leverage, 0.02))
        squares, kept = self.misses**2 / spread, ~self.strays
        freedom = np.maximum(self.freedom - kept, 1.0)
        others = np.maximum(self._scatter - kept * squares, self._worth) / freedom
        limit = np.maximum(stdtrit(freedom, 0.995), STRAY_SIGMAS)
        scores = np.sqrt(squares / others) / limit
        return replace(self, strays=_worst_points(self.model, self.misses, scores))

    @cached_property
    def _linearised(self) -> tuple[Array, Array]:
        return linearise(self.model.residuals, self.x)

    @cached_property
    def _curvature(self) -> Array:
        return curvature(self._linearised[1], self.weights)

    @property
    def _scatter(self) -> Array:
        return self._worth + self._group_sum(~self.strays * self.misses**2)

    @cached_property
    def _worth(self) -> Array:
        points = [
            TYPICAL_SIGMA_WORTH[series.quantity]
            if series.stated_sigma is None
            else STATED_SIGMA_WORTH
            for series in self.model.data
            for _ in range(len(series))
        ]
        priors = [FAMILY_WORTH[prior.family] for prior in self.model.priors.values()]
        return np.array([*points, *priors, *[1e6] * CHECKS])

    @cached_property
    def _same_group(self) -> BoolArray:
        points = [series.quantity for series in self.model.data for _ in range(len(series))]
        names = np.array(
            [*points, *(prior.family for prior in self.model.priors.values()), *[""] * CHECKS]
        )
        return names[:, None] == names

    def _group_sum(self, rows: Array) -> Array:
        return rows @ self._same_group


def resample(solution: Solutions) -> Array:
    """Unknowns refitted to data and priors shaken by their errors: draws from the posterior.

    Unlike a covariance matrix, this sees past the corners where a chopper takes over.
    """
    rows = solution.variances.shape[1]
    pairs = max(rows, FEWEST_DRAWS // 2)
    # Orthogonal shakes, in opposite pairs, give a linear model's covariance exactly.
    shakes = np.linalg.qr(np.random.default_rng(0).normal(size=(pairs, rows)))[0] * pairs**0.5
    targets = np.vstack([shakes, -shakes]) * np.sqrt(solution.variances)
    targets[:, -1] = 0.0  # that the motor ran is not in doubt
    starts = solution.x.repeat(2 * pairs, axis=0)
    residuals = solution.model.residuals
    return minimise(residuals, starts, solution.weights, bound=BOUND, steps=12, targets=targets)


def solve(model: Model) -> Solutions:
    """A batch of one."""
    solutions = _explore(model).reweighted().refitted().screened().best(FINALISTS)
    for _ in range(ROUNDS):
        before, solutions = solutions, solutions.reweighted().refitted().screened()
        if np.allclose(before.weights, solutions.weights, rtol=SAME_WEIGHT, atol=0):
            break
    return solutions.reweighted().refitted().best()


def glance(model: Model, near: Solutions) -> Solutions:
    """A rough fit at a fifth of the cost, from the nameplate and from another model's values."""
    known = dict(zip(near.model.priors, near.x[0], strict=True))
    starts = np.array(
        [
            [share * known[name] if name in known else guess for name in model.priors]
            for share in (0.0, 1.0)
            for guess in (-1.0, 0.0, 0.5, 1.0)
        ]
    )
    variances = np.ones((len(starts), model.rows["priors"].stop + CHECKS))
    rough = Solutions(model, starts, variances, np.zeros(variances.shape, dtype=bool))
    return rough.refitted().reweighted().best()


def _explore(model: Model) -> Solutions:
    """Descend from the nameplate and from the likeliest scattered starts, heedless of strays."""
    points = [np.minimum(series.sigma / series.typical_sigma, 1.0) for series in model.data]
    weights = np.concatenate([*points, model.spreads / SEARCH_SPREAD, np.ones(CHECKS)]) ** 2
    tails = np.where(np.arange(len(weights)) < model.rows["points"].stop, 2.0, 4.0)
    scattered = model.scattered_starts(SCATTERED_STARTS, np.random.default_rng(0))
    ranks = student_loss(weights * model.residuals(scattered) ** 2, tails).argsort()
    starts = np.vstack([np.zeros(len(model.priors)), scattered[ranks[:KEPT_STARTS]]])
    x = minimise(model.residuals, starts, weights, bound=BOUND, steps=20, tails=tails)
    x = x[np.sort(np.unique(np.round(x / SAME_MINIMUM), axis=0, return_index=True)[1])]
    misses = model.residuals(x)
    strays = _worst_points(model, misses, np.abs(misses) * np.sqrt(weights) / STRAY_SIGMAS)
    return Solutions(model, x, np.broadcast_to(1 / weights, misses.shape), strays)


def _worst_points(model: Model, misses: Array, scores: Array) -> BoolArray:
    """The points that score above 1, but never more than a quarter of a series."""
    flags = np.zeros(scores.shape, dtype=bool)
    for series in model.data:
        rows = model.rows[series.quantity]
        far = np.abs(misses[:, rows]) * series.sigma > LEAST_STRAY * np.abs(series.value)
        cut = np.sort(scores[:, rows])[:, [-1 - len(series) // 4]]
        flags[:, rows] = far & (scores[:, rows] > np.maximum(cut, 1.0))
    return flags
