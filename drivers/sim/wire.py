"""The cable between a driver and a simulated device."""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from ...configs.schema.devices import Role
from ..errors import LinkError
from .world import World

BITS_PER_BYTE = 10
NETWORK_DELAY_S = 0.0003
LATE_BY_S = 0.4

Send = Callable[[bytes], None]


class Device(Protocol):
    """A simulated device. It acts on the world, and schedules its replies on the timeline."""

    def attach(self, send: Send) -> None:
        """The host has opened the port. Replies go to `send` from now on."""
        ...

    def receive(self, data: bytes) -> None:
        """Take bytes from the host, cut at any point."""
        ...


class Board(Device, Protocol):
    """A simulated stage controller."""

    def reboot(self) -> None:
        """Lose power for an instant: pulses end, the motor is released, the count is gone."""
        ...


@runtime_checkable
class Clearable(Protocol):
    """A simulated device on a bus that has a device clear."""

    def clear(self) -> None:
        """Abandon the command in hand, and all that waits to be read or sent."""
        ...


class Wire:
    """A `Link` that delivers bytes in order, at the line's speed, with its rehearsed faults."""

    def __init__(self, device: Device, world: World, role: Role, baud: int | None = None) -> None:
        self.name = f"the simulated {role}"
        self._device = device
        self._world = world
        self._role: Role = role
        self._baud = baud
        self._rng = world.random(f"{role} wire")
        self._inbox = bytearray()
        self._free_at_s = {"to device": 0.0, "to host": 0.0}
        self._require_plugged_in()
        device.attach(lambda data: self._carry(data, "to host", self._inbox.extend))

    def write(self, data: bytes) -> None:
        self._require_plugged_in()
        self._carry(data, "to device", self._device.receive)

    def read(self, timeout_s: float) -> bytes:
        timeline = self._world.timeline
        timeline.run_until(timeline.now_s() + timeout_s, lambda: bool(self._inbox))
        self._require_plugged_in()
        data = bytes(self._inbox)
        self._inbox.clear()
        return data

    def clear(self) -> None:
        """It overtakes nothing on the wire, and is over when this returns."""
        self._require_plugged_in()
        if isinstance(self._device, Clearable):
            self._world.timeline.run_until(max(self._free_at_s.values()))
            self._device.clear()
            self._inbox.clear()

    def close(self) -> None:
        self._inbox.clear()

    def _require_plugged_in(self) -> None:
        if self._world.faults.active("unplugged", self._role):
            raise LinkError(f"{self.name} is unplugged. Check its cable.", code="unplugged")

    def _carry(self, data: bytes, way: str, deliver: Send) -> None:
        timeline = self._world.timeline
        if self._world.faults.active("unplugged", self._role):
            return
        leaves_s = max(timeline.now_s(), self._free_at_s[way])
        self._free_at_s[way] = leaves_s + self._delay_s(len(data))
        if arriving := self._spoil(data):
            timeline.at(self._free_at_s[way], lambda: deliver(arriving))

    def _delay_s(self, size: int) -> float:
        late = self._world.faults.active("late_bytes", self._role)
        late_s = LATE_BY_S if late and (self._rng.random(size) < late.rate).any() else 0.0
        if self._world.config.sim.ideal:
            return late_s
        return late_s + (size * BITS_PER_BYTE / self._baud if self._baud else NETWORK_DELAY_S)

    def _spoil(self, data: bytes) -> bytes:
        rng, faults = self._rng, self._world.faults
        if damage := faults.active("damaged_bytes", self._role):
            data = bytes(b ^ (rng.random() < damage.rate) << int(rng.integers(8)) for b in data)
        if loss := faults.active("lost_bytes", self._role):
            data = bytes(byte for byte in data if rng.random() >= loss.rate)
        return data
