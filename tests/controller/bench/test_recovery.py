"""Rehearsed faults: a run mends what it can, and otherwise stops safely and says why."""

import re
from pathlib import Path

import faults as fault_benchmark
import numpy as np
import pytest
from observed import observing

from mastage.controller import DeviceError, load_config, load_run, resume, run, track
from support.runs import TRUE_MOTOR, observed_run, share_of_best


@pytest.fixture(scope="module")
def phase_starts_s(calibrated, tmp_path_factory):
    starts_s = {}

    def note(phase, *_):
        starts_s.setdefault(phase, seen.world.timeline.now_s())

    with observing() as seen:
        run(load_config("am2224", calibrated), tmp_path_factory.mktemp("clean"), progress=note)
    return starts_s


@pytest.fixture
def mid_scan(calibrated, phase_starts_s):
    at_s = phase_starts_s["scan"] + 0.8
    return lambda kind, **more: calibrated | {"sim.faults": [{"kind": kind, "at_s": at_s, **more}]}


@pytest.mark.parametrize(
    ("kind", "more", "cause"),
    [("stall", {}, "lost 4 steps"), ("reboot", {}, "reboot|restart")],
)
def test_readings_in_doubt_are_set_aside_and_taken_again(kind, more, cause, mid_scan, tmp_path):
    finished, _ = observed_run(tmp_path, mid_scan(kind, **more))
    assert share_of_best(finished) >= 0.99
    assert len(finished.discarded) >= 5
    assert re.search(cause, finished.discarded[0].reason)
    assert len({row.step for row in finished.scan}) == len(finished.scan)


def test_a_meters_fault_costs_no_finished_row(mid_scan, tmp_path):
    finished, _ = observed_run(tmp_path, mid_scan("meter_overflow", duration_s=2))
    assert "overflow" in finished.result["recoveries"][0]
    assert finished.discarded == []
    assert share_of_best(finished) >= 0.99


@pytest.mark.parametrize("device", ["stage", "rf_meter", "transmitter"])
def test_a_cable_that_is_plugged_in_again_is_reopened(device, mid_scan, tmp_path):
    finished, _ = observed_run(tmp_path, mid_scan("unplugged", device=device, duration_s=3))
    assert "unplugged" in finished.result["recoveries"][0]
    assert share_of_best(finished) >= 0.99


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        ("unplugged", "unplugged"),
        ("dead_switch", "switch"),
        ("stuck_switch", "switch"),
        ("meter_timeout", "rf_meter"),
        ("meter_overflow", "overflow"),
        ("full_disk", "No space left"),
    ],
)
def test_a_lasting_fault_ends_the_run_safely_and_it_can_be_resumed(kind, cause, mid_scan, tmp_path):
    with observing() as seen:
        with pytest.raises(DeviceError, match=cause):
            run(load_config("am2224", mid_scan(kind)), tmp_path)
        failed = load_run(tmp_path)
        assert (failed.status, seen.world.radiated_w.latest) == ("failed", 0)
        assert cause in failed.reason
        assert len(failed.result["recoveries"]) <= 3
        assert share_of_best(resume(tmp_path)) >= 0.99


def test_a_slip_in_the_blocks_own_move_is_not_reported_as_success(
    calibrated, phase_starts_s, tmp_path
):
    stall = {"sim.faults": [{"kind": "stall", "at_s": phase_starts_s["move"] + 0.05}]}
    result = observed_run(tmp_path, calibrated | stall)[0].result
    assert "lost 4 steps" in result["recoveries"][0]
    assert result["measured"]["position_mm"] == pytest.approx(
        result["truth"]["position_mm"], abs=0.2
    )


def test_a_slip_while_parking_shows_in_the_gain(calibrated, phase_starts_s, tmp_path):
    stall = {"sim.faults": [{"kind": "stall", "at_s": phase_starts_s["park"] + 0.05}]}
    finished, world = observed_run(tmp_path, calibrated | stall)
    parked_m = world.carriage.position_m(np.array([world.timeline.now_s()])).item()
    assert parked_m * 1e3 == pytest.approx(finished.result["plan"]["position_mm"], abs=0.2)


