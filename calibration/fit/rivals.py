"""The models that might explain the data, and those of them that do."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...physics.motor import Motor
from .data import Series
from .model import Model
from .priors import Priors, draws_power, guessed_limit, guessed_losses, stated_priors
from .search import Solutions, glance, solve

# In −2·log probability. A sweep is of the configured motor. A table that is not is most likely
# of a chopper drive, and overlooking a chopper overstates the torque at low speed.
ADDITION_COST = {"power": 8.0, "torque": -4.0}
WAVEFORM_COST = {"clipped": 8.0, "sine": 16.0}  # against the config's word; most drivers clip
STILL_PLAUSIBLE = 12.0  # behind the best
NEAR_NAMEPLATE = 0.4  # as a logarithm


class Candidate(NamedTuple):
    model: Model
    cost: float
    can_hide: bool  # it may be true even where a simpler model fits without fault


def plausible_fits(
    nameplate: Motor, friction_nm: float, data: tuple[Series, ...], stall_rad_s: float | None
) -> list[Solutions]:
    """The best fit first, then the rivals that the data cannot rule out."""
    scores: dict[Solutions, float] = {}
    for model, cost, can_hide in _candidates(nameplate, friction_nm, data, stall_rad_s):
        best = min(scores, key=lambda fit: scores[fit], default=None)
        if best is None or not _is_faultless(best):
            fit = solve(model)
        elif can_hide:
            rough = glance(model, best)
            is_close = rough.surprise[0] + cost < scores[best] + STILL_PLAUSIBLE / 2
            fit = solve(model) if is_close else rough
        else:
            continue
        scores[fit] = fit.surprise[0] + cost
    ranked = sorted(scores, key=lambda fit: scores[fit])
    return [fit for fit in ranked if scores[fit] <= scores[ranked[0]] + STILL_PLAUSIBLE]


def _candidates(
    nameplate: Motor, friction_nm: float, data: tuple[Series, ...], stall_rad_s: float | None
) -> Iterator[Candidate]:
    """The motor as configured, then with losses, a current limit or a waveform that it omits."""
    stated = stated_priors(nameplate, friction_nm, data)
    losses = {n: prior for n, prior in guessed_losses(nameplate, data).items() if n not in stated}
    limit = {} if "current_limit_a" in stated else guessed_limit(nameplate)
    step, power_alone = ADDITION_COST[data[-1].quantity], data[-1].quantity == "power"

    def model(motor: Motor, added: Priors) -> Model:
        return Model(motor, friction_nm, data, stated | added, stall_rad_s)

    yield Candidate(model(nameplate, {}), 0.0, True)
    if losses:
        yield Candidate(model(nameplate, losses), step, power_alone)
    if limit:
        yield Candidate(model(nameplate, losses | limit), 2 * step if losses else step, False)
    if draws_power(nameplate, data):
        other = replace(nameplate, waveform="clipped" if nameplate.waveform == "sine" else "sine")
        cost = WAVEFORM_COST[other.waveform]
        yield Candidate(model(other, limit), cost, power_alone)
        if losses:
            yield Candidate(model(other, losses | limit), cost + step, False)


def _is_faultless(fit: Solutions) -> bool:
    """Whether the values lie near their priors, and the residuals are no more than noise."""
    model = fit.model
    quiet = all(
        fit.variances[0, model.rows[series.quantity]].max()
        < (0.7 if series.stated_sigma is None else 1.8)
        for series in model.data
    )
    return quiet and not fit.strays.any() and np.abs(fit.x).max() < NEAR_NAMEPLATE
