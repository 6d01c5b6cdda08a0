"""The planner on a physical motor: ramps, holding power, the choice of speed, and its reasons."""

from dataclasses import replace

import numpy as np
import pytest

from mastage.configs.errors import InputError
from mastage.configs.loader import load_config
from mastage.controller.planning.planner import Planner
from mastage.physics.drive import RampLimits
from support.planning import brute_force, dinkelbach, random_gains

GAIN = 10**-8.8


def plan_to(planner, step):
    gain = np.full(len(planner.positions_m), GAIN)
    gain[step] *= 1000
    plan = planner.solve(gain)
    assert plan.step == step
    return plan


def integrated_cost(drive, distance_rad, cruise_rad_s):
    """Time and energy, by summing the draw along the profile that the stage would be given."""
    profile = drive.profile(distance_rad, cruise_rad_s)
    times_s = (np.arange(20_000) + 0.5) / 20_000 * profile.duration_s
    power_w = drive.power_w(profile.speed_at(times_s), profile.acceleration_at(times_s))
    still_s = drive.settle_s + drive.limits.latency_s
    energy_j = power_w.mean() * profile.duration_s + still_s * drive.holding_w
    return profile.duration_s + still_s, energy_j


@pytest.mark.parametrize(("preset", "steps"), [("am2224", 1), ("am2224", 40), ("nema17", 900)])
def test_a_move_is_charged_what_its_profile_costs(preset, steps):
    config = load_config(preset)
    planner = Planner(config)
    plan = plan_to(planner, config.start_step + steps)
    cost = integrated_cost(planner.drive, steps * config.geometry.step_rad, plan.cruise_rad_s)
    assert (plan.move_s, plan.move_j) == pytest.approx(cost, rel=2e-3)
    c = 1 + plan.move_j / (config.link.block_s - plan.move_s)
    expected = dinkelbach(1000 * GAIN / 1e-11, c, 0, 39.8)
    assert (plan.power_w, plan.efficiency) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("preset", ["am2224", "nema17"])
def test_no_position_at_any_speed_beats_the_plan(preset):
    config = load_config(preset, {"link.block_s": 0.6})
    planner = Planner(config)
    gain = random_gains(2, 3, planner.positions_m)
    distance_rad = np.abs(np.arange(gain.shape[1]) - 20) * config.geometry.step_rad
    speeds = np.linspace(0.02, 1, 300) * planner.drive.top_speed_rad_s
    time_s, energy_j, *_ = np.stack([planner.drive.costs(distance_rad, v) for v in speeds], axis=1)
    burden_w = np.fmin.reduce(energy_j / np.where(time_s < 0.6, 0.6 - time_s, np.nan))
    best = np.nanmax(brute_force(gain / 1e-11, 1 + burden_w, 0, 39.8), axis=1)
    np.testing.assert_allclose(planner.solve(gain, start_step=20).efficiency, best, rtol=1e-3)


def test_holding_power_is_charged_whether_or_not_it_moves():
    planner = Planner(load_config("am2224", {"stage.hold": True}))
    plan = plan_to(planner, 60)
    _, staying = dinkelbach(GAIN / 1e-11, 1 + 1.90085, 0, 39.8)
    c = 1 + 1.90085 + plan.move_j / (2 - plan.move_s)
    _, moving = dinkelbach(1000 * GAIN / 1e-11, c, 0, 39.8)
    assert (plan.efficiency_stay, plan.efficiency) == pytest.approx((staying, moving), rel=1e-5)


def test_a_move_at_top_speed_needs_no_reason():
    planner = Planner(load_config("am2224"))
    plan = plan_to(planner, 90)
    assert plan.speed_m_s == pytest.approx(0.9 * 85.35 * 0.005, rel=1e-3)
    assert planner.explain(plan) is None


def test_a_short_move_is_explained():
    planner = Planner(load_config("am2224"))
    assert "too short" in planner.explain(plan_to(planner, 47))


def test_a_chopper_moves_slower_and_says_why():
    planner = Planner(load_config("nema17"))
    plan = plan_to(planner, 2500)
    assert plan.cruise_rad_s < 0.6 * planner.drive.top_speed_rad_s
    assert plan.move_j < 0.9 * integrated_cost(planner.drive, 1000 * np.radians(1.8), np.inf)[1]
    assert "draws more at speed" in planner.explain(plan)


def test_a_single_ramp_rate_favours_a_lower_speed():
    config = load_config("am2224")
    planner = Planner(config, replace(Planner(config).drive, limits=RampLimits("trapezoid")))
    assert "ramps can be steeper" in planner.explain(plan_to(planner, 56))


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({}, "repay a move"),
        ({"link.block_s": 0.005}, "not even one step fits in the block of 0.005 s"),
        ({"stage.friction_nm": 0.05}, "does not overcome friction"),
    ],
)
def test_staying_put_is_explained(overrides, words):
    planner = Planner(load_config("am2224", overrides))
    assert words in planner.explain(planner.solve(np.full(91, GAIN)))
    with pytest.raises(InputError, match="one channel"):
        planner.explain(planner.solve(np.full((2, 91), GAIN)))


def test_a_million_positions():
    overrides = {"stage.travel_mm": 1e6 * np.pi / 12 * 5, "link.block_s": 1e4}
    planner = Planner(load_config("paper", overrides))
    assert len(planner.positions_m) == 10**6
    assert plan_to(planner, 999_999).move_s == pytest.approx(499_999 * np.pi / 12 / 552)


def test_the_papers_pulses_are_evenly_spaced():
    pulses_s = Planner(load_config("paper")).pulse_times_s(10)
    assert pulses_s == pytest.approx(np.arange(1, 321) * np.radians(15) / 32 / 552)


@pytest.mark.parametrize("steps", [-1, 91, 2.5, "3"])
def test_pulses_of_an_impossible_move_are_refused(steps):
    with pytest.raises(InputError, match="from 0 to 90"):
        Planner(load_config("am2224")).pulse_times_s(steps)
