"""The study's numbers."""

import math

import numpy as np
import pytest

from mastage.calibration.result import Calibration
from mastage.configs.errors import InputError
from mastage.configs.loader import load_config
from mastage.controller.planning.planner import Planner
from mastage.controller.study import run_study, sampling
from mastage.controller.study.catalog import FIGURES, sweep_study
from mastage.controller.study.sampling import Average, Sampler

SCHEMES = ("proposed", "max_rate", "fixed_motor_power", "fixed_antenna")
PAPER = load_config("paper")
REFERENCE_MEANS = [
    ({}, (4.673, 0.332, 4.184, 3.845)),
    ({"stage.travel_mm": 30}, (4.493, 0.318, 4.170, 3.851)),
    ({"stage.travel_mm": 240}, (4.680, 0.332, 4.189, 3.849)),
    ({"link.max_power_dbm": 10}, (1.854, 1.797, 1.504, 1.183)),
    ({"link.block_s": 0.01}, (4.136, 0.250, 3.892, 3.842)),
    ({"link.block_s": 0.5}, (5.017, 0.333, 4.834, 3.849)),
    ({"link.paths": 1}, (3.845, 0.291, 3.845, 3.845)),
    ({"link.paths": 8}, (4.813, 0.338, 4.244, 3.852)),
]


def numbers(study, draws=1000):
    """A study's summary, without the time that drawing takes."""
    return study.run(Sampler(draws, 0, study.passes)).summary


def means(summary):
    return {name: np.array(curve["mean"]) for name, curve in summary["schemes"].items()}


@pytest.mark.parametrize(("overrides", "expected"), REFERENCE_MEANS)
def test_reference_means(overrides, expected):
    draws = 40_000
    schemes = run_study(load_config("paper", overrides), "point", draws=draws)["schemes"]
    assert tuple(schemes) == SCHEMES
    for found, mean in zip(schemes.values(), expected, strict=True):
        stderr = found["stderr"] * math.sqrt(1 + draws / 100_000)  # the table has its own
        assert stderr < 0.008
        assert found["mean"] == pytest.approx(mean, abs=3.5 * stderr + 0.0005)


@pytest.mark.parametrize("preset", ["paper", "am2224", "nema17"])
def test_proposed_is_the_planner(preset):
    config = load_config(preset)
    plan = Planner(config).solve(np.concatenate(list(Sampler(200, 3, 1).gains(config))))
    schemes = run_study(config, "point", draws=200, seed=3)["schemes"]
    assert schemes["proposed"]["mean"] == pytest.approx(plan.efficiency.mean())
    assert schemes["fixed_antenna"]["mean"] == pytest.approx(plan.efficiency_stay.mean())


def test_the_seed_decides_the_result_and_the_chunk_size_does_not(monkeypatch):
    def proposed(seed):
        return run_study(PAPER, "point", draws=2500, seed=seed)["schemes"]["proposed"]

    first = proposed(1)
    assert first == proposed(1) != proposed(2)
    monkeypatch.setattr(sampling, "CHUNK_VALUES", 10_000)
    assert proposed(1) == pytest.approx(first, rel=1e-12)


def test_a_running_average_matches_numpys_far_from_zero():
    values, average = 1e6 + np.random.default_rng(0).normal(size=10), Average()
    for chunk in np.split(values, [1, 7]):
        average.add(chunk)
    stderr = values.std(ddof=1) / math.sqrt(10)
    assert (average.mean, average.stderr) == pytest.approx((values.mean(), stderr), rel=1e-9)
    assert average.ci95 == pytest.approx(2.262 * stderr, rel=1e-3)  # Student's t, from a table


def test_motor_curves():
    summary, columns, _ = FIGURES["motor"](PAPER).run(Sampler(2, 0, 0))
    expected = {"holding_torque_nm": 21.9696e-3, "peak_power_w": 2.8513}
    expected |= {"max_speed_rad_s": 552, "power_at_max_speed_w": 0.463594}
    assert summary == pytest.approx(expected, rel=3e-5)
    assert columns["speed_rad_s"][-1] == pytest.approx(582.659)


def test_fastest_is_best_for_the_paper_but_not_on_a_chopper():
    assert (np.diff(means(numbers(FIGURES["speed"](PAPER)))["proposed"]) > 0).all()
    chopper = means(numbers(FIGURES["speed"](load_config("nema17")), 50))["proposed"]
    assert 0 < chopper.argmax() < len(chopper) - 1


def test_every_block_length_sees_the_same_draws():
    curves = means(numbers(FIGURES["block"](PAPER)))
    assert len(set(curves["fixed_antenna"])) == 1
    assert (np.diff(curves["proposed"]) > 0).all()
    assert all((curves["proposed"] >= curve).all() for curve in curves.values())


def test_each_array_starts_from_its_middle():
    summary = numbers(FIGURES["array-size"](load_config("paper", {"stage.start_mm": 110})))
    at_default = means(summary)["proposed"][summary["values"].index(2)]
    assert at_default == run_study(PAPER, "point")["schemes"]["proposed"]["mean"]


