"""Motors, and simulated sweeps of them, for the tests of the physics and the fit."""

from dataclasses import replace

import numpy as np

from mastage.calibration.fit.fitting import Points
from mastage.physics.motor import Motor, stall_speed, supply_power

AM2224 = Motor(6, 0.023, 75.0, 0.0656, 11.94)
CHOPPED = Motor(6, 0.023, 75.0, 0.0656, 12.0, 0.177, waveform="clipped")
PAPER = replace(AM2224, model="paper")
NEMA17 = Motor(50, 0.00318, 1.3, 0.0026, 12.0, 1.5, 1e-4, 0.004, 5e-5)
IDLE_W = 0.15


def scaled(motor, flux, resistance, inductance):
    return replace(
        motor,
        flux_wb=motor.flux_wb * flux,
        resistance_ohm=motor.resistance_ohm * resistance,
        inductance_h=motor.inductance_h * inductance,
    )


def sweep(motor, friction_nm, random, noise=0.01, reach=0.9):
    """Four readings at each of 16 speeds, with their errors pooled and the idle draw taken off."""
    speeds = np.linspace(0, reach * stall_speed(motor, friction_nm), 16)
    true_w = supply_power(motor, speeds, friction_nm) + IDLE_W
    readings = true_w * (1 + noise * random.normal(size=(4, 16)))
    mean_w = readings.mean(axis=0)
    share = np.sqrt(np.mean(readings.var(axis=0, ddof=1) / mean_w**2))
    return Points(speeds, mean_w - IDLE_W, share * mean_w / 2)


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))
