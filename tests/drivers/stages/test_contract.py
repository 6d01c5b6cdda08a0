"""What every stage driver promises, held against the truth of the simulated carriage."""

import math
from contextlib import suppress

import numpy as np
import pytest

from mastage.drivers.errors import DeviceError, LinkError, PositionLostError, SetupError
from mastage.physics.motion import Profile
from support.stage_rigs import BOARDS, Rig

pytestmark = pytest.mark.parametrize("driver", BOARDS)
both_presets = pytest.mark.parametrize("preset", ["am2224", "nema17"])


@both_presets
def test_homing_counts_from_the_switch_and_rests_clear_of_it(driver, preset):
    rig = Rig(driver, preset).open()
    homing = rig.home()
    assert homing.drift is None
    assert homing.position > homing.release > 0
    assert rig.is_at(homing.position)
    assert rig.stays_still()
    assert (rig.carriage.lost_steps, rig.carriage.hard_stop_hits) == (0, 0)


def test_release_is_backlash_plus_hysteresis(driver):
    # 0.12 + 0.02 mm, in microsteps of 5 µm
    homing = Rig(driver, "nema17", {"sim.backlash_mm": 0.12}).open().home()
    assert homing.release == pytest.approx(28, abs=2)


@both_presets
def test_moves_end_on_their_count_and_leave_no_drift(driver, preset):
    rig = Rig(driver, preset).homed()
    for steps in (60, -25, 1, -1, 40, -70):
        assert rig.move(steps) == rig.count
        assert rig.is_at(rig.count)
    assert rig.home().drift == 0
    assert rig.carriage.lost_steps == 0


def test_a_move_to_where_the_stage_is_goes_nowhere(driver):
    rig = Rig(driver).homed()
    rig.stage.load(rig.count, Profile(np.zeros(1), np.zeros(1)))
    rig.stage.start()
    assert rig.stage.wait() == rig.count
    assert rig.is_at(rig.count)


@both_presets
@pytest.mark.parametrize("speed_share", [1.0, 0.6, 0.2])
def test_move_times_match_the_plan_within_5_percent(driver, preset, speed_share):
    rig = Rig(driver, preset).homed()
    drive, last = rig.drive, rig.geometry.position_count - 1
    cruise_rad_s = speed_share * drive.top_speed_rad_s
    for steps in (n * way for n in (1, 2, 3, 5, 10, 30, last) for way in (1, -1)):
        rig.clock.sleep(0.037)  # so that moves meet the keep-alive in every phase
        rig.load(steps, cruise_rad_s)
        start_s = rig.clock.now_s()
        rig.stage.start()
        rig.stage.wait()
        planned = drive.costs(np.array([abs(steps) * rig.geometry.step_rad]), cruise_rad_s)
        taken_s = rig.clock.now_s() - start_s + drive.settle_s
        assert taken_s == pytest.approx(planned.time_s[0], rel=0.05)


@both_presets
def test_planning_without_a_device_assumes_the_limits_that_it_has(driver, preset):
    rig = Rig(driver, preset).open()
    assumed, found = rig.driver.assumed_ramp_limits(rig.config), rig.stage.ramp_limits
    assert assumed.shape == found.shape
    assert assumed.max_speed_rad_s == pytest.approx(found.max_speed_rad_s)
    assert assumed.fixed_acceleration_rad_s2 == pytest.approx(found.fixed_acceleration_rad_s2)
    assert assumed.latency_s == pytest.approx(found.latency_s, abs=0.001)


def test_start_returns_while_the_move_is_under_way(driver):
    rig = Rig(driver).homed()
    before = rig.true_count
    rig.load(40, cruise_rad_s=5.0)
    start_s = rig.clock.now_s()
    rig.stage.start()
    assert rig.clock.now_s() - start_s < 0.02
    rig.clock.sleep(1.0)
    turned_rad = (rig.true_count - before) * rig.geometry.microstep_rad
    assert turned_rad == pytest.approx(5.0, rel=0.03)


