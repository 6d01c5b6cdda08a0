"""The policies and their power rule, on blocks with calculated costs."""

import numpy as np
import pytest
from other_channels import CHANNELS
from scipy.optimize import minimize

from mastage.calibration.drive import resolve_drive
from mastage.controller import load_config
from mastage.controller.study.model_bench import ModelBench
from mastage.controller.tracking import rivals
from mastage.controller.tracking.adaptive import Adaptive
from mastage.controller.tracking.belief import Belief
from mastage.controller.tracking.power import Ledger

ANALYSER = {"devices.vna": {"profile": "keysight-pna", "resource": "sim"}}


def model_bench(settings=None):
    config = load_config("am2224", settings)
    return ModelBench.of(config, resolve_drive(config))


def times_fixed(bench, gains, policy):
    rng = np.random.default_rng(0)
    return bench.play(policy, gains, rng) / bench.play(rivals.fixed, gains, rng)


def channel(name, bench, blocks, seed=0):
    places = bench.config.geometry.positions_m / bench.config.link.wavelength_m
    shape = CHANNELS[name](np.random.default_rng(seed), np.arange(blocks)[:, None], places)
    return shape * bench.config.link.mean_gain


def watched(policy):
    """The policy, and the list of what it was told and what it answered."""
    calls = []

    def watching(now):
        calls.append((now, policy(now)))
        return calls[-1][1]

    return watching, calls


@pytest.mark.parametrize("gain", [1e-12, 1e-10, 1.6e-9, 1e-7])
def test_the_power_is_the_best_for_the_whole_account(gain):
    def loss(power_w):
        return -(400 + 2 * np.log2(1 + gain * power_w[0] / 1e-11)) / (100 + 2.1 + 2 * power_w[0])

    best = minimize(loss, [0.1], bounds=[(0, 40)], tol=1e-14)
    rule = Ledger(1e-11, 400, 100).rule(gain, 2, 2.1, (0, 40))
    assert rule.power_w(gain) == pytest.approx(best.x[0], abs=1e-4)
    assert rule.efficiency == pytest.approx(-best.fun)


def test_the_first_blocks_power_is_the_papers():
    gain = 10**-8.8
    rule = Ledger(1e-11).rule(gain, 2, 2, (0, 40))
    assert (rule.power_w(gain), rule.efficiency) == pytest.approx((0.328199, 4.312875), rel=1e-5)


@pytest.mark.parametrize("memory", [0, 0.8, 0.99])
def test_the_belief_learns_how_strong_the_channel_is_and_how_fast_it_changes(memory):
    rng, spots, field = np.random.default_rng(1), np.linspace(0, 2, 31), np.zeros(31)
    belief, alike = Belief(spots), np.exp(-(((spots[:, None] - spots) / 0.25) ** 2))
    for fresh in rng.multivariate_normal(np.zeros(31), 0.1 * alike, 150):
        field = memory * field + (1 - memory**2) ** 0.5 * fresh
        belief.age()
        for spot in rng.choice(31, 3, replace=False):
            belief.learn(spots[[spot]], 5e-5 * (1 + field[[spot]]))
    assert belief.forecast().memory == pytest.approx(memory, abs=0.03 + 0.2 * (1 - memory))
    assert belief.forecast().mean.mean() == pytest.approx(5e-5, rel=0.15)


@pytest.mark.parametrize("settings", [{}, ANALYSER], ids=["hops", "strokes"])
def test_moving_pays_on_a_channel_of_another_make(settings):
    bench = model_bench(settings)
    assert times_fixed(bench, channel("doppler", bench, 200), Adaptive()) > 1.1


@pytest.mark.parametrize("settings", [{}, ANALYSER], ids=["hops", "strokes"])
def test_the_looking_stops_where_every_spot_is_alike(settings):
    bench, (policy, calls) = model_bench(settings), watched(Adaptive())
    assert times_fixed(bench, channel("shadows", bench, 150), policy) > 0.97
    assert sum(mm != now.position_mm for now, mm in calls if now.block >= 50) < 20


def test_a_still_channels_peak_is_found_and_kept():
    bench, (policy, calls) = model_bench(), watched(Adaptive())
    gain = bench.config.link.mean_gain * (1.05 + np.cos((np.arange(91) - 25) / 7))
    bench.play(policy, np.tile(gain, (60, 1)), np.random.default_rng(0))
    late_mm = {mm for now, mm in calls if now.block >= 30}
    assert len(late_mm) <= 3
    assert np.interp(calls[-1][1], calls[0][0].positions_mm, gain) > 0.93 * gain.max()


def test_no_move_is_made_that_could_not_repay_its_home_check():
    bench, adaptive = model_bench(), Adaptive()
    policy, calls = watched(lambda now: adaptive(now._replace(check_j=50)))
    bench.play(policy, channel("doppler", bench, 20), np.random.default_rng(0))
    assert all(mm == now.position_mm for now, mm in calls)


@pytest.mark.parametrize(
    "settings",
    [
        {"link.wavelength_mm": 13, "stage.pulley_radius_mm": 50},
        {"link.wavelength_mm": 3000},
        {"stage.travel_mm": 3},
        {"stage.travel_mm": 1000, "stage.start_mm": 0} | ANALYSER,
    ],
)
def test_wild_readings_on_any_stage_give_positions_on_it(settings):
    bench, rng = model_bench(settings), np.random.default_rng(0)
    policy, calls = watched(Adaptive())
    bench.play(policy, 10 ** rng.uniform(-20, -3, (15, bench.config.geometry.position_count)), rng)
    assert all(mm in now.positions_mm for now, mm in calls)


@pytest.mark.parametrize("settings", [{}, ANALYSER], ids=["hops", "strokes"])
def test_scan_ends_each_block_at_the_peak(settings):
    bench, (policy, calls) = model_bench(settings | {"link.block_s": 5}), watched(rivals.scan)
    gains = channel("doppler", bench, 10)
    bench.play(policy, gains, np.random.default_rng(0))
    ends = [(now.block, now.positions_mm == mm) for now, mm in calls if mm == now.position_mm]
    assert len(ends) == 10
    assert all(gains[block][is_here] > 0.9 * gains[block].max() for block, is_here in ends)
