"""What a fit may vary, what is believed of it beforehand, and where to start looking."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from ...physics.motor import Motor, pull_out_torque
from ...physics.ringing import is_chopped
from ...physics.units import Array, Floats
from .data import Series

BOUND = math.log(1e5)  # how far an unknown may stray from its prior
CHECKS = 3  # rows of the residuals: the torque at rest, at the stall, and at the top speed
STALL_BEYOND_SEARCH = 1.015  # a trial stroke spends some torque on its ramps
STALL_SPREAD = 0.025
GRAVEST_STALL_MISS = 4.0  # standard errors
UNSTABLE_STALL_MISS = 2.0  # the same for a chopper, which often loses steps with torque to spare


class Prior(NamedTuple):
    """A log-normal belief. Those of one family are doubted together, if one proves far off."""

    centre: float
    spread: float
    family: Literal["nameplate", "guesses"]


@dataclass(frozen=True, eq=False)
class Model:
    """The data, and one choice of unknowns. Each unknown is log(value / its prior's centre).

    The voltage stays at the nameplate's, as the data cannot tell it from the windings.
    """

    nameplate: Motor
    friction_nm: float
    data: tuple[Series, ...]
    priors: dict[str, Prior]
    stall_rad_s: float | None  # where a search found it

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
        """In standard errors: a row for each point, one for each prior, and the CHECKS."""
        motor, friction_nm = self.motors(x)
        misses = [(s.predicted(motor, friction_nm) - s.value) / s.sigma for s in self.data]
        checks = np.zeros((*x.shape[:-1], CHECKS))
        if (table := self.data[-1]).quantity == "torque":
            checks[..., :1] = _overshoot_at_rest(motor, table)
        if "friction_nm" in self.priors:
            checks[..., 1:] = self._against_friction(motor, friction_nm)
        return np.concatenate([*misses, x / self.spreads, checks], axis=-1)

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

    def _against_friction(self, motor: Motor, friction_nm: Floats) -> Array:
        """The motor stalls where the search found, and not at a speed where its power was read."""
        top_rad_s = self.data[0].top_rad_s
        stall_rad_s = STALL_BEYOND_SEARCH * (self.stall_rad_s or top_rad_s)
        speeds = np.array([(1 - STALL_SPREAD) * stall_rad_s, stall_rad_s, top_rad_s])
        slower, at_stall, at_top = np.moveaxis(pull_out_torque(motor, speeds) / friction_nm, -1, 0)
        miss = (at_stall - 1) / (np.abs(slower - at_stall) + 1e-3)
        # A resonance may have stopped the search early, so a miss counts only so far.
        may_be_unstable = is_chopped(self.nameplate) & (miss > 0)
        gravest = np.where(may_be_unstable, UNSTABLE_STALL_MISS, GRAVEST_STALL_MISS)
        miss = np.tanh(miss / gravest) * (gravest if self.stall_rad_s else 0)
        return np.stack([miss, 10 * np.maximum(1 - at_top, 0.0)], axis=-1)

    def _assemble(self, values: dict[str, Any]) -> tuple[Motor, Any]:
        friction_nm = values.pop("friction_nm", self.friction_nm)
        return replace(self.nameplate, **values), friction_nm


def _overshoot_at_rest(motor: Motor, table: Series) -> Array:
    """Torque levels off at low speed. Without this, a sparse table may be read as 1/speed."""
    spread = 0.08 + 1.5 * table.speed_rad_s[0] / table.top_rad_s
    return np.log(pull_out_torque(motor, 0.0) / table.peak) / spread
