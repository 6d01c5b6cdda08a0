"""The firmware's step rate, timing and counting, from the pins of a simulated ATmega328P.

The real driver commands the shipped image, and a second voice polls its status throughout.
"""

import argparse
import json
import math
import struct
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from mastage.configs.loader import load_config
from mastage.drivers.errors import DeviceError, PositionLostError
from mastage.drivers.sim.stages.board.firmware import FirmwareBoard
from mastage.drivers.sim.wire import Wire
from mastage.drivers.sim.world import World
from mastage.drivers.stages.board.framing import FrameReader
from mastage.drivers.stages.board.protocol import TICKS_PER_S, Command, Report, State, request
from mastage.drivers.stages.board.stage import BoardStage
from mastage.firmware.chip import Pin
from mastage.firmware.probe import Probe
from mastage.physics.drive import Drive
from mastage.physics.motion import Profile
from mastage.physics.motor import pull_out_torque, stall_speed
from mastage.physics.units import Array

POLL_S = 0.00317  # in step with nothing, so that polls land at every phase of a pulse
EDGE_LIMIT_US = 5.0
RATE_WINDOW_STEPS = 1000
TRIAL_RATES_HZ = (70e3, 100e3, 130e3, 160e3, math.inf)
# The paper's motor, rid of its inertia, follows any ramp up to 285,000 of these steps a second.
FAST_BENCH = {
    "motor.rotor_inertia_g_cm2": 1e-6,
    "stage.carriage_mass_g": 0,
    "stage.microsteps": 128,
    "stage.homing_speed_rad_s": 150,
    "sim.ideal": False,
}
NOISE = [{"kind": "damaged_bytes", "rate": 0.01}, {"kind": "lost_bytes", "rate": 0.005}]


class Trace(NamedTuple):
    step_s: Array  # from the start of the move
    miscounted: bool
    segment_error_us: float = 0.0
    profile_error_us: float = 0.0
    polls_answered: int = 0


class TappedWire(Wire):
    """Keeps the segments that were sent, so that the pins are judged against those bytes."""

    segments: bytes = b""
    answers_while_moving = 0

    @cached_property
    def _replies(self) -> FrameReader:
        return FrameReader()

    def read(self, timeout_s: float) -> bytes:
        data = super().read(timeout_s)
        for report in (Report.unpack(body or b"") for body in self._replies.feed(data)):
            self.answers_while_moving += bool(report and State.MOVING in report.state)
        return data

    def write(self, data: bytes) -> None:
        for body in FrameReader().feed(data):
            if body and body[0] == Command.SEGMENTS:
                self.segments = self.segments[: 12 * body[3]] + body[4:]
        super().write(data)

    def planned_s(self) -> Array:
        intervals = (
            fraction + (ticks << 16) + step * add
            for count, fraction, ticks, add in struct.iter_unpack("<HHIi", self.segments)
            for step in range(count)
        )
        return np.array(list(accumulate(intervals))) / 65536 / TICKS_PER_S


class Rig:
    def __init__(self, preset: str, overrides: dict[str, Any]) -> None:
        self.config = load_config(preset, overrides)
        self.step_rad = self.config.geometry.microstep_rad
        world = World(self.config)
        board, self._probe, self._clock = FirmwareBoard(world), Probe(), world.timeline
        board.on_activity = self._probe.record
        self._wire = TappedWire(board, world, "stage", BoardStage.DEFAULT_BAUD)
        self.stage = BoardStage(self._wire, self._clock, self.config)
        self._clock.every(POLL_S, lambda: self._wire.write(request(Command.STATUS)))
        self.position = self.stage.home().position

    def move(self, steps: int, profile: Profile) -> Trace:
        origin = self._start(steps, profile)
        self.position = self.stage.wait()
        step_s = self._step_s()
        if not self._probe.net_steps() == self.position - origin == steps:
            return Trace(step_s, miscounted=True)
        plans = self._wire.planned_s(), profile.pulse_times_s(abs(steps))
        segment_us, profile_us = (float(np.abs(step_s - plan).max()) * 1e6 for plan in plans)
        return Trace(step_s, False, segment_us, profile_us, self._wire.answers_while_moving)

    def stopped_move(self, steps: int, profile: Profile, share: float) -> Trace:
        """After a stop at speed the driver withholds the count, so homing's drift checks it."""
        origin = self._start(steps, profile)
        self._clock.sleep(share * profile.duration_s)
        self.stage.stop()
        try:
            self.position = self.stage.wait()
            return Trace(self._step_s(), self._probe.net_steps() != self.position - origin)
        except PositionLostError:
            step_s, homing = self._step_s(), self.stage.home()
            self.position, shift = homing.position, homing.drift or 0
            return Trace(step_s, self._probe.net_steps() != self.position + shift - origin)

    def _start(self, steps: int, profile: Profile) -> int:
        self.stage.load(self.position + steps, profile)
        self._probe.clear()
        self.stage.start()
        self._wire.answers_while_moving = 0
        return self.position

    def _step_s(self) -> Array:
        return (self._probe.rises(Pin.STEP) - self._probe.rises(Pin.MOVING)[0]) / TICKS_PER_S

    def ramped(self, steps: int, rate_hz: float, ramp_s: float) -> Profile:
        speed = min(rate_hz * self.step_rad, self.stage.ramp_limits.max_speed_rad_s)
        return Profile.trapezoid(abs(steps) * self.step_rad, speed, speed / ramp_s)