def test_max_rate_goes_furthest_unless_there_is_one_path():
    moved = numbers(FIGURES["positions"](PAPER))["moved_mm"]
    order = ["fixed_antenna", "fixed_motor_power", "proposed", "max_rate"]
    assert sorted(moved, key=lambda name: moved[name]["mean"]) == order
    one_path = numbers(FIGURES["positions"](load_config("paper", {"link.paths": 1})))["moved_mm"]
    assert [scheme["mean"] for scheme in one_path.values()] == [0] * 4


@pytest.mark.parametrize("preset", ["paper", "am2224"])
def test_the_papers_position_on_the_physical_motor(preset):
    summary = numbers(FIGURES["physical"](load_config(preset)), 4000)
    curves, short, long = means(summary), summary["values"].index(0.05), summary["values"].index(2)
    # The rough estimate takes equal ramps and a flat 1.2 W, which overcharges long moves.
    assert curves["paper_position"][short] == pytest.approx(1.08, abs=0.15)
    assert curves["proposed"][short] == pytest.approx(3.86, abs=0.06)
    assert 4.81 < curves["paper_position"][long] < curves["proposed"][long] < 5.05
    assert all((curves["proposed"] >= curve).all() for curve in curves.values())
    assert (
        0.05 < summary["pays_from_s"]["proposed"] < summary["pays_from_s"]["paper_position"] <= 0.5
    )


def test_a_saved_calibration_replaces_the_nameplate(tmp_path):
    slow = load_config("am2224", {"motor.voltage_v": 8, "stage.max_speed_rad_s": 30})
    unknown = dict.fromkeys(["backlash_mm", "idle_power_w", "controller", "search", "fit"])
    calibration = Calibration(
        simulated=True,
        max_speed_rad_s=30,
        limited_by="the test",
        notes=[],
        motor=slow.motor.nameplate,
        inertia_kg_m2=slow.load.inertia_kg_m2,
        friction_nm=slow.stage.friction_nm,
        step_mm=slow.geometry.step_m * 1e3,
        conditions={},
        **unknown,
    )
    (tmp_path / "calibration.yaml").write_text(calibration.to_yaml(), encoding="utf-8")
    saved = load_config("am2224", {"calibration.file": tmp_path / "calibration.yaml"})
    assert (
        run_study(saved, "point") == run_study(slow, "point") != run_study(load_config(), "point")
    )
    for make in FIGURES.values():
        assert numbers(make(saved), 20) == numbers(make(slow), 20)


@pytest.mark.parametrize(
    ("key", "values"),
    [("link.paths", [2.0, 6.0]), ("motor.voltage_v", [12, 14]), ("stage.lead_mm", [20, 40])],
)
def test_a_sweep_is_a_row_of_points(key, values):
    summary = numbers(sweep_study(PAPER, key, values), 100)
    points = [run_study(load_config(PAPER, {key: v}), "point", draws=100) for v in values]
    assert summary["schemes"]["proposed"]["mean"] == [
        p["schemes"]["proposed"]["mean"] for p in points
    ]
    assert "note" not in summary


def test_a_key_without_effect_is_pointed_out():
    assert "no effect" in numbers(sweep_study(PAPER, "sim.seed", [1, 2]), 10)["note"]


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("sped", {}, "Did you mean `speed`"),
        ("all", {"draws": 1}, "draws is 1"),
        ("all", {"draws": 2.5}, "whole number"),
        ("all", {"seed": -1}, "seed is -1"),
        ("sweep", {}, "--key"),
        ("block", {"sweep": ("link.block_s", [1])}, "and no other"),
        ("sweep", {"sweep": ("link.blok_s", [1])}, "Did you mean `link.block_s`"),
        ("sweep", {"sweep": ("link.block_s", [])}, "1 to 1000 numbers"),
        ("sweep", {"sweep": ("link.block_s", ["long"])}, "1 to 1000 numbers"),
        ("sweep", {"sweep": ("link.block_s", [1, -1])}, "positive"),
        ("sweep", {"sweep": ("link.block_s", [math.nan])}, "finite"),
        ("sweep", {"sweep": ("link.paths", [1.5])}, "whole number"),
        ("sweep", {"sweep": ("stage.hold", [0, 1])}, "not a number"),
        ("sweep", {"sweep": ("link", [1])}, "keys and values"),
    ],
)
def test_bad_input_is_refused_before_any_file(tmp_path, name, options, words):
    with pytest.raises(InputError, match=words):
        run_study(PAPER, name, out=tmp_path / "new", **options)
    assert not list(tmp_path.iterdir())


def test_a_motor_that_cannot_move_has_no_figures(tmp_path):
    with pytest.raises(InputError, match=r"cannot move against 0\.05 N·m"):
        run_study(load_config("am2224", {"stage.friction_nm": 0.05}), "all", out=tmp_path)


def test_tracking_shows_where_moving_pays(tmp_path):
    result = run_study(load_config(), "tracking", draws=16, out=tmp_path)
    by_block, names = result["link.block_s"], ("adaptive", "fixed", "scan", "known")
    shortest, longest = ({name: by_block[name]["mean"][i] for name in names} for i in (0, -1))
    assert (shortest["scan"], shortest["adaptive"]) == pytest.approx((0, 1), abs=0.01)
    assert longest["known"] > longest["adaptive"] > longest["fixed"] == 1
    assert (tmp_path / "tracking.csv").read_text().count("\n") == 1 + 9 + 6
