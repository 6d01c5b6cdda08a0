"""What a fit may vary, what is believed of it beforehand, and where to start looking."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from ...physics.motor import Motor, pull_out_torque
from ...physics.units import Array, Floats
from .data import Series

BOUND = math.log(1e5)  # how far an unknown may stray from its prior
WINDING_SPREAD = 0.2
WINDING_SPREAD_FOR_TABLES = (
    1.0  # real curves bend these values, to make up for what the model lacks
)
FRICTION_SPREAD = 0.4
LOSS_SPREAD = 0.5
GUESS_SPREAD = 1.2
GUESSED_LOSS_SHARE = 0.1  # of the peak, at the top speed


class Prior(NamedTuple):
    """A log-normal belief. Those of one family are doubted together, if one proves far off."""

    centre: float
    spread: float
    family: Literal["nameplate", "guesses"]


@dataclass(frozen=True, eq=False)
class Model:
    """The data, and one choice of unknowns. Each unknown is log(value / its prior's centre).

    The voltage stays at the nameplate's: scaling it, with the windings, changes no curve.
    """

    nameplate: Motor
    friction_nm: float
    data: tuple[Series, ...]
    priors: dict[str, Prior]

    @cached_property
    def centres(self) -> Array:
        return np.array([prior.centre for prior in self.priors.values()])

    @cached_property
    def spreads(self) -> Array:
        return np.array([prior.spread for prior in self.priors.values()])

    @cached_property
    def rows(self) -> dict[str, slice]:
        """Where each quantity's points, all the points, and the priors lie among the residuals."""
        first, last, count = self.data[0], self.data[-1], sum(map(len, self.data))
        return {
            first.quantity: slice(0, len(first)),
            last.quantity: slice(count - len(last), count),
            "points": slice(0, count),
            "priors": slice(count, count + len(self.priors)),
        }

    def motors(self, x: Array) -> tuple[Motor, Floats]:
        """A motor and its friction, with arrays for values, which broadcast against speeds."""
        columns = np.moveaxis(self.centres * np.exp(x), -1, 0)[..., None]
        return self._assemble(dict(zip(self.priors, columns, strict=True)))

    def motor(self, x: Array) -> tuple[Motor, float]:
        values = (self.centres * np.exp(x)).tolist()
        return self._assemble(dict(zip(self.priors, values, strict=True)))

    def residuals(self, x: Array) -> Array:
        """In standard errors: a row for each point, one for each prior, and two of common sense."""
        motor, friction_nm = self.motors(x)
        misses = [(s.predicted(motor, friction_nm) - s.value) / s.sigma for s in self.data]
        sense = np.zeros((*x.shape[:-1], 2))
        if (table := self.data[-1]).quantity == "torque":
            sense[..., :1] = _overshoot_at_rest(motor, table)
        if "friction_nm" in self.priors:
            sense[..., 1:] = _shortfall_at_speed(motor, friction_nm, self.data[0])
        return np.concatenate([*misses, x / self.spreads, sense], axis=-1)

    def scattered_starts(self, count: int, random: np.random.Generator) -> Array:
        """Curves of every shape, scaled to the data, for when the nameplate is no guide."""
        series, volts = self.data[-1], self.nameplate.voltage_v
        poles = 1 if self.nameplate.model == "paper" else self.nameplate.rotor_teeth
        top_omega = poles * series.top_rad_s

        def between(low: float, high: float) -> Array:
            return np.exp(random.uniform(math.log(low), math.log(high), count))

        flux_wb = volts / (top_omega * between(0.2, 8))
        amps = series.peak * between(0.8, 1.3) / (self.nameplate.rotor_teeth * flux_wb)
        chopped = between(0.03, 1) if "current_limit_a" in self.priors else 1.0
        if series.quantity == "power":
            amps = series.peak * between(0.2, 1.5) / (volts * chopped)
            amps *= 4 / self.nameplate.rotor_teeth if self.nameplate.model == "paper" else 1
        ohms = volts * chopped / amps
        drawn = {
            "flux_wb": flux_wb,
            "resistance_ohm": ohms,
            "inductance_h": ohms / (top_omega * chopped * between(0.1, 4)),
            "current_limit_a": amps,
        }
        values = [drawn.get(name, p.centre * between(0.3, 3)) for name, p in self.priors.items()]
        return np.clip(np.log(np.column_stack(values) / self.centres), -BOUND, BOUND)

    def _assemble(self, values: dict[str, Any]) -> tuple[Motor, Any]:
        friction_nm = values.pop("friction_nm", self.friction_nm)
        return replace(self.nameplate, **values), friction_nm


def candidate_models(
    nameplate: Motor, friction_nm: float, data: tuple[Series, ...]
) -> Iterator[Model]:
    """The motor as its nameplate describes it, then with losses or a chopper that it omits."""
    draws_power = nameplate.model != "paper" and data[0].quantity == "power"
    losses = _guessed_losses(nameplate, data, draws_power)
    spread = WINDING_SPREAD_FOR_TABLES if data[-1].quantity == "torque" else WINDING_SPREAD
    stated = _stated_priors(nameplate, spread, list(losses))
    if draws_power:
        guess = Prior(0.005 * float(pull_out_torque(nameplate, 0.0)), 2.0, "guesses")
        stated["friction_nm"] = (
            Prior(friction_nm, FRICTION_SPREAD, "nameplate") if friction_nm else guess
        )
    yield Model(nameplate, friction_nm, data, stated)
    omitted = {name: prior for name, prior in losses.items() if name not in stated}
    if omitted:
        yield Model(nameplate, friction_nm, data, stated | omitted)
    if nameplate.current_limit_a is None:
        amps = 0.5 * nameplate.voltage_v / nameplate.resistance_ohm
        chopper = {"current_limit_a": Prior(amps, GUESS_SPREAD, "nameplate")}
        yield Model(nameplate, friction_nm, data, stated | omitted | chopper)


def _overshoot_at_rest(motor: Motor, table: Series) -> Array:
    """Torque levels off at low speed. Without this, a sparse table may be read as 1/speed."""
    spread = 0.08 + 1.5 * table.speed_rad_s[0] / table.top_rad_s
    return np.log(pull_out_torque(motor, 0.0) / table.peak) / spread


def _shortfall_at_speed(motor: Motor, friction_nm: Floats, power: Series) -> Array:
    """The motor carried its load at every speed at which its power was read."""
    return 10 * np.maximum(1 - pull_out_torque(motor, power.top_rad_s) / friction_nm, 0.0)


def _stated_priors(nameplate: Motor, spread: float, losses: list[str]) -> dict[str, Prior]:
    windings = ["flux_wb", "resistance_ohm", "inductance_h", "current_limit_a"]
    priors = {name: Prior(getattr(nameplate, name), spread, "nameplate") for name in windings}
    priors |= {name: Prior(getattr(nameplate, name), LOSS_SPREAD, "nameplate") for name in losses}
    return {name: prior for name, prior in priors.items() if prior.centre}


def _guessed_losses(
    nameplate: Motor, data: tuple[Series, ...], draws_power: bool
) -> dict[str, Prior]:
    """The losses that these data can show, each at a size that is common in real motors."""
    first, last = data[0], data[-1]
    peak_nm = last.peak if last.quantity == "torque" else 0.2 * last.peak / last.top_rad_s
    sizes = {"drag_nm_s": peak_nm / last.top_rad_s}
    if draws_power:
        sizes["hysteresis_loss_nm"] = first.peak / first.top_rad_s
        sizes["eddy_loss_nm_s"] = first.peak / first.top_rad_s**2
    return {
        name: Prior(GUESSED_LOSS_SHARE * size, GUESS_SPREAD, "guesses")
        for name, size in sizes.items()
    }