def test_a_stage_that_keeps_losing_steps_slows_down_and_says_so(calibrated, tmp_path):
    heavier = {"sim.carriage_mass_g": 45}  # it was calibrated with 20 g
    finished, _ = observed_run(tmp_path, calibrated | heavier)
    result = finished.result
    assert len(result["recoveries"]) >= 2
    assert any("slowed down" in warning for warning in finished.warnings)
    assert result["measured"]["position_mm"] == pytest.approx(
        result["truth"]["position_mm"], abs=0.2
    )


@pytest.mark.parametrize(
    ("driver", "button"),
    [
        ("grbl", "hold_button"),
        ("grbl", "abort_button"),
        ("grbl", "door_open"),
        ("tic", "kill_switch"),
    ],
)
def test_a_persons_stop_ends_the_run_until_it_is_resumed(driver, button, baselines, tmp_path):
    saved, run_s, _ = baselines[driver]
    press = {"kind": button, "at_s": 0.7 * run_s, "duration_s": 0.05}
    bench = {"devices.stage.driver": driver, "sim.motor": TRUE_MOTOR, "calibration.file": saved}
    with observing() as seen:
        with pytest.raises(DeviceError):
            run(load_config("am2224", bench | {"sim.faults": [press]}), tmp_path)
        stopped = load_run(tmp_path).manifest
        assert (stopped.fault_code, stopped.recoveries) == ("stopped", [])
        assert max(seen.moves_begun_s) <= press["at_s"]
        assert seen.world.radiated_w.latest == 0
        assert share_of_best(resume(tmp_path)) >= 0.98


def test_a_table_that_a_spreadsheet_holds_is_named(calibrated, tmp_path, mocker):
    def open_as_windows_would(path, mode="r", *arguments, **options):
        if path.name == "blocks.csv" and "a" in mode:
            raise PermissionError(13, "Permission denied", str(path))
        return plain_open(path, mode, *arguments, **options)

    plain_open = Path.open
    mocker.patch.object(Path, "open", open_as_windows_would)
    with pytest.raises(DeviceError, match=r"blocks\.csv.*spreadsheet"):
        observed_run(tmp_path, calibrated)
    assert load_run(tmp_path).scan


@pytest.fixture(scope="module")
def baselines(tmp_path_factory):
    folder = tmp_path_factory.mktemp("baselines")
    return {name: fault_benchmark.baseline(name, folder) for name in fault_benchmark.DRIVERS}


@pytest.mark.parametrize("first_seed", [0, 20, 40])
def test_random_faults_end_right_or_fail_with_the_true_cause(first_seed, baselines):
    trials = [fault_benchmark.trial(seed, baselines) for seed in range(first_seed, first_seed + 20)]
    assert [trial for trial in trials if trial.violations] == []
    assert {trial.status for trial in trials} == {"complete", "failed"}


def test_a_move_that_the_link_held_up_is_made_again(calibrated, phase_starts_s, tmp_path):
    late = {"kind": "late_bytes", "at_s": phase_starts_s["move"] + 0.05, "duration_s": 1, "rate": 1}
    finished, _ = observed_run(tmp_path, calibrated | {"sim.faults": [late]})
    assert "answers late" in finished.result["recoveries"][0]
    assert share_of_best(finished) >= 0.99


@pytest.mark.parametrize(
    ("driver", "fault"),
    [
        ("tic", {"kind": "stall", "at_s": 11.35}),
        ("tic", {"kind": "stall", "at_s": 16.434}),
        ("mastage", {"kind": "lost_bytes", "at_s": 10, "duration_s": 2, "rate": 0.03}),
    ],
)
def test_a_slip_while_homing_or_a_garbled_setting_is_not_blamed_on_the_set_up(
    driver, fault, baselines, tmp_path
):
    bench = {"devices.stage.driver": driver, "sim.motor": TRUE_MOTOR, "sim.faults": [fault]}
    finished, _ = observed_run(
        tmp_path, bench | {"calibration.file": baselines[driver].calibration}
    )
    assert share_of_best(finished) >= 0.98


def test_power_that_is_sent_while_the_generator_answers_late_is_counted(calibrated, tmp_path):
    late = {"sim.faults": [{"kind": "late_bytes", "device": "transmitter", "at_s": 11}]}
    result = observed_run(tmp_path, calibrated | late, job=track, blocks=20)[0].result
    assert result["efficiency"] == pytest.approx(result["truth"]["efficiency"], rel=0.02)
