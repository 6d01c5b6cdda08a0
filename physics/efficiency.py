"""Energy efficiency of one block, in bit/Hz/J, and the transmit power that maximises it."""

import numpy as np

from .units import Array, Floats


def efficiency(snr_per_w: Floats, power_w: Floats, overhead_w: Floats) -> Array:
    """log2(1 + aP)/(P + c), with a = |h|²/σ² and c = P_s + E/(T − τ)."""
    return np.log1p(snr_per_w * power_w) / np.log(2) / (power_w + overhead_w)
