"""The two policies that moving with care has to beat."""

import math

import numpy as np

from .situation import Situation

READINGS_PER_WAVELENGTH = 5  # the gain holds no wave finer than half a wavelength
RIDGE = 1e-3  # keeps the interpolation from following noise


def fixed(now: Situation) -> float:
    """Never move."""
    return now.position_mm


def scan(now: Situation) -> float:
    """Read the whole stage in every block, from the nearer end, and go to the best spot."""
    positions_mm, (first_mm, _) = now.positions_mm, now.readings[0]
    hops = math.ceil(READINGS_PER_WAVELENGTH * positions_mm[-1] / now.wavelength_mm)
    steps = np.linspace(0, len(positions_mm) - 1, 2 if now.reads_on_the_way else hops + 1)
    stops_mm = positions_mm[steps.round().astype(int)].tolist()
    gains: dict[float, float] = {}
    for position_mm, gain in now.readings:  # up to the scan's last, so the answer stays the same
        gains[position_mm] = gain
        if position_mm in stops_mm and gains.keys() >= set(stops_mm):
            return _peak_mm(now, gains)
    route_mm = stops_mm if 2 * first_mm < positions_mm[-1] else reversed(stops_mm)
    return next(stop_mm for stop_mm in route_mm if stop_mm not in gains)


def _peak_mm(now: Situation, gains: dict[float, float]) -> float:
    """Of the band-limited curve through the readings."""
    read_mm, read = np.array(list(gains)), np.array(list(gains.values()))
    band = READINGS_PER_WAVELENGTH / now.wavelength_mm
    alike = np.sinc(band * (read_mm[:, None] - read_mm)) + RIDGE * np.eye(len(read))
    weights = np.linalg.solve(alike, read - read.mean())
    curve = np.sinc(band * (now.positions_mm[:, None] - read_mm)) @ weights
    return now.positions_mm.item(curve.argmax())
