import math
from dataclasses import replace

import numpy as np
import pytest

from mastage.physics.drive import Drive, Load, MoveCosts, RampLimits, burden_w
from mastage.physics.motor import pull_out_torque, supply_power
from support.motors import AM2224, CHOPPED, NEMA17, PAPER

STEP_RAD = math.radians(15)
BENCH = Drive(AM2224, Load(2.53e-7 + 0.02 * 0.005**2, 0.002), 76.8, 0.7, 0.01, RampLimits())
SCREW = Drive(NEMA17, Load(7.3e-6, 0.04), 150.0, 0.7, 0.02, RampLimits())
IDEAL = Drive(PAPER, Load(7.53e-7, 0.0), 552.0, 0.7, 0.0, RampLimits())
DRIVES = {
    "curve": BENCH,
    "chopper": SCREW,
    "trapezoid": replace(BENCH, limits=RampLimits("trapezoid", latency_s=0.03)),
    "fixed rate": replace(BENCH, limits=RampLimits("trapezoid", 50.0, 2000.0)),
}
each_drive = pytest.mark.parametrize("drive", DRIVES.values(), ids=DRIVES)


def sampled(drive, profile):
    """Speed and load torque at many even instants, by differences alone."""
    times_s = np.linspace(0, profile.duration_s, 100_001)
    speeds = np.interp(times_s, profile.times_s, profile.speeds_rad_s)
    load_nm = drive.load.friction_nm + drive.load.inertia_kg_m2 * np.diff(speeds) / times_s[1]
    return (speeds[1:] + speeds[:-1]) / 2, load_nm


def test_ten_steps_in_the_paper():
    costs = IDEAL.costs(np.array([10 * STEP_RAD]))
    assert costs.time_s == pytest.approx([4.7e-3], abs=5e-5)
    assert costs.energy_j / costs.time_s == pytest.approx([0.463594], abs=1e-6)
    assert IDEAL.profile(10 * STEP_RAD).duration_s == pytest.approx(costs.time_s[0])


def test_ten_steps_on_the_real_bench_take_about_52_ms():
    assert BENCH.costs(np.array([10 * STEP_RAD])).time_s == pytest.approx([0.052], rel=0.1)


@each_drive
@pytest.mark.parametrize("distance_rad", [0.03, 0.5, 3.0, 40.0])
@pytest.mark.parametrize("cruise_rad_s", [math.inf, 23.0])
def test_costs_agree_with_integrating_the_profile(drive, distance_rad, cruise_rad_s):
    profile = drive.profile(distance_rad, cruise_rad_s)
    speeds, load_nm = sampled(drive, profile)
    still_s = drive.settle_s + drive.limits.latency_s
    moving_j = supply_power(drive.motor, speeds, load_nm).mean() * profile.duration_s
    still_j = supply_power(drive.motor, 0.0, 0.0) * still_s
    costs = drive.costs(np.array([distance_rad]), cruise_rad_s)
    assert speeds.mean() * profile.duration_s == pytest.approx(distance_rad, rel=1e-6)
    assert costs.time_s == pytest.approx([profile.duration_s + still_s])
    assert costs.energy_j == pytest.approx([moving_j + still_j], rel=5e-3)
    assert costs.peak_rad_s == pytest.approx([speeds.max()], rel=1e-3)


@each_drive
@pytest.mark.parametrize("distance_rad", [0.03, 3.0, 400.0])
def test_moves_stay_inside_the_usable_torque_and_the_speed_limits(drive, distance_rad):
    speeds, load_nm = sampled(drive, drive.profile(distance_rad))
    assert np.all(np.abs(load_nm) <= 0.7 * pull_out_torque(drive.motor, speeds) * (1 + 1e-6))
    assert speeds.max() <= min(drive.max_speed_rad_s, drive.limits.max_speed_rad_s)


def test_a_fixed_acceleration_lowers_the_top_speed_to_where_it_still_holds():
    drive = replace(BENCH, limits=RampLimits("trapezoid", fixed_acceleration_rad_s2=8000.0))
    usable_nm = 0.7 * pull_out_torque(AM2224, drive.top_speed_rad_s)
    assert usable_nm == pytest.approx(0.002 + 7.53e-7 * 8000, rel=1e-5)


