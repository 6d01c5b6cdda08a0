import math
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mastage.configs.errors import InputError
from mastage.configs.loader import load_config
from mastage.controller.planning.planner import Planner
from support.planning import brute_force, dinkelbach, paper_overheads_w, random_gains

NOISE_W = 1e-11
FLAT = np.full(91, 10**-8.8)


@pytest.fixture(scope="module")
def planner():
    return Planner(load_config("paper"))


def flat_but(values):
    gain = FLAT.copy()
    gain[list(values)] = list(values.values())
    return gain


def both_ways(planner, gain, **options):
    """One channel's plan, once it is seen to be the same inside a batch."""
    plan, batch = planner.solve(gain, **options), planner.solve([gain, FLAT], **options)
    np.testing.assert_allclose(plan, [field[0] for field in batch], rtol=1e-10)
    return plan


def test_the_papers_positions(planner):
    np.testing.assert_allclose(planner.positions_m, np.arange(91) * 1.309e-3, rtol=1e-5)


def test_reference_stay(planner):
    plan = both_ways(planner, FLAT)
    assert (plan.step, plan.move_s, plan.move_j, plan.speed_m_s) == (46, 0, 0, 0)
    assert (plan.efficiency, plan.power_w) == pytest.approx((4.312875, 0.328199), abs=1e-6)
    assert plan.efficiency_stay == plan.efficiency


def test_reference_move(planner):
    plan = both_ways(planner, flat_but({56: 4 * FLAT[0]}))
    assert (plan.efficiency, plan.power_w) == pytest.approx((5.635018, 0.254446), abs=1e-6)
    assert plan.efficiency_stay == pytest.approx(4.312875, abs=1e-6)
    assert plan.position_m == planner.positions_m[56]
    assert (plan.speed_m_s, plan.cruise_rad_s) == pytest.approx((2.76, 552))
    assert plan.move_s == pytest.approx(4.743e-3, rel=1e-3)
    assert plan.move_j / plan.move_s == pytest.approx(0.463594, abs=1e-6)
    assert [type(field) for field in plan] == [int] + [float] * 8


@given(
    seed=st.integers(0, 10**6),
    gain_db=st.floats(-160, 100),
    max_dbm=st.floats(-60, 120),
    static_dbm=st.floats(-20, 60),
    log_block_s=st.floats(-4, 4),
    start=st.integers(0, 90),
    low_share=st.sampled_from([0, 0, 0.1]),
)
def test_agrees_with_dinkelbach_and_brute_force(
    seed, gain_db, max_dbm, static_dbm, log_block_s, start, low_share
):
    link = {"max_power_dbm": max_dbm, "static_power_dbm": static_dbm, "block_s": 10**log_block_s}
    planner = Planner(load_config("paper", {"link": link}))
    gain = random_gains(seed, 6, planner.positions_m) * 10 ** (gain_db / 10)
    gain[3:] = np.random.default_rng(seed).permuted(gain[3:], axis=1)  # jagged ones too
    high_w = 10 ** (max_dbm / 10 - 3)
    limits, options = (low_share * high_w, high_w), {"start_step": start}
    options["min_power_w"] = limits[0]
    c = paper_overheads_w(link["block_s"], start, 10 ** (static_dbm / 10 - 3))
    expected = brute_force(gain / NOISE_W, c, *limits)

    batch = planner.solve(gain, **options)
    np.testing.assert_allclose(planner.efficiencies(gain, **options), expected, rtol=1e-9)
    np.testing.assert_allclose(batch.efficiency, np.nanmax(expected, axis=1), rtol=1e-9)
    np.testing.assert_allclose(batch.efficiency_stay, expected[:, start], rtol=1e-9)
    for row, best in zip(gain, batch.efficiency, strict=True):
        plan = planner.solve(row, **options)
        power_w, reached = dinkelbach(row[plan.step] / NOISE_W, c[plan.step], *limits)
        found = (plan.power_w, plan.efficiency, best)
        assert found == pytest.approx((power_w, reached, reached), rel=1e-9, abs=0)


@pytest.mark.parametrize("max_power_w", [None, 0.01])
def test_no_shortcut_misses_the_best_in_a_large_mixed_batch(planner, max_power_w):
    gain = random_gains(0, 13_000, planner.positions_m)  # more than one internal batch
    gain[::7] *= np.geomspace(1e-8, 1e8, len(gain[::7]))[:, None]
    gain[5::1000] = 0
    everywhere = planner.efficiencies(gain, max_power_w=max_power_w)
    plan = planner.solve(gain, max_power_w=max_power_w)
    np.testing.assert_array_equal(plan.efficiency, everywhere.max(axis=1))
    steps = [planner.solve(row, max_power_w=max_power_w).step for row in gain[:2000]]
    np.testing.assert_array_equal(steps, plan.step[:2000])


