"""Where to read next. A pure function of the readings so far, so a scan can be resumed."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from ...configs.schema import Config
from ...physics.units import Array, BoolArray, ComplexArray, from_db
from .band_limited import SHARE_PER_DB
from .field import NOISE, noise_if_explained, predict_field, rms
from .reconstruction import GainEstimate, reconstruct

_READINGS_PER_WAVELENGTH = 5  # four would just determine the gain
_FEWEST_READINGS = 5
_MOST_CHECKS = 4
_SAME_SPOT = 1 / 100  # of a wavelength: a reading so close tells nothing new
_WORTH_A_READING = 1.05  # the top of the band over the estimate: 0.2 dB
_OTHER_SPOT = 1 / 10  # of a wavelength
_WITNESSES = 2  # readings that must bear the phase out
_STEADY = 0.15  # how far they may miss, as a share of the field's RMS
_BAND = 1.96 / math.sqrt(2)  # half of a complex error goes into the phase
UNSTEADY = (
    "The phase was not steady, so the scan took more readings, and used their gain alone. The "
    "moving cable may flex, or the signal may be weak."
)


class Row(Protocol):
    """A reading, as `scan.csv` holds it."""

    @property
    def step(self) -> int: ...
    @property
    def position_mm(self) -> float: ...
    @property
    def gain_db(self) -> float: ...
    @property
    def phase_deg(self) -> float | None: ...
    @property
    def moving(self) -> bool: ...


def first_pass(config: Config) -> list[int]:
    """Evenly spaced steps, from one end of the stage to the other."""
    count = _first_pass_count(config)
    return [_first_pass_step(config, index, count) for index in range(count)]


def expected_readings(config: Config) -> int:
    """The most readings that a scan takes. It stops earlier once the choice is settled."""
    checks = _MOST_CHECKS if config.scan.points == "auto" else 0
    return min(_first_pass_count(config) + checks, config.geometry.position_count)


def next_step(config: Config, rows: Sequence[Row], choose: Callable[[Array], int]) -> int | None:
    """The step to read after these readings; None when the scan is done.

    `choose` gives the step that the planner would pick, from the gain at every step.
    """
    if rows and rows[0].moving:
        return None
    if (step := _next_of_first_pass(config, rows)) is not None:
        return step
    by_phase = _trusts_phase(config, rows)
    checks = len(rows) - len(_coarse_pass(config)) if by_phase else 0
    if len(rows) >= expected_readings(config) or checks >= _MOST_CHECKS:
        return None
    estimate, steps = estimate_gain(config, rows), [row.step for row in rows]
    if by_phase and checks < _WITNESSES:  # beside another reading, it would agree with any cable
        is_near = _near(config, steps, _OTHER_SPOT)
        chosen = int(choose(estimate.gain))
        return int(np.where(is_near, 0, estimate.high).argmax()) if is_near[chosen] else chosen
    return _worth_checking(estimate, _near(config, steps, _SAME_SPOT), choose)


def estimate_gain(config: Config, rows: Sequence[Row]) -> GainEstimate:
    """From the rows of one scan."""
    if (noise := _field_noise(config, rows)) is not None:
        x = config.geometry.positions_m / config.link.wavelength_m
        field = predict_field(*_field_of(config, rows), x, noise)
        amplitude, doubt = np.hypot(field.mean.real, field.mean.imag), _BAND * field.sigma
        low, high = np.maximum(amplitude - doubt, 0) ** 2, (amplitude + doubt) ** 2
        return GainEstimate(amplitude**2, low, high, noise / SHARE_PER_DB)
    positions_m, gain = _positions_m(config, rows), [from_db(row.gain_db) for row in rows]
    estimate = reconstruct(config, positions_m, gain, on_the_move=all(row.moving for row in rows))
    if _has_phase(config, rows) and not _is_steady(config, rows):
        return replace(estimate, notes=(*estimate.notes, UNSTEADY))
    return estimate


def _next_of_first_pass(config: Config, rows: Sequence[Row]) -> int | None:
    """With a phase, every other step comes first, and the rest only if it proves unsteady."""
    if not _has_phase(config, rows):
        count = _first_pass_count(config)
        return _first_pass_step(config, len(rows), count) if len(rows) < count else None
    steps = _coarse_pass(config) if _is_steady(config, rows) else first_pass(config)
    read = {row.step for row in rows}
    return next((step for step in steps if step not in read), None)


def _coarse_pass(config: Config) -> list[int]:
    steps = first_pass(config)
    return sorted({*steps[::2], steps[-1]})


def _has_phase(config: Config, rows: Sequence[Row]) -> bool:
    """And room to use it: a pass that short of the usual one must still sample the field."""
    return (
        config.scan.points == "auto"
        and _FEWEST_READINGS < _first_pass_count(config) < config.geometry.position_count
        and bool(rows)
        and all(row.phase_deg is not None and not row.moving for row in rows)
    )


def _field_noise(config: Config, rows: Sequence[Row]) -> float | None:
    """As a share of the field's RMS; None if there is no phase to be trusted."""
    if all(row.moving and row.phase_deg is not None for row in rows):
        return noise_if_explained(*_field_of(config, rows))
    return NOISE if _trusts_phase(config, rows) else None


def _trusts_phase(config: Config, rows: Sequence[Row]) -> bool:
    is_sampled = _has_phase(config, rows) and len(rows) >= len(_coarse_pass(config))
    return is_sampled and _is_steady(config, rows)


def _is_steady(config: Config, rows: Sequence[Row]) -> bool:
    """Whether each reading since the coarse pass was as those before it foretold."""
    x, field = _field_of(config, rows)
    for count in range(len(_coarse_pass(config)), len(rows)):
        foretold = predict_field(x[:count], field[:count], x[count : count + 1])
        if abs(field[count] - foretold.mean.item()) > _STEADY * rms(field[:count]):
            return False
    return True


def _field_of(config: Config, rows: Sequence[Row]) -> tuple[Array, ComplexArray]:
    """Positions in wavelengths, and h there."""
    gain_db, phase_deg = np.transpose([(row.gain_db, row.phase_deg or 0) for row in rows])
    x = _positions_m(config, rows) / config.link.wavelength_m
    return x, 10 ** (gain_db / 20) * np.exp(1j * np.radians(phase_deg))


def _positions_m(config: Config, rows: Sequence[Row]) -> Array:
    step_m = config.geometry.step_m
    return np.array([row.position_mm * 1e-3 if row.moving else row.step * step_m for row in rows])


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


def _near(config: Config, steps: list[int], wavelengths: float) -> BoolArray:
    """Which steps lie so close to one of `steps`."""
    reach = int(wavelengths * config.link.wavelength_m / config.geometry.step_m)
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
