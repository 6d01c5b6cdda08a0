"""Scans that read on the move, judged by where the simulated carriage truly was."""

from collections import deque
from contextlib import contextmanager

import numpy as np
import pytest
from observed import observing
from stroke import misplacements_m

from mastage.controller import (
    DeviceError,
    dry_run,
    load_config,
    open_bench,
    plan_table,
    resume,
    scan,
)
from support.analysers import with_vna
from support.runs import observed_run, share_of_best

TOLERANCE_M = 0.06 / 100
TRIGGER = {"devices.stage.mastage.trigger": True}


def pna(settings=None):
    return with_vna("keysight-pna", settings)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        TRIGGER,
        {"devices.vna.profile": "siglent-sna"},
        {"devices.vna.profile": "rs-znb"} | TRIGGER,
        {"sim.vna.cable_scatter_deg": 60, "sim.vna.cable_bend_deg": 40},
        {"sim.backlash_mm": 1, "stage.backlash_mm": 1},
    ],
)
def test_a_stroke_reads_nearly_every_step_in_its_place_and_in_time(settings, calibrated, tmp_path):
    config = load_config("am2224", pna(calibrated) | settings)
    with observing() as seen, misplacements_m(seen) as errors_m:
        finished = scan(config, tmp_path)
    assert len({row.step for row in finished.scan if row.moving}) >= 90
    assert abs(errors_m[-1]).max() < TOLERANCE_M
    assert finished.result["scan"]["time_s"] < 0.9


@pytest.mark.parametrize("driver", ["grbl", "tic"])
def test_other_controllers_go_by_the_clock(driver, tmp_path):
    config = load_config("am2224", pna({"devices.stage.driver": driver, "scan.method": "stroke"}))
    with observing() as seen, misplacements_m(seen) as errors_m:
        scan(config, tmp_path)
    assert abs(errors_m[-1]).max() < TOLERANCE_M


def test_a_run_plans_from_a_stroke_and_so_does_plan_from_its_table(calibrated, tmp_path):
    finished, _ = observed_run(tmp_path, pna(calibrated))
    block = finished.blocks[0]
    assert share_of_best(finished) > 0.99
    assert 0.5 < block.scan_s < 0.9
    assert block.scan_j > block.scan_s * finished.config.link.static_power_w
    forecast = dry_run(finished.config)
    assert forecast["most_rf_readings"] == block.scan_readings
    planned = plan_table(finished.config, tmp_path / "scan.csv")
    assert planned["position_mm"] == pytest.approx(block.position_mm, abs=6)


@pytest.mark.parametrize(
    "settings",
    [{}, pna({"scan.points": 12}), pna({"scan.method": "stops"}), with_vna("librevna")],
)
def test_it_stops_where_that_is_quicker_or_asked_for(settings, calibrated, tmp_path):
    finished, _ = observed_run(tmp_path, calibrated | settings, job=scan)
    assert not any(row.moving for row in finished.scan)


@pytest.mark.parametrize("preset", ["am2224", "paper", "nema17"])
def test_the_presets_power_meter_stops_to_read(preset):
    assert dry_run(load_config(preset))["most_rf_readings"] == 15


@pytest.mark.parametrize(("bend_deg", "greatest_error"), [(0, 0.03), (150, 0.06)])
def test_a_strokes_phase_lowers_the_noise_unless_the_cable_bends_it(
    bend_deg, greatest_error, calibrated
):
    settings = calibrated | {"sim.seed": 104, "sim.vna.cable_bend_deg": bend_deg}
    with open_bench(load_config("am2224", pna(settings))) as bench:
        scanned = bench.scan()
        truth = bench.rig.world.channel.gain(scanned.positions_mm * 1e-3)
    assert np.std(scanned.gain - truth) < greatest_error * truth.mean()


def test_a_weak_signal_is_read_at_rest_and_the_stroke_is_paid_for(calibrated, tmp_path):
    weak = pna(calibrated | {"link.probe_power_dbm": -15})
    finished, _ = observed_run(tmp_path, weak, job=scan)
    assert any("too weak" in warning for warning in finished.warnings)
    assert not finished.scan[0].moving
    assert finished.scan[0].time_s > 0.5