@pytest.mark.parametrize("level", [0, 5e-324, 1e-200, 1e-30, 1e-9, 1, 1e100])
def test_equal_gains_stay_put(planner, level):
    plan = both_ways(planner, np.full(91, level))
    assert plan.step == 46
    assert math.isfinite(plan.power_w)
    assert plan.efficiency == plan.efficiency_stay


def test_the_lower_step_wins_between_equals(planner):
    assert both_ways(planner, flat_but({40: 1e-8, 52: 1e-8})).step == 40


def test_a_move_must_end_within_the_block():
    planner = Planner(load_config("paper", {"link.block_s": 0.0045}))  # 9.5 steps
    gain = flat_but({50: 1e-7, 56: 1e6, 36: 1e6})
    assert both_ways(planner, gain).step == 50
    assert np.flatnonzero(~np.isnan(planner.efficiencies(gain))).tolist() == list(range(37, 56))


def test_a_move_that_all_but_fills_the_block_overflows_nothing():
    block_s = 10 * math.pi / 12 / 552 * (1 + 1e-12)
    planner = Planner(load_config("paper", {"link.block_s": block_s}))
    assert both_ways(planner, flat_but({56: 1.0})).step == 46


@pytest.mark.parametrize("level", [0, 1e-9])
def test_unknown_positions_are_never_chosen(planner, level):
    gain = np.where(np.arange(91) < 60, np.nan, level)
    plan = both_ways(planner, gain)
    assert plan.step == 60
    assert math.isnan(plan.efficiency_stay)
    np.testing.assert_array_equal(np.isnan(planner.efficiencies(gain)), np.isnan(gain))
    assert planner.solve(np.ma.masked_array(np.nan_to_num(gain, nan=1), np.isnan(gain))).step == 60


def test_any_array_of_numbers_serves_and_is_left_unchanged(planner):
    gain = random_gains(1, 5, planner.positions_m).astype(np.float32).astype(float)
    gain.flags.writeable = False
    expected = planner.solve(gain).step
    for form in (gain.tolist(), gain.astype(np.float32), gain.T.copy().T, gain.astype(">f8")):
        np.testing.assert_array_equal(planner.solve(form).step, expected)
        assert planner.solve(form[0]).step == expected[0]
    assert planner.solve(flat_but({3: -0.0})).step == 46
    assert planner.solve(gain[:1]).step.shape == (1,)


def test_the_transmitters_range_narrows_the_configs():
    planner = Planner(load_config("paper", {"link.max_power_dbm": 20}))
    assert planner.solve(FLAT, max_power_w=0.01).power_w == 0.01
    assert planner.solve(FLAT, max_power_w=10).power_w == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("gain", "options", "words"),
    [
        (FLAT[:90], {}, r"shape \(90,\).*\(91,\)"),
        (np.ones((91, 2)), {}, "shape"),
        (np.ones((1, 1, 91)), {}, "shape"),
        (np.ones((0, 91)), {}, "one or more"),
        (1e-9, {}, "shape"),
        ([[1.0], [1.0, 2.0]], {}, "array of numbers"),
        ("strong", {}, "array of numbers"),
        (FLAT + 0j, {}, r"abs\(h\)"),
        (np.full(91, -88.0), {}, "holds -88.*decibels"),
        ([FLAT, flat_but({0: math.inf})], {}, "holds inf"),
        (FLAT * np.nan, {}, "no position with a known gain"),
        ([FLAT, FLAT * np.nan], {}, "no position with a known gain"),
        (FLAT, {"start_step": 91}, "0 to 90"),
        (FLAT, {"start_step": -1}, "0 to 90"),
        (FLAT, {"start_step": 4.5}, "whole number"),
        (FLAT, {"max_power_w": 0}, "no transmit power"),
        (FLAT, {"max_power_w": math.nan}, "no transmit power"),
        (FLAT, {"min_power_w": 50}, "50 W.*39.8"),
        (FLAT, {"min_power_w": -1}, "no transmit power"),
    ],
)
def test_bad_input_is_refused_in_words(planner, gain, options, words):
    with pytest.raises(InputError, match=words):
        planner.solve(gain, **options)


def test_known_gains_that_are_all_out_of_reach_are_refused():
    planner = Planner(load_config("paper", {"link.block_s": 0.001}))
    with pytest.raises(InputError, match=r"from 60\.2 mm.*57\.6 to 62\.8 mm"):
        planner.solve(np.where(np.arange(91) < 10, 1e-9, np.nan))


def test_memory_stays_flat_while_the_start_wanders():
    planner = Planner(load_config("nema17"))
    gain = random_gains(0, 1, planner.positions_m)[0]
    tracemalloc.start()
    for start in range(0, 3000, 10):
        planner.solve(gain, start_step=start)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 20 * gain.nbytes


def test_importing_loads_nothing_heavy():
    code = "import sys; from mastage.controller import Planner, study; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert not {b"scipy", b"matplotlib", b"pyvisa", b"openpyxl"} & set(loaded.split())
