import numpy as np
import pytest

from mastage.configs.loader import load_config
from mastage.configs.tables import read_scan
from mastage.controller.estimation.reconstruction import reconstruct
from mastage.controller.estimation.scan_strategy import (
    UNSTEADY,
    estimate_gain,
    expected_readings,
    first_pass,
    next_step,
)
from mastage.controller.planning.planner import Planner
from mastage.controller.records.rows import ScanRow
from mastage.drivers.sim.channels import FadingChannel
from mastage.drivers.sim.replay import ReplayedChannel
from mastage.physics.units import to_db
from support.shared_data import shared_file

CONFIG = load_config("am2224")
STEPS_M = CONFIG.geometry.positions_m
ONE_PEAK = 1e-9 * (1.2 + np.cos(2 * np.pi * (STEPS_M - STEPS_M[40]) / 0.11))


def as_rows(readings):
    """Of (step, gain), or of (step, h)."""
    return [
        ScanRow(0, step, 0, to_db(abs(value) ** 2), False, 0, 0, np.angle(value, deg=True))
        if isinstance(value, complex)
        else ScanRow(0, step, 0, to_db(value), False, 0, 0)
        for step, value in readings
    ]


def scan(config, read, choose=np.argmax, readings=()):
    readings = list(readings)
    while (step := next_step(config, as_rows(readings), choose)) is not None:
        readings.append((step, read(step)))
    return readings


def scan_and_plan(config, planner, truth, noise_db, rng):
    """The plan, the share of the best efficiency that it gets on the true channel, and readings."""
    seen = truth * 10 ** (rng.normal(0, noise_db, len(truth)) / 10)
    steps, gain = zip(*scan(config, seen.item, lambda g: planner.solve(g).step), strict=True)
    plan = planner.solve(reconstruct(config, planner.positions_m[list(steps)], gain).gain)
    link = config.link
    sending_s = link.block_s - plan.move_s
    bits = sending_s * np.log2(1 + truth[plan.step] * plan.power_w / link.noise_w)
    joules = plan.move_j + sending_s * (plan.power_w + link.static_power_w)
    return plan, bits / joules / planner.solve(truth).efficiency, len(steps)


@pytest.mark.parametrize("preset", ["am2224", "paper", "nema17"])
def test_the_first_pass_climbs_the_whole_stage_just_finer_than_a_quarter_wavelength(preset):
    config = load_config(preset)
    steps, geometry = first_pass(config), config.geometry
    assert (steps[0], steps[-1], expected_readings(config)) == (0, geometry.position_count - 1, 15)
    assert np.diff(steps) * geometry.step_m == pytest.approx([0.012] * 10, abs=0.001)


@pytest.mark.parametrize(
    "overrides", [{"scan.points": "all"}, {"scan.points": 500}, {"link.wavelength_mm": 2}]
)
def test_no_scan_takes_more_than_every_step(overrides):
    config = load_config("am2224", overrides)
    assert [step for step, _ in scan(config, ONE_PEAK.item)] == list(range(91))
    assert expected_readings(config) == 91


@pytest.mark.parametrize("points", [2, 7, 31, 90])
def test_a_number_of_points_is_read_exactly(points):
    config = load_config("am2224", {"scan.points": points})
    steps = [step for step, _ in scan(config, ONE_PEAK.item)]
    assert steps == first_pass(config) == sorted(set(steps))
    assert len(steps) == expected_readings(config) == points


def test_the_chosen_spot_is_checked_and_a_good_fit_ends_the_scan():
    checks = [step for step, _ in scan(CONFIG, ONE_PEAK.item)[11:]]
    assert checks[-1] == 40
    assert len(checks) <= 2


@pytest.mark.parametrize("surprise", [0.5, 1.5])
def test_a_check_that_disagrees_with_the_fit_brings_more_readings(surprise):
    *agreeing, (step, gain) = scan(CONFIG, ONE_PEAK.item)
    assert next_step(CONFIG, as_rows([*agreeing, (step, gain * surprise)]), np.argmax) is not None


def test_a_scan_resumes_from_any_of_its_rows():
    seen = ONE_PEAK * np.random.default_rng(0).lognormal(0, 0.1, 91)
    whole = scan(CONFIG, seen.item)
    for count in range(len(whole) + 1):
        assert scan(CONFIG, seen.item, readings=whole[:count]) == whole


@pytest.mark.parametrize("preset", ["am2224", "paper"])
@pytest.mark.parametrize(("noise_db", "target"), [(0.05, 0.999), (0.5, 0.99)])
def test_fifteen_readings_keep_nearly_all_of_the_efficiency(preset, noise_db, target):
    config, rng = load_config(preset), np.random.default_rng(7)
    planner = Planner(config)
    truths = [FadingChannel(config.link, 0, rng).gain(STEPS_M) for _ in range(120)]
    results = [scan_and_plan(config, planner, truth, noise_db, rng) for truth in truths]
    _, kept, readings = zip(*results, strict=True)
    assert max(readings) <= 15
    assert target <= np.mean(kept) <= 1


@pytest.mark.parametrize("line", [3, 13, 18])
def test_it_finds_the_peak_of_a_measured_wifi_scan(line):
    table = read_scan(shared_file(f"scans/wifi-2g4-line{line}.csv"), 10)
    overrides = {"stage.travel_mm": 230, "link.wavelength_mm": 123, "link.block_s": 20}
    config = load_config("am2224", overrides)
    planner = Planner(config)
    truth = ReplayedChannel(table.positions_m, table.gain).gain(planner.positions_m)
    for seed in range(20):
        plan, kept, readings = scan_and_plan(
            config, planner, truth, 0.05, np.random.default_rng(seed)
        )
        assert 10 * np.log10(table.gain.max() / truth[plan.step]) < 2
        assert kept >= 0.98
        assert readings <= 15


def scans_with_phase(config, scatter_rad, draws=20):
    """Each draw's true gain, its readings, and the estimate."""
    rng = np.random.default_rng(11)
    for _ in range(draws):
        field = FadingChannel(config.link, 0, rng).response(config.geometry.positions_m)
        seen = field * np.exp(1j * rng.normal(0, scatter_rad, len(field)))
        readings = scan(config, seen.item)
        yield abs(field) ** 2, readings, estimate_gain(config, as_rows(readings))


@pytest.mark.parametrize(("travel_mm", "most"), [(120, 10), (600, 30)])
def test_a_steady_phase_finds_the_peak_with_fewer_readings(travel_mm, most):
    config = load_config("am2224", {"stage.travel_mm": travel_mm})
    truths, readings, estimates = zip(*scans_with_phase(config, 0), strict=True)
    assert np.median(list(map(len, readings))) <= most < len(first_pass(config))
    for truth, estimate in zip(truths, estimates, strict=True):
        assert truth[estimate.gain.argmax()] > 0.97 * truth.max()


def test_a_phase_that_scatters_is_found_out_and_costs_no_accuracy():
    for truth, readings, estimate in scans_with_phase(CONFIG, scatter_rad=1):
        assert estimate.notes == (UNSTEADY,)
        assert set(first_pass(CONFIG)) <= dict(readings).keys()
        assert len(readings) <= 15
        assert truth[estimate.gain.argmax()] > 0.97 * truth.max()
