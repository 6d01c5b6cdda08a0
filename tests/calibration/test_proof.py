"""Calibrations and their moves on the dynamic motor, which shares no code with the model."""

import numpy as np
import pytest
from moves import WARM, Move, bench_config, planned_move, runs_cleanly, tour
from observed import observing

from mastage.controller import load_config, open_bench
from support.runs import observed_run

pytest.importorskip("numba")


@pytest.mark.parametrize(
    ("preset", "seed"), [("am2224", 0), ("am2224-chopper", 110), ("nema17", 2)]
)
def test_planned_moves_keep_their_steps_and_their_energy(preset, seed, tmp_path):
    config = bench_config(preset, seed)
    with observing() as seen, open_bench(config) as bench:
        calibration = bench.calibrate()
        calibration_s, strokes = seen.world.timeline.now_s(), list(bench.record.tables.strokes)
        moves = Move(*np.abs(np.transpose(tour(bench, seen.world, lengths=5))))
    lost = [row.speed_rad_s for row in strokes if row.lost_steps and row.purpose != "acceleration"]
    assert calibration.max_speed_rad_s < min(lost)
    assert calibration_s < 60 or preset == "nema17"
    assert max(moves.lost_steps) == 0
    assert max(moves.off_mm) < 0.2
    assert max(moves.planned) < 0.05
    assert max(moves.measured) < 0.03
    (tmp_path / "calibration.yaml").write_text(calibration.to_yaml(), encoding="utf-8")
    assert runs_cleanly(
        load_config(config, WARM | {"calibration.file": tmp_path}), tmp_path / "run"
    )


def test_short_moves_are_recorded_until_the_meters_noise_has_averaged_out():
    """One recording of these 20 ms has a standard error of 1.1%. Every other one turns round."""
    with observing() as seen, open_bench(bench_config("am2224", 0)) as bench:
        bench.home()
        moves = [
            planned_move(bench, seen.world, step, is_on)
            for is_on in (False, True) * 3
            for step in (1, 2, 1, 0)
        ]
    assert np.sqrt(np.mean([move.measured**2 for move in moves])) < 0.0085


@pytest.mark.parametrize(
    ("preset", "seed"),
    [
        pytest.param("am2224-chopper", 117, id="backlash under a microstep"),
        pytest.param("am2224-chopper", 201, id="lags more at the switch"),
        pytest.param("am2224", 217, id="rings for longer than its wait"),
    ],
)
def test_a_warm_motor_rests_on_target(preset, seed, tmp_path):
    config = bench_config(preset, seed)
    with open_bench(config) as bench:
        (tmp_path / "calibration.yaml").write_text(bench.calibrate().to_yaml(), encoding="utf-8")
    warmed = load_config(config, WARM | {"calibration.file": tmp_path})
    with observing() as seen, open_bench(warmed) as bench:
        assert max(abs(move.off_mm) for move in tour(bench, seen.world)) < 0.2


def test_the_longest_move_stays_below_a_swing_that_draws_more_but_keeps_step():
    with observing() as seen, open_bench(bench_config("nema17", 205)) as bench:
        bench.calibrate()
        moves = Move(*np.abs(np.transpose(tour(bench, seen.world, lengths=2))))
    assert max(moves.planned) < 0.05
    assert max(moves.measured) < 0.03


def test_a_chopper_that_loses_steps_with_torque_to_spare_is_not_fitted_as_a_weak_sine():
    config = bench_config("nema17", 258)
    with open_bench(config) as bench:
        motor = bench.calibrate().motor
    assert motor.waveform == "clipped"
    assert motor.flux_wb > 0.7 * config.motor.nameplate.flux_wb  # the truth has 80% or more


@pytest.mark.parametrize(("decay", "unstable_rad_s"), [("fast", 90), ("mixed", 66)])
def test_long_strokes_find_an_instability_that_short_ones_pass(decay, unstable_rad_s, tmp_path):
    truth = {"dynamics": True, "motor_scatter": 0, "motor": {"decay": decay}}
    finished, _ = observed_run(tmp_path, {"sim": truth, "devices.motor_meter": None}, "nema17")
    calibration = finished.calibration
    assert 0.7 < calibration.max_speed_rad_s / unstable_rad_s < 1
    assert calibration.search.passed_rad_s > unstable_rad_s
    assert finished.result["recoveries"] == []
