"""From the sweep's readings to power at steady speed, where a reading also saw a ramp."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..physics.drive import Load
from ..physics.motor import Motor, supply_power
from ..physics.units import Array, BoolArray
from .fit.fitting import Points
from .strokes import stroke_profile

SAMPLES = 200
RIPPLE_SHARE = 0.25  # of the peak power: how far a clipping chopper's draw swings in each full step


class SweepRow(NamedTuple):
    """One reading, with the stroke that it was taken on and its window in that stroke's time."""

    speed_rad_s: float
    power_w: float  # less the idle draw
    idle_w: float
    acceleration_rad_s2: float
    distance_rad: float
    start_s: float
    end_s: float


def steady_share(row: SweepRow) -> float:
    """The part of a reading's window that the motor spent at the row's speed."""
    return 1.0 if row.speed_rad_s == 0 else float(_motion_in_window(row)[2].mean())


def steady_points(rows: Sequence[SweepRow], motor: Motor, load: Load, holds: bool) -> Points:
    """Mean power at each speed, less what a model draws in the rest of each window.

    `holds` says whether the motor is on while at rest.
    """
    by_speed: dict[float, list[SweepRow]] = defaultdict(list)
    for row in rows:
        by_speed[row.speed_rad_s].append(row)
    groups = [by_speed[speed] for speed in sorted(by_speed)]
    powers_w = [np.array([_steady_w(row, motor, load, holds) for row in g]) for g in groups]
    levels_w = [np.mean([abs(r.power_w + r.idle_w) / steady_share(r) for r in g]) for g in groups]
    means_w = np.array([power_w.mean() for power_w in powers_w])
    errors_w = _standard_errors_w(powers_w, np.array(levels_w, dtype=np.float64))
    if errors_w is not None and motor.waveform == "clipped":
        kept = np.array([_ripple_kept(group, motor.rotor_teeth) for group in groups])
        errors_w = np.hypot(errors_w, RIPPLE_SHARE * means_w.max() * kept)
    return Points(np.array(sorted(by_speed)), means_w, errors_w)


def _steady_w(row: SweepRow, motor: Motor, load: Load, holds: bool) -> float:
    if row.speed_rad_s == 0:
        return row.power_w
    speed, acceleration, steady = _motion_in_window(row)
    model_w = supply_power(motor, speed, load.friction_nm + load.inertia_kg_m2 * acceleration)
    others_w = np.where(speed > 0, model_w, holds * supply_power(motor, 0.0, 0.0)) * ~steady
    return float((row.power_w - others_w.mean()) / steady.mean())


def _motion_in_window(row: SweepRow) -> tuple[Array, Array, BoolArray]:
    profile = stroke_profile(row.distance_rad, row.speed_rad_s, row.acceleration_rad_s2)
    times_s = row.start_s + (np.arange(SAMPLES) + 0.5) / SAMPLES * (row.end_s - row.start_s)
    speed, acceleration = profile.speed_at(times_s), profile.acceleration_at(times_s)
    return speed, acceleration, (speed > 0) & (acceleration == 0)


def _ripple_kept(rows: Sequence[SweepRow], rotor_teeth: int) -> float:
    """The share of a swing in each full step that stays in the mean of one speed's readings.

    Readings that keep pace with the steps all see the same part of it, so no scatter shows it.
    """
    steps_per_s = 4 * rotor_teeth * rows[0].speed_rad_s / (2 * np.pi)
    first, last = steps_per_s * np.array([(row.start_s, row.end_s) for row in rows]).T
    swings = np.sinc(last - first) * np.exp(1j * np.pi * (first + last))
    return float(abs(swings.mean())) if steps_per_s else 0.0


def _standard_errors_w(powers_w: Sequence[Array], levels_w: Array) -> Array | None:
    """A few readings say little of their own scatter, so pool it as a share of the level."""
    counts = np.array([len(power_w) for power_w in powers_w])
    if (counts - 1).sum() < len(counts) or not (levels_w > 0).all():
        return None
    squares = np.array([power_w.var() for power_w in powers_w]) * counts / levels_w**2
    share = np.sqrt(squares.sum() / (counts - 1).sum())
    return share * levels_w / np.sqrt(counts) if share > 1e-6 else None
