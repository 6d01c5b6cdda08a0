"""A stage driver on a wire to its simulated controller, with the truth at hand."""

import math

import numpy as np

from mastage.configs.loader import load_config
from mastage.configs.schema.simulation import Fault
from mastage.drivers.sim.stages.board.device import SimulatedBoard
from mastage.drivers.sim.stages.grbl.device import SimulatedGrbl
from mastage.drivers.sim.stages.tic.device import SimulatedTic
from mastage.drivers.sim.wire import Wire
from mastage.drivers.sim.world import World
from mastage.drivers.stages import stage_driver
from mastage.physics.drive import Drive
from mastage.physics.motion import Profile

BOARDS = {"mastage": SimulatedBoard, "grbl": SimulatedGrbl, "tic": SimulatedTic}


class TappedWire(Wire):
    """Keeps what the host wrote, and lets a test spoil it on its way."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.written = []
        self.spoil = lambda data: data

    def write(self, data):
        self.written.append(data)
        super().write(self.spoil(data))

    def spoil_once(self, old, new):
        def spoil(data):
            if old in data:
                self.spoil = lambda data: data
            return data.replace(old, new, 1)

        self.spoil = spoil


class Rig:
    def __init__(self, driver, preset="am2224", overrides=None):
        settings = {"devices.stage.driver": driver, "sim.motor_scatter": 0} | (overrides or {})
        self.config = load_config(preset, settings)
        self.geometry, self.driver = self.config.geometry, stage_driver(self.config)
        self._faults = []
        self.world = World(self.config)
        self.world.faults._faults = self._faults  # so that a test can begin one at any moment
        self.clock, self.carriage = self.world.timeline, self.world.carriage
        self.board = BOARDS[driver](self.world)
        self.count = 0

    def plug_in(self):
        baud = self.config.devices.stage.baud or self.driver.DEFAULT_BAUD
        self.wire = TappedWire(self.board, self.world, "stage", baud)
        return self.wire

    def open(self):
        self.stage = self.driver(self.plug_in(), self.clock, self.config)
        return self

    def home(self):
        homing = self.stage.home()
        self.count = homing.position
        return homing

    def homed(self):
        self.open().home()
        return self

    def begin_fault(self, kind, after_s=0.0, **details):
        self._faults.append(Fault(kind=kind, at_s=self.clock.now_s() + after_s, **details))

    def press(self, kind, after_s=0.0, duration_s=None):
        self.begin_fault(kind, after_s, duration_s=duration_s)
        self.clock.after(after_s, lambda: self.board.press(kind))

    def end_faults(self):
        self._faults.clear()

    @property
    def drive(self):
        stage, limits = self.config.stage, self.stage.ramp_limits
        motor, load = self.carriage.motor, self.carriage.load
        return Drive(motor, load, math.inf, stage.torque_share, stage.settle_s, limits)

    def load(self, steps, cruise_rad_s=math.inf):
        self.count += steps * self.geometry.microsteps
        profile = self.drive.profile(abs(steps) * self.geometry.step_rad, cruise_rad_s)
        self.stage.load(self.count, profile)

    def start(self, steps, cruise_rad_s=math.inf):
        self.load(steps, cruise_rad_s)
        self.stage.start()

    def move(self, steps, cruise_rad_s=math.inf):
        self.start(steps, cruise_rad_s)
        return self.stage.wait()

    def start_lasting(self, duration_s, steps=40):
        self.start(steps, steps * self.geometry.step_rad / duration_s)

    def stroke(self, steps, speed_rad_s, rad_s2):
        self.count += steps * self.geometry.microsteps
        distance_rad = abs(steps) * self.geometry.step_rad
        self.stage.load(self.count, Profile.trapezoid(distance_rad, speed_rad_s, rad_s2))
        self.stage.start()
        return self.stage.wait()

    @property
    def true_count(self):
        """Microsteps from the switch's trip point to the carriage."""
        position_m = self.carriage.position_m(np.array([self.clock.now_s()]))[0]
        return (position_m + self.geometry.home_offset_m) / self.geometry.microstep_m

    @property
    def slack(self):
        """How far `true_count` may lie from a right count: the backlash, and a microstep."""
        return self.config.sim.backlash_mm * 1e-3 / self.geometry.microstep_m + 1.001

    def is_at(self, count):
        return abs(self.true_count - count) <= self.slack

    def stays_still(self):
        before = self.true_count
        self.clock.sleep(3.0)
        return self.true_count == before

    @property
    def energized(self):
        return bool(self.carriage.energized.latest)


def talk(wire, clock, data, for_s=0.05):
    """Send raw bytes, and return all that has come back a little later."""
    wire.write(data)
    clock.sleep(for_s)
    return wire.read(0.0)


def grbl(*settings, preset="am2224", overrides=None, **options):
    """A GRBL rig with further `$` settings, and options from under `sim.grbl`."""
    options = {f"sim.grbl.{key}": value for key, value in options.items()}
    bench = {"stage.start_mm": 6, "sim.grbl.settings": list(settings)}  # a short way home
    return Rig("grbl", preset, bench | options | (overrides or {}))


def say(rig, line):
    """Have a simulated GRBL send a line unasked."""
    rig.board._send(line + b"\r\n")
