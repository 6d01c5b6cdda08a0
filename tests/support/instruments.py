"""Real instrument drivers wired to simulated instruments."""

import json
import os
import socket
import threading
from contextlib import contextmanager, suppress
from typing import NamedTuple

import pytest

from mastage.configs.instrument_profile import load_profile
from mastage.configs.loader import load_config
from mastage.configs.schema.simulation import Fault
from mastage.drivers.instruments.generator import SignalGenerator
from mastage.drivers.instruments.meters import RfSensor, SupplyMeter
from mastage.drivers.sim.faults import Faults
from mastage.drivers.sim.instruments import simulate_instrument
from mastage.drivers.sim.wire import Wire
from mastage.drivers.sim.world import World

DRIVERS = {"transmitter": SignalGenerator, "rf_meter": RfSensor, "motor_meter": SupplyMeter}
QUIET = {"sim.supply_noise": 0, "sim.rf_noise_db": 0}


class Rig(NamedTuple):
    world: World
    device: object
    driver: object


def connect(world, role, device):
    link, config = Wire(device, world, role), world.config
    return DRIVERS[role](link, world.timeline, config, load_profile(config, role))


def simulate(world, role):
    return simulate_instrument(world, role, load_profile(world.config, role))


def world_with(role, profile, overrides=None):
    settings = QUIET | {f"devices.{role}.profile": str(profile)} | (overrides or {})
    return World(load_config("am2224", settings))


def apply_w(world, sensor_w):
    """Put this power on the sensor from now on."""
    world.generate(1.0)
    now_s = world.timeline.now_s()
    world.generate(sensor_w / world.sensor_w(now_s, now_s))


def spoil_wire(world, role, kind, **keys):
    fault = Fault(kind=kind, device=role, **keys)
    world.faults = Faults([fault], world.timeline)


def rig(role, profile, overrides=None):
    world = world_with(role, profile, overrides)
    device = simulate(world, role)
    return Rig(world, device, connect(world, role, device))


def quirky(role, profile, overrides=None, **quirks):
    """A rig whose simulated instrument has these keys of `sim.instruments`."""
    return rig(role, profile, {f"sim.instruments.{role}": quirks} | (overrides or {}))


def edited_profile(folder, parent, role, without="", **changes):
    """A user's profile that extends a shipped one, less any set-up command holding `without`."""
    if without:
        setup = load_profile(world_with(role, parent).config, role).setup
        changes["setup"] = [command for command in setup if without not in command]
        assert len(changes["setup"]) < len(setup)
    path = folder / "edited.yaml"
    path.write_text(json.dumps({"extends": parent, role: changes}), encoding="utf-8")
    return path


class Scripted:
    """A plain instrument that answers from a table: a reply, or a list that it works through.

    A reply is text, None for silence, or a pair of a delay and text. Replies keep their order.
    """

    def __init__(self, world, replies):
        self.heard = []
        self._timeline, self._free_s = world.timeline, 0.0
        self._replies = {"*IDN?": "Acme,Meter,1,2", "SYST:ERR?": '0,"No error"'} | replies

    def attach(self, send):
        self._send = send

    def receive(self, data):
        command = data.decode().removesuffix("\n")
        self.heard.append(command)
        reply = self._replies.get(command)
        if isinstance(reply, list):
            reply = reply.pop(0) if len(reply) > 1 else reply[0]
        if reply is not None:
            delay_s, text = reply if isinstance(reply, tuple) else (0.0, reply)
            self._free_s = max(self._free_s, self._timeline.now_s() + delay_s)
            self._timeline.at(self._free_s, lambda: self._send(text.encode() + b"\n"))


def scripted(role, replies, profile="scpi", overrides=None):
    world = world_with(role, profile, overrides)
    device = Scripted(world, replies)
    return Rig(world, device, connect(world, role, device))


@contextmanager
def loopback_server(serve):
    """Run `serve(connection)` for one client, and give the port."""

    def accept():
        with suppress(OSError), listener.accept()[0] as connection:
            serve(connection)

    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(5)
        threading.Thread(target=accept, daemon=True).start()
        yield listener.getsockname()[1]


@contextmanager
def refusing_port():
    """A loopback port that is ours, but on which nothing listens."""
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


def plain_meter(connection):
    replies = {b"*IDN?": b"Acme,Meter,1,2", b"READ?": b"-30", b"SYST:ERR?": b'0,"No error"'}
    for line in connection.makefile("rb"):
        connection.sendall(replies[line.strip()] + b"\n")


@contextmanager
def pseudo_terminal():
    """The far end as a file, and the port's name."""
    pty, tty = pytest.importorskip("pty"), pytest.importorskip("tty")
    far_end, near_end = pty.openpty()
    tty.setraw(near_end)
    with os.fdopen(far_end, "r+b", buffering=0) as far, os.fdopen(near_end, "rb"):
        yield far, os.ttyname(near_end)


def measured_over_true(result):
    return result["measured"]["efficiency"] / result["truth"]["efficiency"]
