"""The true motor and load: the config's, with what its `sim` section changes."""

from dataclasses import replace

import numpy as np

from ...configs.schema import Config
from ...physics.drive import Load
from ...physics.motor import Motor

COPPER_PER_K = 0.00393  # the share by which its resistance rises
NO_LIMIT_A = 1e6


def true_motor(config: Config, rng: np.random.Generator) -> Motor:
    """As warm as it starts."""
    sim, given, nameplate = config.sim, config.sim.motor, config.motor.nameplate
    flux, resistance, inductance = (1 + sim.motor_scatter * rng.uniform(-1, 1, 3)).tolist()
    cold_ohm = given.resistance_ohm or nameplate.resistance_ohm * resistance
    unscattered = {"current_limit_a", "drag_nm_s", "hysteresis_loss_nm", "eddy_loss_nm_s"}
    motor = replace(
        nameplate,
        flux_wb=given.flux_wb or nameplate.flux_wb * flux,
        resistance_ohm=cold_ohm * (1 + COPPER_PER_K * sim.warm_k),
        inductance_h=1e-3 * (given.inductance_mh or config.motor.inductance_mh * inductance),
        **given.model_dump(include=unscattered, exclude_none=True),
    )
    if volts := given.supply_v or given.voltage_v:
        motor = replace(motor, voltage_v=volts, waveform="clipped" if given.supply_v else "sine")
    if sim.dynamics and motor.current_limit_a:  # no real driver limits a current and keeps a sine
        motor = replace(motor, waveform="clipped")
    return motor


def true_load(config: Config) -> Load:
    given = config.sim.model_dump(include={"friction_nm", "carriage_mass_g"}, exclude_none=True)
    return config.model_copy(update={"stage": config.stage.model_copy(update=given)}).load
