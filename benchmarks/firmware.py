"""The firmware's step rate, timing and counting, from the pins of a simulated ATmega328P.

The real driver commands the shipped image, and a second voice polls its status throughout.
The exit status is 1 if a figure is out of its bounds.
"""

import argparse
import json
import math
import struct
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from usable_torque import Allowance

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
BOUNDS = {
    "max_step_rate_hz": (166_000, 167_000),
    "worst_edge_error_us": (0, EDGE_LIMIT_US),
    "edge_error_on_1_s_ramps_us": (0, 12.5),  # their segments are fitted to 10 µs
    "shortest_pulse_us": (2, math.inf),  # the defaults of `pulse_us` and `direction_setup_us`
    "shortest_gap_us": (2, math.inf),
    "shortest_direction_setup_us": (5, math.inf),
    "miscounted_moves": (0, 0),
    "worst_move_time_ratio": (1, 1.05),
    "least_move_time_ratio": (1, 1.05),
    "peak_torque_ratio": (0.9, 1.05),
}


class Trace(NamedTuple):
    step_s: Array  # from the start of the move
    pulse_us: float  # the shortest, as are the next two
    gap_us: float
    setup_us: float
    miscounted: bool
    segment_error_us: float = 0.0
    profile_error_us: float = 0.0
    polls_answered: int = 0
    time_ratio: float = 0.0  # only a move that the planner made has these two
    torque_ratio: float = 0.0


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
        trace = self._trace(not self._probe.net_steps() == self.position - origin == steps)
        if trace.miscounted:
            return trace
        plans = self._wire.planned_s(), profile.pulse_times_s(abs(steps))
        segment_us, profile_us = (float(np.abs(trace.step_s - plan).max()) * 1e6 for plan in plans)
        return trace._replace(
            segment_error_us=segment_us,
            profile_error_us=profile_us,
            polls_answered=self._wire.answers_while_moving,
        )

    def stopped_move(self, steps: int, profile: Profile, share: float) -> Trace:
        """After a stop at speed the driver withholds the count, so homing's drift checks it."""
        origin = self._start(steps, profile)
        self._clock.sleep(share * profile.duration_s)
        self.stage.stop()
        try:
            self.position = self.stage.wait()
            return self._trace(self._probe.net_steps() != self.position - origin)
        except PositionLostError:
            trace, homing = self._trace(miscounted=False), self.stage.home()
            self.position, shift = homing.position, homing.drift or 0
            return trace._replace(
                miscounted=self._probe.net_steps() != self.position + shift - origin
            )

    def _start(self, steps: int, profile: Profile) -> int:
        self.stage.load(self.position + steps, profile)
        self._probe.clear()
        self.stage.start()
        self._wire.answers_while_moving = 0
        return self.position

    def _trace(self, miscounted: bool) -> Trace:
        probe = self._probe
        rises, falls = probe.rises(Pin.STEP), probe.falls(Pin.STEP)
        turns = np.append(probe.rises(Pin.DIRECTION), probe.falls(Pin.DIRECTION))
        spans = falls - rises, rises[1:] - falls[:-1], rises[:1, None] - turns
        pulse_us, gap_us, setup_us = (
            float((ticks * 1e6 / TICKS_PER_S).min(initial=math.inf)) for ticks in spans
        )
        step_s = (rises - probe.rises(Pin.MOVING)[0]) / TICKS_PER_S
        return Trace(step_s, pulse_us, gap_us, setup_us, miscounted)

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


def long_ramp(ramp_s: float, rate_hz: float) -> Trace:
    rig = Rig("paper", FAST_BENCH | {"stage.travel_mm": 2500, "stage.start_mm": 0})
    steps = round(1.2 * ramp_s * rate_hz)
    return rig.move(steps, rig.ramped(steps, rate_hz, ramp_s))


def planned_moves(preset: str, full_steps: tuple[int, ...]) -> list[Trace]:
    """Moves as the planner makes them, each held against what the motor allows."""
    rig = Rig(preset, {"sim.motor_scatter": 0, "stage.start_mm": 0})
    config, allowance, traces = rig.config, Allowance.of(rig.config), []
    share, limits = config.stage.torque_share, rig.stage.ramp_limits
    drive = Drive(config.motor.nameplate, config.load, allowance.top_rad_s, share, 0.0, limits)
    for steps in (n * config.stage.microsteps * way for n in full_steps for way in (1, -1)):
        distance_rad = abs(steps) * rig.step_rad
        trace = rig.move(steps, drive.profile(distance_rad))
        time_ratio = float(trace.step_s[-1]) / allowance.shortest_s(distance_rad)
        torque_ratio = allowance.peak_use(trace.step_s, rig.step_rad)
        traces.append(trace._replace(time_ratio=time_ratio, torque_ratio=torque_ratio))
    return traces


def figures_of(traces: list[Trace]) -> dict[str, float]:
    segment_us = max(trace.segment_error_us for trace in traces)
    profile_us = max(trace.profile_error_us for trace in traces)
    planned = [trace for trace in traces if trace.time_ratio]
    return {
        "worst_edge_error_us": round(max(segment_us, profile_us), 3),
        "worst_edge_error_from_segments_us": round(segment_us, 3),
        "worst_edge_error_from_profile_us": round(profile_us, 3),
        "shortest_pulse_us": min(trace.pulse_us for trace in traces),
        "shortest_gap_us": min(trace.gap_us for trace in traces),
        "shortest_direction_setup_us": min(trace.setup_us for trace in traces),
        "miscounted_moves": sum(trace.miscounted for trace in traces),
        "worst_move_time_ratio": round(max(trace.time_ratio for trace in planned), 4),
        "least_move_time_ratio": round(min(trace.time_ratio for trace in planned), 4),
        "peak_torque_ratio": round(max(trace.torque_ratio for trace in planned), 4),
        "polls_answered_while_moving": sum(trace.polls_answered for trace in traces),
        "steps_recorded": sum(len(trace.step_s) for trace in traces),
    }


def measure(moves: int) -> dict[str, float]:
    trials, noisy = rate_trials(), moves // 4
    randoms = random_moves(moves - noisy, [], seed=1) + random_moves(noisy, NOISE, seed=2)
    planned = planned_moves("am2224", (10, 14, 20, 30, 50, 90))
    planned += planned_moves("nema17", (10, 30, 100, 300, 1000, 2900))
    ramps = [long_ramp(1.0, rate_hz) for rate_hz in (2e3, 20e3, 160e3)]
    ramps_us = max(math.inf if trace.miscounted else trace.profile_error_us for trace in ramps)
    return {
        "max_step_rate_hz": round(max(map(sustained_rate_hz, trials))),
        **figures_of(trials + randoms + planned),
        "edge_error_on_1_s_ramps_us": round(ramps_us, 3),
        "random_moves": len(randoms),
    }


def out_of_bounds(figures: dict[str, float]) -> list[str]:
    checked = BOUNDS.keys() & figures.keys()
    return sorted(
        name for name in checked if not BOUNDS[name][0] <= figures[name] <= BOUNDS[name][1]
    )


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
    if failed := out_of_bounds(figures):
        parser.exit(1, f"out of bounds: {', '.join(failed)}\n")


if __name__ == "__main__":
    main()
