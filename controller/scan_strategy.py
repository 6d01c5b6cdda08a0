"""Where to read next. A pure function of the readings so far, so a scan can be resumed."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..configs.schema import Config
from ..physics.units import Array
from .reconstruction import reconstruct

_READINGS_PER_WAVELENGTH = 5  # four would just determine the gain
_FEWEST_READINGS = 5
_MOST_CHECKS = 4
_SAME_SPOT = 1 / 100  # of a wavelength
_WORTH_A_READING = 1.05


def first_pass(config: Config) -> list[int]:
    """Evenly spaced steps, from one end of the stage to the other."""
    count = _first_pass_count(config)
    return [_first_pass_step(config, index, count) for index in range(count)]


def expected_readings(config: Config) -> int:
    """The most readings that a scan takes. It stops earlier once the choice is settled."""
    return min(_first_pass_count(config) + _MOST_CHECKS, config.geometry.position_count)


def next_step(
    config: Config, readings: Sequence[tuple[int, float]], choose: Callable[[Array], int]
) -> int | None:
    """The step to read after these (step, linear gain) readings; None when the scan is done.

    `choose` gives the step that the planner would pick, from the gain at every step.
    """
    count = _first_pass_count(config)
    if len(readings) < count:
        return _first_pass_step(config, len(readings), count)
    if len(readings) >= expected_readings(config):
        return None
    steps, gain = (np.array(column) for column in zip(*readings, strict=True))
    estimate = reconstruct(config, steps * config.geometry.step_m, gain)
    reach = _SAME_SPOT * config.link.wavelength_m / config.geometry.step_m
    chosen = int(choose(estimate.gain))
    if abs(steps - chosen).min() > reach:
        return chosen
    is_read = abs(np.arange(len(estimate.gain))[:, None] - steps).min(axis=1) <= reach
    rival = int(choose(np.where(is_read, estimate.gain, estimate.high)))
    if not is_read[rival] and estimate.high[rival] > _WORTH_A_READING * estimate.gain[rival]:
        return rival
    return None


def _first_pass_count(config: Config) -> int:
    geometry, points = config.geometry, config.scan.points
    if points == "all":
        return geometry.position_count
    if points == "auto":
        wavelengths = (geometry.position_count - 1) * geometry.step_m / config.link.wavelength_m
        points = max(math.ceil(wavelengths * _READINGS_PER_WAVELENGTH) + 1, _FEWEST_READINGS)
    return min(points, geometry.position_count)


def _first_pass_step(config: Config, index: int, count: int) -> int:
    return round(index * (config.geometry.position_count - 1) / (count - 1))