def rate_trials() -> list[Trace]:
    rig = Rig("paper", FAST_BENCH)
    return [
        rig.move(steps, rig.ramped(steps, rate_hz, ramp_s=0.02))
        for rate_hz in TRIAL_RATES_HZ
        for steps in (11_000, -11_000)
    ]


def sustained_rate_hz(trace: Trace) -> float:
    if trace.miscounted or max(trace.segment_error_us, trace.profile_error_us) > EDGE_LIMIT_US:
        return 0.0
    if trace.polls_answered < 0.8 * trace.step_s[-1] / POLL_S:
        return 0.0  # a rate does not count if it leaves the board deaf
    windows_s = trace.step_s[RATE_WINDOW_STEPS:] - trace.step_s[:-RATE_WINDOW_STEPS]
    return RATE_WINDOW_STEPS / float(np.quantile(windows_s, 0.1))


def random_moves(count: int, faults: list[dict[str, Any]], seed: int) -> list[Trace]:
    """One in ten is stopped on its way."""
    rig = Rig("paper", FAST_BENCH | {"sim.faults": faults, "sim.seed": seed})
    rng, traces = np.random.default_rng(seed), []
    for index in range(count):
        stopped = index % 10 == 0
        steps = round(math.exp(rng.uniform(math.log(500 if stopped else 1), math.log(2000))))
        steps *= -1 if rig.position - steps > rng.uniform(100, 4000) else 1
        profile = rig.ramped(steps, rng.uniform(20e3, 180e3), rng.uniform(0.002, 0.02))
        if stopped:
            traces.append(rig.stopped_move(steps, profile, 0.7 * rng.random()))
        else:
            traces.append(rig.move(steps, profile))
    return traces


def shortest_s(drive: Drive, distance_rad: float) -> float:
    """Full usable torque up and down, integrated over 100,000 speeds and not the host's 16."""
    friction_nm = drive.load.friction_nm
    top = min(drive.max_speed_rad_s, stall_speed(drive.motor, friction_nm / drive.torque_share))
    width = top / 100_000
    speeds = np.arange(width / 2, top, width)
    usable_nm = drive.torque_share * pull_out_torque(drive.motor, speeds)
    both_ways = 1 / (usable_nm - friction_nm) + 1 / (usable_nm + friction_nm)
    spent_s = width * drive.load.inertia_kg_m2 * both_ways
    ramps_rad = np.cumsum(spent_s * speeds)
    cruise_s = max(distance_rad - ramps_rad[-1], 0.0) / top
    return float(np.interp(distance_rad, ramps_rad, np.cumsum(spent_s))) + cruise_s


def torque_limited_moves(preset: str, full_steps: tuple[int, ...]) -> list[tuple[Trace, float]]:
    """Moves as the planner makes them, each with its time over the shortest possible."""
    rig = Rig(preset, {"sim.motor_scatter": 0, "stage.start_mm": 0})
    config, motor, results = rig.config, rig.config.motor.nameplate, []
    top = (1 - config.calibration.speed_margin) * stall_speed(motor, config.stage.friction_nm)
    drive = Drive(motor, config.load, top, config.stage.torque_share, 0.0, rig.stage.ramp_limits)
    for steps in (n * config.stage.microsteps * way for n in full_steps for way in (1, -1)):
        distance_rad = abs(steps) * rig.step_rad
        trace = rig.move(steps, drive.profile(distance_rad))
        results.append((trace, float(trace.step_s[-1]) / shortest_s(drive, distance_rad)))
    return results


def measure(moves: int) -> dict[str, float]:
    trials = rate_trials()
    noisy = moves // 4
    randoms = random_moves(moves - noisy, [], seed=1) + random_moves(noisy, NOISE, seed=2)
    limited = torque_limited_moves("am2224", (10, 14, 20, 30, 50, 90))
    limited += torque_limited_moves("nema17", (10, 30, 100, 300, 1000, 2900))
    traces = trials + randoms + [trace for trace, _ in limited]
    segment_us = max(trace.segment_error_us for trace in traces)
    profile_us = max(trace.profile_error_us for trace in traces)
    return {
        "max_step_rate_hz": round(max(map(sustained_rate_hz, trials))),
        "worst_edge_error_us": round(max(segment_us, profile_us), 3),
        "worst_edge_error_from_segments_us": round(segment_us, 3),
        "worst_edge_error_from_profile_us": round(profile_us, 3),
        "miscounted_moves": sum(trace.miscounted for trace in traces),
        "random_moves": len(randoms),
        "worst_move_time_ratio": round(max(ratio for _, ratio in limited), 4),
        "polls_answered_while_moving": sum(trace.polls_answered for trace in traces),
        "steps_recorded": sum(len(trace.step_s) for trace in traces),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--moves", type=int, default=1000, help="how many random moves to make")
    options = parser.parse_args()
    try:
        figures = measure(options.moves)
    except DeviceError as error:
        parser.exit(3, f"error: {error}\n")
    lines = (f"{name:36}{value:>12,}" for name, value in figures.items())
    print(json.dumps(figures) if options.json else "\n".join(lines))


if __name__ == "__main__":
    main()