def test_a_long_move_outlives_any_timeout_while_the_host_is_busy(driver):
    rig = Rig(driver).homed()
    rig.start_lasting(8.0)
    rig.clock.sleep(8.2)
    assert rig.is_at(rig.count)
    assert rig.stage.wait() == rig.count


def test_a_stall_is_silent_until_homing_shows_it_as_drift(driver):
    rig = Rig(driver).homed()
    assert rig.stroke(70, speed_rad_s=130, rad_s2=2000) == rig.count  # it stalls at 85 rad/s
    lost = rig.carriage.lost_steps * rig.geometry.microsteps
    assert lost > 0
    assert rig.home().drift == pytest.approx(lost, abs=1)
    assert rig.carriage.hard_stop_hits == 0


def test_running_onto_the_home_switch_loses_the_position(driver):
    rig = Rig(driver).homed()
    rig.stroke(70, speed_rad_s=130, rad_s2=2000)
    with pytest.raises(PositionLostError, match="switch"):
        rig.move(-69, cruise_rad_s=10)
    with pytest.raises(PositionLostError):
        rig.move(10)
    assert rig.is_at(rig.home().position)


def test_nothing_moves_before_homing(driver):
    rig = Rig(driver).open()
    rig.count, before = 0, rig.true_count
    with pytest.raises(PositionLostError, match=r"(?i)home"):
        rig.move(10)
    assert rig.true_count == before


def test_a_speed_beyond_the_controller_is_refused_not_clipped(driver):
    rig = Rig(driver, "nema17").homed()
    with pytest.raises(SetupError):
        rig.stroke(2500, 1.2 * rig.stage.ramp_limits.max_speed_rad_s, rad_s2=50_000)


@pytest.mark.parametrize("hold", [False, True])
def test_idle_tells_the_truth_about_the_current_at_rest(driver, hold):
    rig = Rig(driver, overrides={"stage.hold": hold}).homed()
    for on in (False, True, False):
        rig.stage.energize(on)
        rig.clock.sleep(2.0)
        expected = {"switchable": on, "always_on": True, "always_off": False}[rig.stage.idle]
        assert rig.energized == expected
    assert rig.is_at(rig.move(20))


def test_stop_returns_at_rest_and_homing_goes_on_from_there(driver):
    rig = Rig(driver).homed()
    rig.start_lasting(2.0)
    rig.clock.sleep(1.0)
    rig.stage.stop()
    assert rig.true_count == pytest.approx(rig.count - 20 * rig.geometry.microsteps, abs=16)
    assert rig.stays_still()
    assert rig.home().drift == 0


@pytest.mark.parametrize("after_s", [0.15, 0.4])
def test_stop_ends_an_interrupted_homing(driver, after_s):
    def interrupt():
        raise KeyboardInterrupt

    rig = Rig(driver).open()
    rig.clock.after(after_s, interrupt)
    with pytest.raises(KeyboardInterrupt):
        rig.home()
    rig.stage.stop()
    assert rig.stays_still()
    assert rig.is_at(rig.home().position)


@pytest.mark.parametrize("after_s", [0, 0.005, 0.01, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.9])
def test_a_reboot_at_any_moment_of_a_move_loses_the_position(driver, after_s):
    rig = Rig(driver).homed()
    rig.move(45)
    rig.clock.after(after_s, rig.board.reboot)
    with pytest.raises(PositionLostError):
        rig.move(40, cruise_rad_s=10)
    assert rig.stays_still()
    homing = rig.home()
    assert homing.drift is None
    assert rig.is_at(homing.position)
    assert rig.carriage.hard_stop_hits == 0


def test_a_reboot_at_rest_is_never_taken_for_drift(driver):
    rig = Rig(driver).homed()
    rig.move(30)
    rig.board.reboot()
    rig.clock.sleep(3.0)
    try:
        homing = rig.home()
    except PositionLostError:
        homing = rig.home()
    assert homing.drift is None
    assert rig.is_at(homing.position)


