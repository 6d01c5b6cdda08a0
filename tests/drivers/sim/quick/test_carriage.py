"""The simulated mechanics are as unkind as real ones. Figures follow from the am2224 preset."""

import numpy as np
import pytest

from mastage.configs.loader import load_config
from mastage.drivers.sim.world import World
from mastage.physics.motion import Profile

STEP_MM, STEP_RAD, MICROSTEPS = 1.308997, np.radians(15), 16
START_MM = 46 * STEP_MM


def bench(**settings):
    plain = {"sim.motor_scatter": 0, "sim.backlash_mm": 0}
    world = World(load_config("am2224", plain | {f"sim.{k}": v for k, v in settings.items()}))
    world.carriage.energize(True, 0.0)
    return world


def play(world, steps, speed_rad_s=20, acceleration_rad_s2=1000):
    profile = Profile.trapezoid(abs(steps) * STEP_RAD, speed_rad_s, acceleration_rad_s2)
    now_s = world.timeline.now_s()
    pulses_s = now_s + profile.pulse_times_s(abs(steps) * MICROSTEPS)
    world.carriage.play(now_s, pulses_s, np.sign(steps))
    world.timeline.sleep(profile.duration_s + 0.01)
    return world.carriage.position_m(np.array([world.timeline.now_s()])).item() * 1e3


def test_the_carriage_follows_pulses_that_the_motor_can_bear():
    world = bench()
    assert play(world, 10) == pytest.approx(START_MM + 10 * STEP_MM)
    assert world.carriage.lost_steps == 0


@pytest.mark.parametrize(("speed_rad_s", "stalls"), [(78, False), (86, True)])
def test_the_motor_stalls_near_85_rad_s(speed_rad_s, stalls):
    world = bench()
    play(world, 44, speed_rad_s, 800)
    assert (world.carriage.lost_steps > 0) == stalls
    assert world.carriage.lost_steps % 4 == 0


def test_too_steep_a_ramp_loses_steps():
    world = bench(carriage_mass_g=400)
    play(world, 30, 50, 10_000)
    assert world.carriage.lost_steps >= 4


def test_a_motor_that_is_off_does_not_turn():
    world = bench()
    world.carriage.energize(False, 0.0)
    assert play(world, 10) == pytest.approx(START_MM)


def test_backlash_is_lost_on_turning_round():
    world = bench(backlash_mm=0.3)
    play(world, 5)
    assert play(world, -5) == pytest.approx(START_MM + 0.3)


def test_the_hard_stop_lies_beyond_the_home_switch():
    world = bench()
    assert play(world, -80) == pytest.approx(-2 - 3)
    assert world.carriage.hard_stop_hits == 1
    assert world.carriage.home_closed(np.array([world.timeline.now_s()])).item()


def test_the_supply_draws_the_reference_power_at_rest_and_at_speed():
    world = bench(idle_power_w=0.15)
    world.timeline.sleep(1.0)
    play(world, 40, speed_rad_s=40)
    assert world.supply_w(0.5, 1.0) == pytest.approx(1.90085 + 0.15, rel=1e-4)
    assert world.supply_w(1.1, 1.2) == pytest.approx(1.10124 + 0.15, rel=1e-4)


def test_a_trace_resolves_the_move_that_a_mean_blurs():
    world = bench()
    world.timeline.sleep(1.0)
    play(world, 40, 40.0)
    trace_w = world.supply_trace_w(np.array([0.9, 1.0, 1.1, 1.2]))
    assert trace_w[[0, 2]] == pytest.approx(np.array([1.90085, 1.10124]) + 0.15, rel=1e-4)


def test_the_energy_of_forgotten_moves_still_counts():
    world = bench()
    totals_j = []
    for cycle in range(600):
        world.carriage.energize(True, world.timeline.now_s())
        play(world, 5 * (-1) ** cycle, 40.0)
        world.carriage.energize(False, world.timeline.now_s())
        world.timeline.sleep(60)
        totals_j.append(world.motor_j())
    assert totals_j[0] > 0.05
    assert totals_j[-1] == pytest.approx(600 * totals_j[0], rel=1e-3)


@pytest.mark.parametrize(("microsteps", "watts"), [(0, 12**2 / 75), (8, 0.177**2 * 75)])
def test_a_choppers_draw_at_rest_depends_on_the_microstep(microsteps, watts):
    world = bench(motor={"supply_v": 12, "current_limit_a": 0.177}, idle_power_w=0)
    world.carriage.play(0.0, 0.01 * np.arange(1, microsteps + 1), 1)
    world.timeline.sleep(1.0)
    assert world.supply_w(0.5, 1.0) == pytest.approx(watts)
