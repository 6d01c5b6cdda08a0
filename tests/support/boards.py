"""Our own controller on a simulated bench: the Python simulation, or the firmware on simavr."""

import struct
from pathlib import Path

import numpy as np
import pytest

from mastage.configs.loader import load_config
from mastage.drivers.sim.stages.board.device import SimulatedBoard
from mastage.drivers.sim.stages.board.firmware import FirmwareBoard
from mastage.drivers.sim.wire import Wire
from mastage.drivers.sim.world import World
from mastage.drivers.stages.board.framing import FrameReader
from mastage.drivers.stages.board.protocol import COUNT, Command, Report, Settings, Verdict, request
from mastage.drivers.stages.board.stage import BoardStage
from mastage.firmware.probe import Probe
from mastage.physics.motion import Profile
from support.toolchain import require_toolchain


class ReleasedBoard(FirmwareBoard):
    """A board that was flashed with the first release's image, and never since."""

    def __init__(self, world):
        super().__init__(world, Path(__file__).parents[1] / "firmware/samples/released.hex")


both_boards = pytest.mark.parametrize("board", [SimulatedBoard, FirmwareBoard])
every_board = pytest.mark.parametrize("board", [SimulatedBoard, FirmwareBoard, ReleasedBoard])

SETTINGS = Settings(
    reach=1500,
    gentle_ticks=13_000,
    pulse_ticks=32,
    setup_ticks=80,
    debounce=250,
    heartbeat_ms=2000,
    wiring=0,
)
# A rotor without inertia follows any pulses, and these are too fine to reach a switch.
WEIGHTLESS = {
    "motor.rotor_inertia_g_cm2": 1e-9,
    "stage.carriage_mass_g": 0,
    "stage.microsteps": 256,
    "stage.travel_mm": 2000,
}


def segment(count, ticks, add=0, fraction=0):
    return struct.pack("<HHIi", count, fraction, ticks, add)


class Bench:
    def __init__(self, board, overrides=None, preset="am2224"):
        on_chip = board in (FirmwareBoard, ReleasedBoard)
        if on_chip:
            require_toolchain()
        self.config = load_config(preset, overrides)
        self.geometry = self.config.geometry
        self.world = World(self.config)
        self.clock, self.carriage = self.world.timeline, self.world.carriage
        self.board, self.probe = board(self.world), Probe()
        if on_chip:
            self.board.on_activity = self.probe.record
        self.plug_in()

    def plug_in(self):
        self.link = Wire(self.board, self.world, "stage", BoardStage.DEFAULT_BAUD)

    @property
    def carriage_m(self):
        return float(self.carriage.position_m(np.array([self.clock.now_s()]))[0])

    @property
    def motor_on(self):
        return bool(self.carriage.energized.latest)


class StageBench(Bench):
    """Driven by the real driver."""

    def plug_in(self):
        super().plug_in()
        self.stage = BoardStage(self.link, self.clock, self.config)

    def home(self):
        homing = self.stage.home()
        self.position = homing.position
        return homing

    def distance_rad(self, target):
        return abs(target - self.position) * self.geometry.microstep_rad

    def start(self, target, speed_rad_s=50.0, profile=None):
        profile = profile or Profile.trapezoid(self.distance_rad(target), speed_rad_s, 3000.0)
        self.stage.load(target, profile)
        self.stage.start()

    def move(self, target, **how):
        self.start(target, **how)
        self.position = self.stage.wait()
        return self.position


def homed(board=SimulatedBoard, overrides=None, preset="am2224"):
    bench = StageBench(board, overrides, preset)
    bench.home()
    return bench


def faults(*kinds, **details):
    return {"sim.faults": [{"kind": kind, **details} for kind in kinds]}


class RawBench(Bench):
    """Driven frame by frame, with no driver to keep the frames sensible."""

    def plug_in(self):
        super().plug_in()
        self.sequence, self._reader = 0, FrameReader()
        self.listen(0.005)

    def listen(self, duration_s=0.008):
        self.clock.sleep(duration_s)
        return self._reader.feed(self.link.read(0.0))

    def send(self, data, duration_s=0.008):
        self.link.write(data)
        return [Report.unpack(body) for body in self.listen(duration_s)]

    def ask(self, command, payload=b""):
        self.sequence += 1
        return self.send(request(command, self.sequence, payload))[0]

    def status(self):
        return self.send(request(Command.STATUS))[-1]

    def ready(self, at=700, **settings):
        self.ask(Command.CONFIGURE, SETTINGS._replace(**settings).pack())
        assert self.ask(Command.ZERO, COUNT.pack(-at)).position == at
        return self

    def arm(self, target, *segments):
        for index, packed in enumerate(segments):
            assert self.ask(Command.SEGMENTS, bytes([index]) + packed).verdict is Verdict.ACCEPTED
        return self.ask(Command.ARM, COUNT.pack(target)).verdict
