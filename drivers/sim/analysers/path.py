"""What lies between a simulated analyser's ports: the channel, a moving cable, and noise."""

import math

import numpy as np

from ....physics.units import Array, ComplexArray, dbm_to_w, from_db
from ..world import World

ANTENNA_BANDWIDTH = 0.05  # a share of the carrier; the antennas pass nothing outside it
INSTANTS_PER_POINT = 3
CABLE_WAVES = 1.5  # how often the cable's bend turns the phase back and forth, along the stage


class RfPath:
    def __init__(self, world: World, noise_dbm_hz: float) -> None:
        config = world.config
        assert config.devices.vna is not None
        self._world, self._truth = world, config.sim.vna
        self._gain = from_db(config.devices.vna.gain_db + self._truth.level_error_db)
        self._noise_w_hz = 0.0 if config.sim.ideal else dbm_to_w(noise_dbm_hz)
        self._trace_noise = 0.0 if config.sim.ideal else config.sim.rf_noise_db * math.log(10) / 20
        self._rng = world.random("analyser's path")
        self._last_m, self._scatter_rad = math.nan, 0.0

    def s21(
        self, starts_s: Array, point_s: float, frequencies_hz: Array, level_dbm: float
    ) -> ComplexArray:
        """One value for each point, which averages from its start on. All lie in the past."""
        world, count = self._world, len(starts_s)
        shares = (np.arange(INSTANTS_PER_POINT) + 0.5) / INSTANTS_PER_POINT
        times_s = np.add.outer(starts_s, shares * point_s).ravel()
        positions_m = world.carriage.position_m(times_s)
        field = world.channel.response(positions_m) * np.exp(1j * self._cable_rad(positions_m))
        field *= world.radiated_w.at(times_s) > 0
        passed = abs(frequencies_hz / world.config.link.frequency_hz - 1) < ANTENNA_BANDWIDTH
        s21 = field.reshape(count, -1).mean(axis=1) * passed * math.sqrt(self._gain)
        floor = math.sqrt(self._noise_w_hz / point_s / dbm_to_w(level_dbm) / 2)
        return s21 * (1 + self._trace_noise * self._normal(count)) + floor * self._normal(count)

    def _cable_rad(self, positions_m: Array) -> Array:
        if positions_m[0] != self._last_m:
            scatter_rad = math.radians(self._truth.cable_scatter_deg)
            self._scatter_rad = scatter_rad * self._rng.standard_normal()
        self._last_m = positions_m[-1]
        bend = np.sin(math.tau * CABLE_WAVES * positions_m / self._world.config.geometry.travel_m)
        return math.radians(self._truth.cable_bend_deg) * bend + self._scatter_rad

    def _normal(self, count: int) -> ComplexArray:
        return self._rng.standard_normal(2 * count).view(np.complex128)