class SlowRadio:
    """Reads the simulated channel in 2 ms, and hands over what it read some readings ago."""

    def __init__(self, seen, stale=0, homeward_share=1):
        self._seen, self._buffer = seen, deque(maxlen=stale + 1)
        self._homeward_share = homeward_share

    def read(self):
        world = self._seen.world
        world.timeline.sleep(0.002)
        now_s = world.timeline.now_s()
        self._buffer.append(world.sensor_w(now_s - 0.002, now_s) * 1e-4)
        homeward = world.carriage.last_train.direction < 0
        return self._buffer[0] * (self._homeward_share if homeward else 1)


@contextmanager
def bench_with(settings, **radio):
    with (
        observing() as seen,
        open_bench(load_config("am2224", settings), receiver=SlowRadio(seen, **radio)) as bench,
    ):
        yield bench, seen.world


@pytest.mark.parametrize("stale", [0, 8])
def test_the_delay_of_ones_own_receiver_is_measured(stale, calibrated):
    with bench_with(calibrated, stale=stale) as (bench, world):
        scanned = bench.scan()
    truth = world.channel.gain(scanned.positions_mm * 1e-3)
    assert scanned.readings[0].moving
    assert scanned.gain == pytest.approx(truth, abs=0.03 * truth.max())


def test_a_way_back_that_disagrees_ends_the_stroke(calibrated):
    with bench_with(calibrated, homeward_share=0.5) as (bench, _):
        assert not bench.scan().readings[0].moving
        assert any("the way back" in warning for warning in bench.warnings)
    forced = calibrated | {"scan.method": "stroke"}
    with (
        bench_with(forced, homeward_share=0.5) as (bench, _),
        pytest.raises(DeviceError, match="way back"),
    ):
        bench.scan()


@pytest.mark.parametrize("settings", [{}, TRIGGER])
@pytest.mark.parametrize("step", [0, 44, 47, 90])
def test_any_move_can_be_read_along(step, settings, calibrated):
    config = load_config("am2224", pna(calibrated | settings))
    with observing() as seen, misplacements_m(seen) as errors_m, open_bench(config) as bench:
        bench.home()
        assert bench.stroke_reader.prepare()
        with bench.radio.sending(10):
            passage = bench.stroke_reader.read_along(step)
    assert passage.steps[-1] == step
    assert abs(errors_m[-1]).max() < TOLERANCE_M


def test_a_hold_up_gives_no_misplaced_readings(calibrated):
    with open_bench(load_config("am2224", pna(calibrated))) as bench:
        bench.home()
        bench.stroke_reader.prepare()
        stage = bench.rig.axis.stage
        start = stage.start
        stage.start = lambda: (bench.rig.clock.sleep(0.01), start())
        with bench.radio.sending(10):
            assert len(bench.stroke_reader.read_along(0).steps) == 0
        assert bench.position_mm == 0


def test_a_stroke_with_a_gap_is_taken_again(calibrated):
    with bench_with(calibrated) as (bench, world):
        bench.home()
        receiver, late_s = bench.setup.receiver, [0.0] * 60 + [0.1]
        read = receiver.read
        receiver.read = lambda: (world.timeline.sleep(late_s.pop(0) if late_s else 0), read())[1]
        rows = bench.scan().readings
    assert len(rows) == 91
    assert sum(row.time_s for row in rows) > 1.1


def test_a_missing_trigger_cable_is_named_and_the_scan_goes_on(calibrated):
    with open_bench(load_config("am2224", pna(calibrated | TRIGGER))) as bench:
        bench.rig.world.triggers_s = []  # the board keeps pulsing into the old list
        assert not bench.scan().readings[0].moving
        assert any("missed pulses" in warning for warning in bench.warnings)


def test_an_interrupted_stroke_is_taken_again(calibrated, tmp_path):
    def interrupt(phase, *_):
        if phase == "check":
            raise KeyboardInterrupt

    with observing():
        with pytest.raises(KeyboardInterrupt):
            scan(load_config("am2224", pna(calibrated)), tmp_path, progress=interrupt)
        finished = resume(tmp_path)
    assert len(finished.scan) == len(finished.discarded) == 91
