"""Calibrations and their moves on the dynamic motor, which shares no code with the model."""

import numpy as np
import pytest
from moves import WARM, Move, bench_config, runs_cleanly, tour
from observed import observing

from mastage.controller import load_config, open_bench
from support.runs import observed_run

pytest.importorskip("numba")


@pytest.mark.parametrize(("preset", "seed"), [("am2224", 0), ("am2224-chopper", 1), ("nema17", 2)])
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
    assert max(moves.planned[moves.was_on > 0]) < 0.05
    assert max(moves.measured) < 0.03
    (tmp_path / "calibration.yaml").write_text(calibration.to_yaml(), encoding="utf-8")
    assert runs_cleanly(
        load_config(config, WARM | {"calibration.file": tmp_path}), tmp_path / "run"
    )


@pytest.mark.parametrize(("decay", "unstable_rad_s"), [("fast", 90), ("mixed", 66)])
def test_long_strokes_find_an_instability_that_short_ones_pass(decay, unstable_rad_s, tmp_path):
    truth = {"dynamics": True, "motor_scatter": 0, "motor": {"decay": decay}}
    finished, _ = observed_run(tmp_path, {"sim": truth, "devices.motor_meter": None}, "nema17")
    calibration = finished.calibration
    assert 0.7 < calibration.max_speed_rad_s / unstable_rad_s < 1
    assert calibration.search.passed_rad_s > unstable_rad_s
    assert finished.result["recoveries"] == []
