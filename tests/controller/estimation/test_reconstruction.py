import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mastage.configs.errors import InputError
from mastage.configs.loader import load_config
from mastage.configs.tables import read_scan
from mastage.controller.estimation.reconstruction import reconstruct
from mastage.controller.planning.planner import Planner
from support.shared_data import shared_file

CONFIG = load_config("am2224")
STEPS_M = CONFIG.geometry.positions_m


def waves(x_m, wavelength_m=0.06):
    """Three plane waves, whose gain peaks near 4e-9."""
    phase = 2j * np.pi * np.asarray(x_m) / wavelength_m
    field = np.exp(0.9 * phase) + 0.6 * np.exp(1j - 0.7 * phase) + 0.4 * np.exp(2j + 0.2 * phase)
    return 1e-9 * abs(field) ** 2


def noisy(gain, noise_db, seed=0):
    return gain * 10 ** (np.random.default_rng(seed).normal(0, noise_db, len(gain)) / 10)


def worst_error(estimate, truth):
    return abs(estimate.gain - truth).max() / truth.max()


def test_samples_finer_than_a_quarter_wavelength_determine_the_gain():
    x = STEPS_M[::6]
    estimate = reconstruct(CONFIG, x, waves(x))
    assert worst_error(estimate, waves(STEPS_M)) < 0.005
    assert estimate.notes == ()


@pytest.mark.parametrize("decimals", [0, 1, 3])
def test_where_every_step_was_measured_the_values_stand(decimals):
    gain = noisy(waves(STEPS_M), 1)
    estimate = reconstruct(CONFIG, np.round(STEPS_M * 1e3, decimals) / 1e3, gain)
    np.testing.assert_array_equal(estimate.gain, gain)
    assert (estimate.low < gain).all()
    assert (gain < estimate.high).all()


def test_every_step_of_a_part_stands_too_and_the_rest_is_unknown():
    gain = noisy(waves(STEPS_M[20:50]), 1)
    estimate = reconstruct(CONFIG, np.round(STEPS_M[20:50], 4), gain)
    np.testing.assert_array_equal(estimate.gain, np.r_[[np.nan] * 20, gain, [np.nan] * 41])
    assert "no other position is chosen" in estimate.notes[0]


def test_nothing_is_extrapolated():
    x = np.linspace(0.02, 0.08, 7)
    estimate = reconstruct(CONFIG, x, waves(x))
    for values in (estimate.gain, estimate.low, estimate.high):
        np.testing.assert_array_equal(np.isnan(values), (STEPS_M < 0.02) | (STEPS_M > 0.08))


@pytest.mark.parametrize("noise_db", [0.05, 0.5, 2])
@pytest.mark.parametrize("rows", [60, 1201, 100_000])
def test_the_noise_is_estimated_and_averaged_away(noise_db, rows):
    x = np.linspace(0, 0.12, rows)
    estimate = reconstruct(CONFIG, x, noisy(waves(x), noise_db))
    assert noise_db / 2 < estimate.noise_db < noise_db * 2
    error_db = 10 * np.log10(estimate.gain / waves(STEPS_M))[waves(STEPS_M) > 1e-9]
    assert error_db.std() < noise_db * (0.6 if rows < 100 else 0.25)


def test_whole_decibels_count_as_noise():
    x = STEPS_M[::9]
    estimate = reconstruct(CONFIG, x, 10 ** (np.round(10 * np.log10(waves(x))) / 10))
    assert estimate.noise_db >= 12**-0.5


def test_the_band_holds_the_truth_about_as_often_as_it_claims():
    x, truth = STEPS_M[::5], waves(STEPS_M)
    estimates = [reconstruct(CONFIG, x, noisy(waves(x), 0.3, seed)) for seed in range(60)]
    assert 0.88 < np.mean([(one.low < truth) & (truth < one.high) for one in estimates]) < 0.995


def test_order_and_scale_do_not_matter_and_repeats_narrow_the_band():
    x = STEPS_M[::5]
    gain = noisy(waves(x), 0.5)
    once = reconstruct(CONFIG, x, gain)
    np.testing.assert_allclose(reconstruct(CONFIG, x[::-1], gain[::-1] * 1e6).gain, once.gain * 1e6)
    many_x = np.tile(x, 16)
    often = reconstruct(CONFIG, many_x, noisy(waves(many_x), 0.5))
    assert np.mean(often.high - often.low) < np.mean(once.high - once.low) / 2


def test_thousands_of_steps_over_a_hundred_wavelengths():
    config = load_config("nema17", {"stage.travel_mm": 500, "link.wavelength_mm": 5})
    x = config.geometry.positions_m
    known = np.linspace(0, x[-1], 601)
    estimate = reconstruct(config, known, waves(known, 0.005))
    assert worst_error(estimate, waves(x, 0.005)) < 0.01


def test_a_sparse_scan_or_a_wrong_wavelength_is_pointed_out():
    x = STEPS_M[::18]
    assert "more than λ/4 = 15 mm" in reconstruct(CONFIG, x, waves(x)).notes[0]
    x = STEPS_M[::3]
    assert "link.wavelength_mm" in reconstruct(CONFIG, x, waves(x, 0.012)).notes[0]


GAINS = st.sampled_from([0, 1e-9]) | st.floats(1e-30, 1e12)


@given(
    ends=st.tuples(GAINS, GAINS),
    others=st.lists(st.tuples(st.floats(-1, 1), GAINS), max_size=20),
    wavelength_mm=st.sampled_from([0.1, 5, 60, 1e5]),
)
def test_any_readings_give_a_usable_estimate(ends, others, wavelength_mm):
    config = load_config(CONFIG, {"link.wavelength_mm": wavelength_mm})
    estimate = reconstruct(config, *zip((0, ends[0]), (0.12, ends[1]), *others, strict=True))
    assert ((estimate.low >= 0) & (estimate.low <= estimate.gain)).all()
    assert (estimate.gain <= estimate.high).all()


@pytest.mark.parametrize(
    ("x", "gain", "message"),
    [
        ([1, 2], [1, 1], "covers 1000 to 2000 mm, which holds no step"),
        ([0, 0.1], [-70, -60], "not in dB"),
        ([0, np.nan], [1, 1], "finite"),
        ([0, 0.1], [1], "one gain per position"),
    ],
)
def test_unusable_readings_are_refused(x, gain, message):
    with pytest.raises(InputError, match=message):
        reconstruct(CONFIG, x, gain)


@pytest.mark.parametrize("preset", ["am2224", "paper", "nema17"])
@pytest.mark.parametrize(
    ("name", "travel_mm", "wavelength_mm"),
    [*((f"wifi-2g4-line{n}", 230, 123) for n in (3, 13, 18)), ("techtile-920m", 1240, 326)],
)
def test_a_plan_from_a_measured_scan_finds_its_peak(preset, name, travel_mm, wavelength_mm):
    table = read_scan(shared_file(f"scans/{name}.csv"), 10)
    its_own = {"stage.travel_mm": travel_mm, "link.wavelength_mm": wavelength_mm}
    for overrides in ({}, its_own):
        config = load_config(preset, overrides | {"link.block_s": 200})
        plan = Planner(config).solve(reconstruct(config, table.positions_m, table.gain).gain)
        measured_db = np.interp(
            config.geometry.positions_m, table.positions_m, 10 * np.log10(table.gain)
        )
        assert measured_db[plan.step] > measured_db.max() - 1
