"""Energy efficiency of one block, in bit/Hz/J, and the transmit power that maximises it.

Throughout, `snr_per_w` is a = |h|²/σ² and `overhead_w` is c = P_s + E/(T − τ).
"""

import math

import numpy as np

from .units import Array, Floats

LN2 = math.log(2)
TINY = 1e-300
# Below this a·c the first guess is good to 1e-11, and Newton's steps would only add rounding.
GUESS_SUFFICES = 1e-10


def efficiency(snr_per_w: Floats, power_w: Floats, overhead_w: Floats) -> Array:
    """log2(1 + aP)/(P + c)."""
    return np.log1p(snr_per_w * power_w) / LN2 / (power_w + overhead_w)


def best_power_w(snr_per_w: Floats, overhead_w: Floats, low_w: float, high_w: float) -> Array:
    """The most efficient power between two limits; the lower limit where there is no signal.

    The best SNR x = aP solves (1 + x)·ln(1 + x) − x = ac. Its closed form takes the Lambert
    function of (ac − 1)/e, which loses a small ac to rounding. Three Newton steps (which are
    Dinkelbach's) from a close guess give eleven digits for any ac, and are faster.
    """
    ac = snr_per_w * overhead_w
    guess = np.sqrt(2 * ac) + ac / (3 + np.log1p(ac) / 2)
    snr = guess + TINY
    for _ in range(3):
        snr = np.maximum((snr + ac) / np.log1p(snr) - 1, TINY)
    snr = np.where(ac < GUESS_SUFFICES, guess, snr)
    return np.clip(snr / np.maximum(snr_per_w, TINY), low_w, high_w)


def best_of_one(
    snr_per_w: float, overhead_w: float, low_w: float, high_w: float
) -> tuple[float, float]:
    """`best_power_w` and its efficiency in plain floats, free of NumPy's cost for each call."""
    ac = snr_per_w * overhead_w
    snr = math.sqrt(2 * ac) + ac / (3 + math.log1p(ac) / 2)
    if ac >= GUESS_SUFFICES:
        snr = (snr + ac) / math.log1p(snr) - 1
        snr = (snr + ac) / math.log1p(snr) - 1
        snr = (snr + ac) / math.log1p(snr) - 1
    power_w = snr / snr_per_w if snr_per_w else 0.0
    power_w = low_w if power_w < low_w else high_w if power_w > high_w else power_w
    return power_w, math.log1p(snr_per_w * power_w) / LN2 / (power_w + overhead_w)


def least_snr_per_w(target: Floats, overhead_w: Floats, low_w: float, high_w: float) -> Array:
    """The smallest a that can reach a positive target efficiency; infinite if it overflows.

    With η in nats, that is the least (exp(η(P + c)) − 1)/P. There y = ηP = 1 − exp(−y − ηc).
    """
    eta = target * LN2
    eta_c = eta * overhead_w
    y = np.sqrt(-np.expm1(-2 * eta_c))
    for _ in range(3):
        y = y + (y + (fall := np.expm1(-y - eta_c))) / fall
    power_w = np.clip(y / eta, low_w, high_w)
    with np.errstate(over="ignore"):
        return np.expm1(eta * power_w + eta_c) / power_w
