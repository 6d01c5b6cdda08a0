"""The one simulated world that every simulated device acts on or measures."""

import math
import zlib

import numpy as np

from ...configs.errors import InputError
from ...configs.schema import Config
from ...configs.schema.simulation import Fault
from ...physics.units import Array, dbm_to_w, from_db
from .carriage import Carriage
from .channels import Channel, FadingChannel
from .faults import Faults
from .history import History
from .quick.carriage import QuickCarriage
from .replay import replayed_channel
from .timeline import Timeline

SAMPLES_PER_AVERAGE = 256
INSTANT_S = 1e-6


class World:
    """The truth, free of noise. Meters add their own."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.timeline = Timeline(config.sim.speedup if config.sim.realtime else math.inf)
        self.faults = Faults(_aimed_faults(config), self.timeline)
        self.channel: Channel = replayed_channel(config) or FadingChannel(
            config.link, config.sim.block_correlation, self.random("channel")
        )
        self.triggers_s: list[float] = []  # pulses on the cable from the board to an analyser
        self.carriage = self._carriage()
        # Without a generator to command, the user's own source stays on at the probe level.
        has_generator = (config.devices.transmitter or config.devices.vna) is not None
        self.radiated_w = History(0.0 if has_generator else dbm_to_w(config.link.probe_power_dbm))

    def random(self, purpose: str) -> np.random.Generator:
        """A seeded stream for one purpose, so that no draw disturbs another's."""
        return np.random.default_rng([self.config.sim.seed, zlib.crc32(purpose.encode())])

    def generate(self, output_w: float) -> None:
        """Set the power that leaves the generator from now on; 0 is RF off."""
        generator = self.config.devices.transmitter
        gain = from_db(generator.gain_db if generator else 0.0)
        self.radiated_w.set(self.timeline.now_s(), output_w * gain)

    def supply_w(self, start_s: float, end_s: float) -> float:
        """Mean power from the motor's supply over a stretch of the past."""
        edges_s = np.array([min(start_s, end_s - INSTANT_S), end_s])
        return self.supply_trace_w(edges_s).item()

    def supply_trace_w(self, edges_s: Array) -> Array:
        """Mean power from the motor's supply in each interval between these rising times."""
        drawn_j = self.carriage.drawn_j(edges_s)
        motor_w = (drawn_j[1:] - drawn_j[:-1]) / (edges_s[1:] - edges_s[:-1])
        return motor_w + self.config.sim.idle_power_w

    def motor_j(self) -> float:
        """All that the motor has drawn from time 0 until now, less the driver's idle draw."""
        return self.carriage.drawn_j(np.array([self.timeline.now_s()])).item()

    def sensor_w(self, start_s: float, end_s: float) -> float:
        """Mean RF power at the sensor, behind its amplifier, over a stretch of the past."""
        times_s = _samples_s(start_s, end_s)
        received_w = self.radiated_w.at(times_s) * self.channel.gain(
            self.carriage.position_m(times_s)
        )
        sensor = self.config.devices.rf_meter
        return float(received_w.mean()) * from_db(sensor.gain_db if sensor else 0.0)

    def _carriage(self) -> Carriage:
        if not self.config.sim.dynamics:
            return QuickCarriage(self.config, self.faults, self.random("motor"))
        try:
            from .dynamics.carriage import DynamicCarriage
        except ImportError as error:
            raise InputError(
                f"`sim.dynamics` needs numba ({error}). "
                'Run `pip install ".[dynamics]"` in the clone, or set it to false.'
            ) from None
        return DynamicCarriage(self.config, self.faults, self.random("motor"), self.timeline.now_s)


def _aimed_faults(config: Config) -> list[Fault]:
    """Where an analyser stands in for the RF meter, it gets the faults that name no meter."""
    receiver = "vna" if config.devices.vna else "rf_meter"
    return [
        fault.model_copy(update={"device": fault.device or receiver})
        if fault.target == "rf_meter"
        else fault
        for fault in config.sim.faults
    ]


def _samples_s(start_s: float, end_s: float) -> Array:
    shares = (np.arange(SAMPLES_PER_AVERAGE) + 0.5) / SAMPLES_PER_AVERAGE
    return start_s + shares * (end_s - start_s)
