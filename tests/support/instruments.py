"""Real instrument drivers wired to simulated instruments."""

from typing import NamedTuple

from mastage.configs.loader import load_config
from mastage.drivers.instruments import open_generator, open_meter
from mastage.drivers.sim.instruments import simulate_instrument
from mastage.drivers.sim.wire import Wire
from mastage.drivers.sim.world import World

QUIET = {"sim.supply_noise": 0, "sim.rf_noise_db": 0}


class Rig(NamedTuple):
    world: World
    device: object
    driver: object


def connect(world, role, device):
    link = Wire(device, world, role)
    if role == "transmitter":
        return open_generator(link, world.timeline, world.config)
    return open_meter(link, world.timeline, world.config, role)


def world_with(role, profile, overrides=None):
    settings = QUIET | {f"devices.{role}.profile": str(profile)} | (overrides or {})
    return World(load_config("am2224", settings))


def rig(role, profile, overrides=None):
    world = world_with(role, profile, overrides)
    device = simulate_instrument(world, role)
    return Rig(world, device, connect(world, role, device))