def test_a_load_beyond_the_usable_torque_leaves_no_speed():
    assert replace(BENCH, load=Load(7.53e-7, 0.016)).top_speed_rad_s == 0


@pytest.mark.parametrize("drive", [BENCH, IDEAL])
def test_going_nowhere_is_free(drive):
    costs = drive.cheapest_costs(np.array([0.0]), 2.0)
    assert (costs.time_s[0], costs.energy_j[0], costs.peak_rad_s[0]) == (0, 0, 0)


def test_a_move_that_fills_the_block_is_an_infinite_burden():
    costs = MoveCosts(np.array([0.5, 2.0, 3.0]), np.full(3, 3.0), np.zeros(3), np.zeros(3))
    assert burden_w(costs, 2.0).tolist() == [2.0, math.inf, math.inf]


def test_the_fastest_move_is_cheapest_where_the_draw_falls_with_speed():
    costs = BENCH.cheapest_costs(np.array([5.0, 20.0]), 2.0)
    assert costs.cruise_rad_s == pytest.approx([76.8, 76.8])


def test_a_slower_cruise_wins_where_the_draw_rises_with_speed():
    distance = np.array([60.0])
    tried = [burden_w(SCREW.costs(distance, speed), 10.0)[0] for speed in np.arange(10.0, 151)]
    costs = SCREW.cheapest_costs(distance, 10.0)
    assert burden_w(costs, 10.0)[0] == pytest.approx(min(tried), rel=2e-3)
    assert min(tried) < 0.95 * tried[-1]


SHAPED = replace(BENCH, motor=CHOPPED, max_speed_rad_s=100.0, settle_s="auto")


@pytest.mark.parametrize("distance_rad", [STEP_RAD, 0.5, 1.0, 3.0, 40.0])
@pytest.mark.parametrize("cruise_rad_s", [math.inf, 23.0])
def test_a_shaped_move_costs_what_its_profile_draws(distance_rad, cruise_rad_s):
    profile = SHAPED.profile(distance_rad, cruise_rad_s)
    speeds, load_nm = (each[::50] for each in sampled(SHAPED, profile))
    moving_j = supply_power(CHOPPED, speeds, load_nm).mean() * profile.duration_s
    costs, wait_s = SHAPED.costs(np.array([distance_rad]), cruise_rad_s), SHAPED.settling.wait_s
    assert profile.angles_rad[-1] == pytest.approx(distance_rad, rel=1e-6)
    assert costs.time_s == pytest.approx([profile.duration_s + wait_s])
    assert costs.energy_j == pytest.approx([moving_j + wait_s * SHAPED.holding_w], rel=0.01)
    assert costs.peak_rad_s == pytest.approx([profile.peak_rad_s], rel=0.05)
    assert np.all(np.abs(load_nm) <= 0.72 * pull_out_torque(CHOPPED, speeds))


def test_ramps_are_shaped_only_where_that_ends_a_move_sooner():
    assert SHAPED.settling.shaping_s == pytest.approx(0.0143, rel=0.05)  # 2π·√(J / p·pψ·I)
    assert replace(SHAPED, motor=AM2224).settling.shaping_s == 0
    trapezoid = replace(SHAPED, limits=RampLimits("trapezoid")).settling
    assert trapezoid.shaping_s == 0
    assert trapezoid.wait_s > max(sum(SHAPED.settling), 0.038)  # as long as it was seen to ring


def test_no_move_cruises_in_a_rough_band():
    drive = replace(BENCH, rough_rad_s=((70.0, 80.0), (15.0, 22.0), (20.0, 30.0)))
    cruises = [drive.profile(40.0, limit).peak_rad_s for limit in (math.inf, 50, 25, 10)]
    assert cruises == pytest.approx([70, 50, 15, 10])
    assert drive.cheapest_costs(np.array([40.0]), 2.0).peak_rad_s == pytest.approx([70])


def test_a_slowed_drive_is_slower_and_gentler_and_waits_as_long():
    before, after = BENCH.profile(40.0), BENCH.slowed().profile(40.0)
    assert after.peak_rad_s == pytest.approx(0.8 * before.peak_rad_s)
    assert after.accelerations_rad_s2[0] / before.accelerations_rad_s2[0] < 0.82
    assert SHAPED.slowed().settling == SHAPED.settling
