"""A simulated Keysight N6705, whose modules sample voltage or current, and never both."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial

import numpy as np

from ....configs.schema.devices import Role
from ....physics.units import Array
from ..world import World
from .arguments import number, one_of, switch
from .scpi import FOREVER_S, OVERFLOW, ScpiError, Work, as_block
from .supplies import Supply

TICK_S = 20.48e-6
ARMING_S = 0.003  # a trigger within this time of `INIT:ACQ` is ignored
WAITING_FOR_TRIGGER = 8
NOISE_APERTURE_S = 0.02  # `sim.supply_noise` is that of a reading so long


@dataclass
class Acquisition:
    quantity: str
    ready_s: float
    ends_s: float | None = None  # None until triggered
    samples: Array | None = None


class N6705(Supply):
    identity = "Keysight Technologies,N6705C,SIMULATED,E.02.07"
    channels = 4

    def __init__(self, world: World, role: Role) -> None:
        super().__init__(world, role)
        self.accept_common_commands()
        self._acquisitions: dict[int, Acquisition] = {}
        self.setting("format", "FORMat[:DATA]", one_of("ASCii", "REAL"), "REAL")
        self._per_channel("points", "SENSe:SWEep:POINts", number(1, 524_288), 4883)
        self._per_channel("interval_s", "SENSe:SWEep:TINTerval", number(1e-5, 4e4), TICK_S)
        self._per_channel("offset", "SENSe:SWEep:OFFSet:POINts", number(-524_287, 2e9), 0)
        self._per_channel("window", "SENSe:WINDow[:TYPE]", one_of("RECTangular", "HANNing"), "RECT")
        self._per_channel("source", "TRIGger:ACQuire:SOURce", one_of("BUS", "EXTernal"), "EXT")
        self._per_channel("range_a", "SENSe:CURRent[:DC]:RANGe[:UPPer]", number(1e-4, 51), 51)
        self.setting("tick", "SENSe:SWEep:TINTerval:RESolution", one_of("RES20", "RES40"), "RES20")
        for quantity, node in (("A", "CURRent"), ("V", "VOLTage")):
            self._per_channel(quantity, f"SENSe:FUNCtion:{node}", switch, quantity == "V")
            self.on(f"MEASure[:SCALar]:{node}[:DC]?", partial(self._measure, quantity))
            self.on(f"FETCh[:SCALar]:{node}[:DC]?", partial(self._fetch_mean, quantity))
            self.on(f"FETCh:ARRay:{node}[:DC]?", partial(self._fetch_array, quantity))
        self.on("INITiate[:IMMediate]:ACQuire", self._initiate)
        self.on("ABORt:ACQuire", self._abort)
        self.on("TRIGger:ACQuire[:IMMediate]", lambda at: self._trigger(self.channel(at)))
        self.on("*TRG", self._trigger_bus)
        self.on("STATus:OPERation:CONDition?", self._condition)

    def _per_channel(
        self, name: str, header: str, parse: Callable[[str], float | str], initial: float | str
    ) -> None:
        self.settings[name] = dict.fromkeys(range(1, self.channels + 1), initial)

        def store(argument: str) -> None:
            value, _, channel = argument.partition(",")
            self.settings[name][self.channel(channel)] = parse(value)

        self.on(header, store)

    def _sweep_s(self, channel: int) -> float:
        tick_s = TICK_S if self.settings["tick"] == "RES20" else 2 * TICK_S
        ticks = max(round(self.settings["interval_s"][channel] / tick_s), 1)
        return round(self.settings["points"][channel]) * ticks * tick_s

    def _measure(self, quantity: str, argument: str) -> Work:
        channel, start_s = self.channel(argument), self.now_s
        yield self._sweep_s(channel)
        mean = self.measure(quantity, channel, start_s, self.now_s)
        if quantity == "A" and mean > self.settings["range_a"][channel]:
            mean = OVERFLOW
        self._acquisitions[channel] = Acquisition(quantity, start_s, self.now_s, np.array([mean]))
        return f"{mean:+.6E}"

    def _initiate(self, argument: str) -> None:
        channel = self.channel(argument)
        enabled = [quantity for quantity in "AV" if self.settings[quantity][channel]]
        if len(enabled) != 1:
            raise ScpiError(-221, "Settings conflict")
        ready_s = self.now_s + self.unless_ideal(ARMING_S)
        self._acquisitions[channel] = Acquisition(enabled[0], ready_s)

    def _abort(self, argument: str) -> None:
        self._acquisitions.pop(self.channel(argument), None)

    def _is_waiting(self, channel: int) -> bool:
        armed = self._acquisitions.get(channel)
        return armed is not None and armed.ends_s is None and self.now_s >= armed.ready_s

    def _condition(self, argument: str) -> str:
        return f"{1 + WAITING_FOR_TRIGGER * self._is_waiting(self.channel(argument)):+d}"

    def _trigger_bus(self, _: str) -> None:
        for channel, source in self.settings["source"].items():
            if source == "BUS":
                self._trigger(channel)

    def _trigger(self, channel: int) -> None:
        if not self._is_waiting(channel):
            return
        acquisition, points = self._acquisitions[channel], round(self.settings["points"][channel])
        counts = self.settings["offset"][channel] + np.arange(points + 1)
        edges_s = self.now_s + counts * self._sweep_s(channel) / points

        def store() -> None:  # at once, since the world's memory is short
            acquisition.samples = self._digitise(acquisition.quantity, channel, edges_s)

        acquisition.ends_s = float(edges_s[-1])
        self.world.timeline.at(acquisition.ends_s, store)

    def _digitise(self, quantity: str, channel: int, edges_s: Array) -> Array:
        points = len(edges_s) - 1
        if self.overflowing or channel != self.wiring.channel:
            return np.full(points, OVERFLOW if self.overflowing else 0.0)
        if quantity == "V":
            return np.full(points, self.volts)
        deviation = self.unless_ideal(self.world.config.sim.supply_noise)
        scatter = deviation * np.sqrt(NOISE_APERTURE_S / np.diff(edges_s))
        noise = scatter * self._rng.standard_normal(points)
        return self.world.supply_trace_w(edges_s) * (1 + noise) / self.volts

    def _await_samples(self, quantity: str, argument: str) -> Generator[float, None, Array]:
        acquisition = self._acquisitions.get(self.channel(argument))
        if acquisition is None or acquisition.quantity != quantity:
            raise ScpiError(303, "There is not a valid acquisition to fetch from")
        while acquisition.samples is None:
            yield (
                FOREVER_S if acquisition.ends_s is None else acquisition.ends_s - self.now_s + 1e-9
            )
        return acquisition.samples

    def _fetch_mean(self, quantity: str, argument: str) -> Work:
        samples = yield from self._await_samples(quantity, argument)
        return f"{samples.mean():+.6E}"

    def _fetch_array(self, quantity: str, argument: str) -> Work:
        samples = yield from self._await_samples(quantity, argument)
        if self.settings["format"] == "REAL":
            return as_block(samples.astype(">f4").tobytes().decode("latin-1"))
        return ",".join(f"{sample:+.6E}" for sample in samples.tolist())
