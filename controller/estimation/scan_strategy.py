"""Where to read next. A pure function of the readings so far, so a scan can be resumed."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...configs.schema import Config
from ...physics.units import Array, BoolArray, IntArray
from .reconstruction import GainEstimate, reconstruct

_READINGS_PER_WAVELENGTH = 5  # four would just determine the gain
_FEWEST_READINGS = 5
_MOST_CHECKS = 4
_SAME_SPOT = 1 / 100  # of a wavelength
_WORTH_A_READING = 1.05  # the top of the band over the estimate: 0.2 dB


def first_pass(config: Config) -> list[int]:
    """Evenly spaced steps, from one end of the stage to the other."""
    count = _first_pass_count(config)
    return [_first_pass_step(config, index, count) for index in range(count)]


def expected_readings(config: Config) -> int:
    """The most readings that a scan takes. It stops earlier once the choice is settled."""
    checks = _MOST_CHECKS if config.scan.points == "auto" else 0
    return min(_first_pass_count(config) + checks, config.geometry.position_count)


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
    return _worth_checking(estimate, _near(config, steps), choose)


def _worth_checking(
    estimate: GainEstimate, is_read: BoolArray, choose: Callable[[Array], int]
) -> int | None:
    """The chosen step, or else one that would win at the top of its band.

    A reading that disagrees with the fit widens the band, and so brings more readings.
    """
    chosen = int(choose(estimate.gain))
    if not is_read[chosen]:
        return chosen
    rival = int(choose(np.where(is_read, estimate.gain, estimate.high)))
    is_in_doubt = estimate.high[rival] > _WORTH_A_READING * estimate.gain[rival]
    return rival if is_in_doubt and not is_read[rival] else None


def _near(config: Config, steps: IntArray) -> BoolArray:
    """Which steps lie so close to one of `steps` that a reading there would tell nothing new."""
    reach = int(_SAME_SPOT * config.link.wavelength_m / config.geometry.step_m)
    is_near = np.zeros(config.geometry.position_count, dtype=bool)
    for step in steps:
        is_near[max(step - reach, 0) : step + reach + 1] = True
    return is_near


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
