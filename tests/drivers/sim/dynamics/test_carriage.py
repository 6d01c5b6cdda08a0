"""The dynamic motor on its stage. Figures follow from the am2224 preset."""

import sys
import tracemalloc

import numpy as np
import pytest

from mastage.configs.errors import InputError
from mastage.configs.loader import load_config
from mastage.drivers.errors import DeviceError
from mastage.drivers.sim.world import World
from support.stage_rigs import BOARDS, Rig

STEP_MM, START_MM = 1.308997, 46 * 1.308997
STICKS_MM = 0.08  # asin(2 mN·m of friction / 22 mN·m) / 6 teeth × 5 mm
HOLDING_W = 11.94**2 / 75
CHOPPER = {"motor.supply_v": 12, "motor.current_limit_a": 0.125}


def bench(settings=None):
    plain = {"dynamics": True, "motor_scatter": 0, "backlash_mm": 0, "idle_power_w": 0}
    settings = {f"sim.{key}": value for key, value in (plain | (settings or {})).items()}
    world = World(load_config("am2224", settings))
    world.carriage.energize(True, 0.0)
    world.timeline.sleep(0.1)
    return world


def pulses_s(world, steps):
    """At 16 rad/s, which needs no ramp."""
    return world.timeline.now_s() + 1e-3 * np.arange(1, 16 * abs(steps) + 1)


def play(world, steps):
    world.carriage.play(world.timeline.now_s(), pulses_s(world, steps), np.sign(steps))
    world.timeline.sleep(0.016 * abs(steps) + 0.1)
    return world.carriage.position_m(np.array([world.timeline.now_s()])).item() * 1e3 - START_MM


def test_friction_holds_the_rotor_near_its_target():
    world = bench()
    assert 0 < abs(play(world, 10) - 10 * STEP_MM) < STICKS_MM
    assert (world.carriage.lost_steps, world.carriage.hard_stop_hits) == (0, 0)


def test_backlash_is_lost_on_the_way_out():
    assert play(bench({"backlash_mm": 0.5}), -10) == pytest.approx(
        0.5 - 10 * STEP_MM, abs=STICKS_MM
    )


def test_a_released_motor_draws_nothing_and_ignores_its_pulses():
    world = bench()
    world.carriage.energize(False, 0.1)
    assert play(world, 3) == pytest.approx(0, abs=1e-3)
    assert world.supply_w(0.1, 0.2) == 0
    assert world.carriage.lost_steps == 3


def test_the_hard_stop_ends_a_train_that_passes_the_switch():
    world = bench()
    lowest_mm = -2 - 3 - START_MM
    assert lowest_mm <= play(world, -70) < lowest_mm + 4 * STEP_MM
    assert world.carriage.position_m(np.linspace(0, 2, 2000)).min() == pytest.approx(
        -0.005, abs=1e-5
    )
    assert world.carriage.hard_stop_hits == 1
    assert world.carriage.lost_steps in (20, 24)


def test_a_rehearsed_stall_costs_four_steps_once():
    world = bench({"faults": [{"kind": "stall", "at_s": 0.05}]})
    assert play(world, 10) == pytest.approx(6 * STEP_MM, abs=STICKS_MM)
    assert play(world, -10) == pytest.approx(-4 * STEP_MM, abs=STICKS_MM)
    assert world.carriage.lost_steps == 4


def test_a_train_that_was_looked_at_and_cut_short_leaves_no_trace():
    revised, direct = bench(CHOPPER), bench(CHOPPER)
    whole_s, times_s = pulses_s(revised, 70), np.linspace(0, 2, 500)
    revised.carriage.play(0.1, whole_s[:50], -1, finished=False)
    revised.carriage.position_m(times_s)
    revised.carriage.play(0.1, whole_s, -1)
    assert revised.carriage.home_closed(whole_s).any()
    revised.carriage.halt(whole_s[99])
    direct.carriage.play(0.1, whole_s[:100], -1)
    assert (revised.carriage.position_m(times_s) == direct.carriage.position_m(times_s)).all()
    assert (revised.carriage.drawn_j(times_s) == direct.carriage.drawn_j(times_s)).all()
    assert revised.carriage.hard_stop_hits == 0


def test_a_mast_rings_on_at_its_own_frequency_and_damping():
    world = bench({"spring": {"ring_hz": 10, "mass_share": 0.01, "damping_ratio": 0.02}})
    play(world, 3)
    times_s = world.timeline.now_s() + np.arange(0, 1, 1e-3)
    periods_m = world.carriage.position_m(times_s).reshape(10, 100)
    swings_m = np.ptp(periods_m, axis=1)
    assert swings_m[0] > 1e-3
    assert swings_m[1:] / swings_m[:-1] == pytest.approx(np.exp(-2 * np.pi * 0.02), rel=0.01)
    assert np.ptp(periods_m.argmax(axis=1)) <= 1


@pytest.mark.parametrize("dynamics", [False, True])
def test_warm_windings_draw_less_from_a_sine(dynamics):
    world = bench({"warm_k": 40, "dynamics": dynamics})
    assert world.supply_w(0.05, 0.1) == pytest.approx(HOLDING_W / 1.157, rel=1e-3)


def test_a_held_motor_heats_until_it_sheds_what_it_draws():
    world = bench({"motor.heating_k_per_w": 25})
    world.timeline.sleep(7200)
    # P·(1 + 0.00393/K × 25 K/W × P) = V²/R
    assert world.supply_w(7199, 7200) == pytest.approx(1.6374, rel=1e-3)


def test_hours_of_moves_add_up_in_flat_memory():
    world, totals_j, sizes = bench({"motor.heating_k_per_w": 0}), [], []
    tracemalloc.start()
    for _ in range(6):
        for move in range(100):
            play(world, 2 * (-1) ** move)
            world.timeline.sleep(20)
        totals_j.append(world.motor_j())
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert np.diff(totals_j) == pytest.approx(100 * 20.132 * HOLDING_W, rel=1e-3)
    assert sizes[-1] < 1.2 * sizes[2]


@pytest.mark.parametrize("driver", BOARDS)
def test_each_controller_homes_it_moves_it_and_finds_a_dead_switch(driver):
    rig = Rig(driver, overrides={"sim.dynamics": True}).homed()
    for steps in (60, -25, 1):
        rig.move(steps)
        rig.clock.sleep(0.05)
        assert rig.true_count == pytest.approx(rig.count, abs=5)  # it lagged as it homed
    assert abs(rig.home().drift) <= 1
    assert (rig.carriage.lost_steps, rig.carriage.hard_stop_hits) == (0, 0)
    rig.begin_fault("dead_switch")
    with pytest.raises(DeviceError, match="switch"):
        rig.home()
    assert rig.carriage.hard_stop_hits > 0


def test_a_current_limit_makes_a_chopper_of_any_drive():
    assert World(load_config("nema17")).carriage.motor.waveform == "sine"
    assert World(load_config("nema17", {"sim.dynamics": True})).carriage.motor.waveform == "clipped"


@pytest.mark.parametrize("settings", [{"motor.model": "paper"}, {"sim.motor.inductance_mh": 1e-6}])
def test_what_cannot_be_integrated_is_refused(settings):
    with pytest.raises(InputError, match=r"`sim\.dynamics` needs"):
        World(load_config("am2224", settings | {"sim.dynamics": True}))


def test_without_numba_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", None)
    for name in [name for name in sys.modules if ".sim.dynamics." in name]:
        monkeypatch.delitem(sys.modules, name)
    with pytest.raises(InputError, match=r'pip install "\.\[dynamics\]"'):
        bench()
