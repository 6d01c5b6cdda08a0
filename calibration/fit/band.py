"""The band that should hold the true torque: noise, rival models, and what every model lacks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...physics.motor import Motor, pull_out_torque, stall_speed
from ...physics.units import Array, Floats
from .misfit import Misfit, runs
from .priors import WINDING_SPREAD, draws_power
from .result import CURVE_SPEEDS
from .search import Solutions, resample

FARTHEST_REACH = 3.0  # of the curve, in top speeds measured; many motors never stall on paper
WIDEST_USEFUL_BAND = 0.1  # RMS to either side, as a share of the holding torque
TORQUE_PER_MISFIT = {"torque": 2.0, "power": 3.0}  # the band's width, in RMS misfits
# Of the holding torque, what supply power cannot show: small losses, microsteps, the decay mode.
UNSEEN_SHARE = {"sine": 0.01, "clipped": 0.02}
CLIPPED_POWER_ERROR = 0.03  # of the model's equations, against a motor integrated in time
# Of the holding torque, what detent and microsteps may cost at low speed. Windings on a voltage
# damp the rotor's resonance; windings whose current is held do not.
RIPPLE_SHARES, AT_HEADROOMS = (0.1, 0.3), (1.0, 1.4)
RIPPLE_REACH = 0.3  # of the curve's speeds; above, the rotor's inertia smooths the ripple


class Band(NamedTuple):
    speed_rad_s: Array
    torque_nm: Array
    low_nm: Array
    high_nm: Array

    @property
    def is_narrow(self) -> bool:
        width_nm = np.sqrt(np.mean((self.high_nm - self.low_nm) ** 2)) / 2
        return bool(width_nm <= WIDEST_USEFUL_BAND * self.torque_nm[0])

    def lowered(self, by_nm: Floats) -> "Band":
        return self._replace(low_nm=np.maximum(self.low_nm - by_nm, 0.0))


def plausible_values(fit: Solutions) -> Array:
    """Draws of the unknowns. They allow for the error of a clipped drive's equations."""
    model = fit.model
    inexact = model.nameplate.waveform == "clipped" and draws_power(model.nameplate, model.data)
    return resample(fit.allowing(CLIPPED_POWER_ERROR) if inexact else fit)


def model_band(fits: Sequence[Solutions], draws: Array, misfits: Sequence[Misfit]) -> Band:
    """Where the smooth curve lies. `draws` are of the first fit, which is the best."""
    best = fits[0]
    motor, friction_nm = best.motor
    top_rad_s = max(misfit.series.top_rad_s for misfit in misfits)
    end_rad_s = np.clip(stall_speed(motor, friction_nm), top_rad_s, FARTHEST_REACH * top_rad_s)
    speeds = np.linspace(0.0, end_rad_s, CURVE_SPEEDS)
    rivals_nm = np.array([pull_out_torque(fit.motor[0], speeds) for fit in fits])
    torque_nm = rivals_nm[0]
    drawn_nm = pull_out_torque(best.model.motors(draws)[0], speeds)
    noise_nm = _student_factor(best) * _spread_each_way(drawn_nm - torque_nm)
    below_nm, above_nm = np.hypot(noise_nm, _lacking_share(motor, misfits[-1]) * torque_nm[0])
    doubt = _doubt_of_nameplate(best)
    low_nm = np.clip(rivals_nm.min(axis=0) - below_nm, 0.0, torque_nm / doubt)
    high_nm = np.maximum(rivals_nm.max(axis=0) + above_nm, torque_nm * doubt)
    return Band(speeds, torque_nm, low_nm, high_nm)


def with_ripple(band: Band, motor: Motor) -> Band:
    """Lowered at low speed, where detent and microsteps cost torque but no power."""
    fading = np.maximum(1 - (band.speed_rad_s / (RIPPLE_REACH * band.speed_rad_s[-1])) ** 2, 0.0)
    share = np.interp(headroom(motor), AT_HEADROOMS, RIPPLE_SHARES)
    return band.lowered(share * band.torque_nm[0] * fading)


def with_dips(band: Band, table: Misfit) -> Band:
    """Lowered by the depth of each dip in a torque table, over all of the dip's speeds."""
    for rows, (start, end) in zip(runs(table.in_dip), table.dips_rad_s(), strict=True):
        inside = (start < band.speed_rad_s) & (band.speed_rad_s < end)
        band = band.lowered(-table.residual[rows].min() * inside)
    return band


def chopper_hides_torque(motor: Motor) -> bool:
    """Whether a chopper, not the load, sets the current that a supply meter sees at most speeds."""
    return motor.model != "paper" and headroom(motor) > 2


def headroom(motor: Motor) -> float:
    """The voltage, over what the current limit needs at rest; 0 without a limit."""
    return motor.voltage_v / ((motor.current_limit_a or np.inf) * motor.resistance_ohm)


def _lacking_share(motor: Motor, misfit: Misfit) -> float:
    """Of the holding torque, judged by how far the model misses the data that decide it."""
    quantity = misfit.series.quantity
    unseen = UNSEEN_SHARE[motor.waveform] if quantity == "power" and motor.model != "paper" else 0.0
    return unseen + TORQUE_PER_MISFIT[quantity] * misfit.share_beyond_noise


def _spread_each_way(offsets: Array) -> Array:
    """Standard deviations below and above, which differ where the data bound only one side."""
    sides = np.array([np.minimum(offsets, 0.0), np.maximum(offsets, 0.0)])
    return np.sqrt(2 * np.mean(sides**2, axis=1))


def _student_factor(fit: Solutions) -> float:
    """Standard deviations to 95%: more than 1.96, since the scatter is itself an estimate."""
    from scipy.special import stdtrit

    return float(stdtrit(fit.freedom[0, fit.model.rows["points"].stop - 1], 0.975))


def _doubt_of_nameplate(fit: Solutions) -> float:
    """The band's least width, as a factor. A hidden torque takes its scale from the nameplate,
    so it is in doubt by as much as the nameplate has proved wrong elsewhere."""
    rows = fit.model.rows
    if "torque" in rows or not chopper_hides_torque(fit.motor[0]):
        return 1.0
    excess = np.sqrt(fit.variances[0, rows["priors"].start]) - 1
    return float(np.exp(np.clip(2 * WINDING_SPREAD * excess, 0.0, 3.0)))