def test_homing_starts_from_on_the_switch(driver):
    rig = Rig(driver)
    rig.carriage.energize(True, 0.0)
    microsteps = round(rig.true_count) + 20
    rig.carriage.play(0.0, 0.005 * np.arange(1, microsteps + 1), -1)
    rig.clock.sleep(10.0)
    assert rig.true_count < -15
    assert rig.is_at(rig.open().home().position)


@pytest.mark.parametrize("fault", ["stuck_switch", "dead_switch"])
def test_a_broken_switch_is_named_and_homing_works_once_it_is_mended(driver, fault):
    rig = Rig(driver).open()
    rig.begin_fault(fault)
    with pytest.raises(DeviceError, match="switch"):
        rig.home()
    assert rig.clock.now_s() < 30
    assert rig.stays_still()
    rig.end_faults()
    assert rig.is_at(rig.home().position)


@both_presets
def test_a_bouncing_switch_costs_no_more_than_its_bounce(driver, preset):
    rig = Rig(driver, preset).homed()
    rig.begin_fault("bouncing_switch")
    bounce = math.ceil(50e-6 / rig.geometry.microstep_m)
    for _ in range(10):
        homing = rig.home()
        assert abs(rig.true_count - homing.position) <= rig.slack + bounce


def test_an_unplugged_port_is_a_link_error_and_a_new_driver_carries_on(driver):
    rig = Rig(driver).homed()
    rig.start_lasting(2.0)
    rig.begin_fault("unplugged", after_s=0.5, duration_s=5)
    with pytest.raises(LinkError, match="unplugged"):
        rig.stage.wait()
    rig.stage.close()
    rig.clock.sleep(6.0)
    assert rig.is_at(rig.homed().move(30))


def test_a_dead_line_is_a_link_error_within_a_minute(driver):
    rig = Rig(driver).homed()
    rig.begin_fault("lost_bytes", rate=1)
    start_s = rig.clock.now_s()
    with pytest.raises(LinkError):
        rig.move(10)
    with pytest.raises(LinkError):
        rig.open()
    assert rig.clock.now_s() - start_s < 60


@pytest.mark.parametrize("fault", ["lost_bytes", "damaged_bytes", "late_bytes"])
@pytest.mark.parametrize("seed", range(2))
def test_a_poor_line_is_ridden_out(driver, fault, seed):
    rig = Rig(driver, overrides={"sim.seed": seed})
    # Now and then, one wrong bit tells GRBL the same as a stop button, which is never ridden out.
    reads_as_stop = (driver, fault) == ("grbl", "damaged_bytes")
    rig.begin_fault(fault, rate=0.0005 if reads_as_stop else 0.002)
    rig.homed()
    for steps in (50, -20, 35, -60) * 4:
        assert rig.move(steps) == rig.count
        assert rig.is_at(rig.count)
    assert rig.home().drift == 0


@pytest.mark.parametrize("fault", ["lost_bytes", "damaged_bytes", "late_bytes"])
@pytest.mark.parametrize("rate", [0.01, 0.05])
def test_a_bad_line_may_fail_a_move_but_never_fakes_one(driver, fault, rate):
    rig = Rig(driver).homed()
    for _ in range(4):
        rig.begin_fault(fault, rate=rate)
        with suppress(DeviceError):
            for steps in (50, -20, 35, -60):
                assert rig.move(steps, cruise_rad_s=20) == rig.count
                assert rig.is_at(rig.count)
        rig.end_faults()
        rig.clock.sleep(30.0)
        with suppress(PositionLostError):
            rig.home()
        assert rig.is_at(rig.home().position)
    assert rig.carriage.hard_stop_hits == 0


def test_close_ends_the_keep_alive(driver):
    rig = Rig(driver).homed()
    rig.stage.close()
    rig.wire.written.clear()
    rig.clock.sleep(5.0)
    assert rig.wire.written == []
