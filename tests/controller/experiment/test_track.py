"""`track` on the simulated bench, against the simulator's truth and the paper's formulas."""

import json
import math

import numpy as np
import pytest
from observed import observing

from mastage.calibration.drive import resolve_drive
from mastage.controller import DeviceError, InputError, load_config, load_run, resume, track
from mastage.controller.study.model_bench import ModelBench
from mastage.controller.tracking import rivals
from support.runs import as_flags, observed_run

NOISE_W, STATIC_W, BLOCK_S = 1e-11, 1.0, 2.0


def tracked(folder, settings, blocks=30, **options):
    return observed_run(folder, settings, job=track, blocks=blocks, **options)


def hop(now):
    """Moves once in every block."""
    return now.position_mm if len(now.readings) > 1 else 30 + 40 * (now.block % 2)


def stop_at(block):
    def progress(phase, done, _total):
        if (phase, done) == ("blocks", block):
            raise KeyboardInterrupt

    return progress


@pytest.fixture(scope="module")
def adaptive(calibrated, tmp_path_factory):
    return tracked(tmp_path_factory.mktemp("adaptive"), calibrated, blocks=50)


def test_each_block_follows_shannon_and_pays_for_all_of_its_time(adaptive):
    for row in adaptive[0].track:
        power_w = 10 ** (row.power_dbm / 10 - 3)
        rate = math.log2(1 + 10 ** (row.gain_db / 10) * power_w / NOISE_W)
        assert row.data_bit_hz == pytest.approx(row.transmit_s * rate, abs=1e-6)
        assert row.duration_s == pytest.approx(BLOCK_S, abs=0.02)
        assert row.transmit_s + row.read_s + row.move_s + row.check_s <= row.duration_s
        assert row.energy_j >= STATIC_W * row.duration_s + power_w * row.transmit_s + row.motor_j


def test_the_reported_figures_are_the_true_ones(adaptive):
    finished, world = adaptive
    result, rows = finished.result, finished.track
    assert result["efficiency"] == pytest.approx(result["truth"]["efficiency"], rel=0.005)
    assert sum(row.motor_j + row.check_j for row in rows) == pytest.approx(
        sum(row.true_motor_j for row in rows), rel=0.1
    )
    assert max(abs(row.position_mm - row.true_position_mm) for row in rows) < 0.2
    assert world.radiated_w.latest == 0
    assert len(finished.scan) == result["rf_readings"]


def test_the_referees_fixed_antenna_is_the_fixed_policy(adaptive, calibrated, tmp_path):
    fixed = tracked(tmp_path, calibrated, blocks=50, policy="fixed")[0].result
    truth = adaptive[0].result["truth"]
    assert fixed["moves"] == 0
    assert fixed["truth"]["efficiency"] == pytest.approx(truth["efficiency_fixed"], rel=0.003)
    assert truth["efficiency_fixed"] < truth["efficiency"] < truth["efficiency_known"]


@pytest.mark.parametrize(
    "settings",
    [
        {"devices.stage.driver": "grbl"},
        {"devices.stage.driver": "tic"},
        {"stage.hold": True},
        {"devices.stage.mastage.enable_delay_ms": 130},
        {"devices.transmitter": None},
        {"devices.vna": {"profile": "keysight-pna", "resource": "sim"}},
    ],
    ids=lambda settings: str(*settings.items()),
)
def test_every_bench_reports_what_its_moves_truly_cost(settings, calibrated, tmp_path):
    finished, _ = tracked(tmp_path, calibrated | settings, blocks=8, policy=hop)
    result, rows = finished.result, finished.track[:-1]  # the last one has the home check
    assert result["efficiency"] == pytest.approx(result["truth"]["efficiency"], rel=0.02)
    assert sum(row.motor_j for row in rows) == pytest.approx(
        sum(row.true_motor_j for row in rows), rel=0.2
    )
    assert any(row.moving for row in finished.scan) == ("devices.vna" in settings)


def test_the_way_back_to_a_known_spot_is_not_read_again(calibrated, tmp_path):
    answers = iter([100, 80, 80])
    settings = calibrated | {"devices.vna": {"profile": "keysight-pna", "resource": "sim"}}
    finished, _ = tracked(tmp_path, settings, blocks=1, policy=lambda _: next(answers))
    assert (finished.track[0].moves, finished.track[0].step) == (2, 61)
    assert [row.step for row in finished.scan] == sorted(row.step for row in finished.scan)


def test_noisy_strokes_do_not_make_the_antenna_chase_their_noise(calibrated, tmp_path):
    flat_and_weak = {"link.paths": 1, "sim.block_correlation": 1, "sim.seed": 1002}
    analyser = {"devices.vna": {"profile": "keysight-pna", "resource": "sim"}}
    truth = tracked(tmp_path, calibrated | analyser | flat_and_weak, blocks=100)[0].result["truth"]
    assert truth["efficiency"] >= 0.97 * truth["efficiency_fixed"]


def test_rf_is_truly_on_at_the_chosen_power(calibrated, tmp_path):
    finished, world = tracked(tmp_path, calibrated, blocks=3, policy="fixed")
    sent_j = sum(10 ** (row.power_dbm / 10 - 3) * row.transmit_s for row in finished.track)
    assert world.radiated_w.integral(np.array([world.timeline.now_s()])) == pytest.approx(
        sent_j, rel=0.01
    )


def test_a_strong_channel_holds_the_power_to_what_the_sensor_takes(calibrated, tmp_path):
    (table := tmp_path / "strong.csv").write_text("x_mm,gain_db\n0,-33\n60,-40\n120,-40\n")
    settings = calibrated | {"sim.scan_file": table, "link.noise_dbm": -30}
    rows = tracked(tmp_path / "run", settings, blocks=4, policy=hop)[0].track
    # The sensor takes 20 dBm behind 40 dB, and the strongest spot was 30 mm along.
    assert [row.power_dbm for row in rows] == pytest.approx([-20 + 36.5 - 1] * 4, abs=0.2)


def test_a_block_that_overruns_counts_at_its_full_length(calibrated, tmp_path):
    finished, _ = tracked(tmp_path, calibrated | {"link.block_s": 0.1}, blocks=3, policy="scan")
    assert (finished.result["overruns"], finished.result["data_bit_hz"]) == (3, 0)
    assert all(row.static_j == row.duration_s > 0.1 for row in finished.track)


def test_blocks_since_the_last_good_check_are_marked_when_the_next_fails(calibrated, tmp_path):
    settings = {"link.block_s": 20, "sim.faults": [{"kind": "stall", "at_s": 170}]}
    finished, _ = tracked(tmp_path, calibrated | settings, blocks=16, policy=hop)
    rows = finished.track
    good = next(row.block for row in rows if row.checked)
    marked = [row.block for row in rows if row.in_doubt]
    wrong = [row.block for row in rows if abs(row.position_mm - row.true_position_mm) > 1]
    assert wrong
    assert marked == list(range(good + 1, wrong[-1] + 1))
    assert rows[-1].checked
    assert f"from block {marked[0]}" in finished.warnings[0]


def test_a_fault_costs_its_block_and_the_run_goes_on(calibrated, tmp_path):
    fault = {"kind": "unplugged", "device": "rf_meter", "at_s": 12, "duration_s": 2}
    finished, _ = tracked(tmp_path, calibrated | {"sim.faults": [fault]}, blocks=8, policy="fixed")
    result = finished.result
    assert [row.data_bit_hz for row in finished.track if row.overran] == [0]
    assert result["efficiency"] == pytest.approx(result["truth"]["efficiency"], rel=0.02)


def test_a_lasting_fault_leaves_rf_off_and_the_finished_blocks(calibrated, tmp_path):
    settings = calibrated | {"sim.faults": [{"kind": "meter_timeout", "at_s": 20}]}
    with observing() as seen, pytest.raises(DeviceError):
        track(load_config("am2224", settings), tmp_path, blocks=20)
    assert seen.world.radiated_w.latest == 0
    assert 0 < len(load_run(tmp_path).track) < 20


def test_a_stopped_run_doubts_its_unchecked_blocks_and_resumes(calibrated, tmp_path):
    config = load_config("am2224", calibrated)
    with observing(), pytest.raises(KeyboardInterrupt):
        track(config, tmp_path, blocks=6, policy=hop, progress=stop_at(4))
    before = load_run(tmp_path).track
    with pytest.raises(InputError, match="policy of your own"):
        resume(tmp_path)
    with observing():
        finished = resume(tmp_path, policy=hop)
    assert finished.track[:4] == before
    assert [row.in_doubt for row in finished.track] == [True] * 4 + [False] * 2
    assert finished.result["energy_j"] == pytest.approx(sum(r.energy_j for r in finished.track))


@pytest.mark.parametrize("answer", [None, math.nan, -1, 121, "60"])
def test_a_policys_wrong_answer_ends_the_run_safely(answer, calibrated, tmp_path):
    with observing() as seen, pytest.raises(InputError, match="from 0 to 120 mm"):
        track(load_config("am2224", calibrated), tmp_path, policy=lambda _: answer)
    assert seen.world.radiated_w.latest == 0
    assert load_run(tmp_path).status == "failed"


def test_an_unknown_policy_is_refused_before_any_folder(mastage, tmp_path):
    outcome = mastage("track", "--policy", "greedy")
    assert outcome.exit_code == 2
    assert "adaptive, fixed, scan" in outcome.stderr
    assert not list(tmp_path.iterdir())


def test_a_dry_run_gives_the_blocks_duration(mastage):
    forecast = json.loads(mastage("track", "--dry-run", "--blocks", 50, "--json").stdout)
    assert (forecast["policy"], forecast["phases_s"]["blocks"]) == ("adaptive", 100)


def test_the_report_sets_a_rival_beside_it(adaptive, mastage, calibrated, tmp_path):
    with observing():
        text = mastage(
            "track", *as_flags(calibrated), "--blocks=2", "--policy=scan", "--out=s"
        ).stdout
    assert "the scan policy" in text
    assert "less than a fixed antenna" in text
    finished = adaptive[0]
    assert mastage("report", finished.folder, "--beside", "s").exit_code == 0
    page = (finished.folder / "report.html").read_text(encoding="utf-8")
    for run in finished, load_run("s"):
        assert f"{run.result['efficiency']:.3f}" in page
    for words in "Where the time went", "Where the energy went", "Position, gain", "known for free":
        assert words in page
    assert (
        mastage("report", finished.folder, "--beside", calibrated["calibration.file"]).exit_code
        == 2
    )


def test_the_studys_calculated_block_agrees_with_the_real_loop(adaptive):
    finished, _ = adaptive
    config, rows = finished.config, finished.track
    gains = np.outer([10 ** (row.fixed_gain_db / 10) for row in rows], np.ones(91))
    bench = ModelBench.of(config, resolve_drive(config))
    calculated = bench.play(rivals.fixed, gains, np.random.default_rng(0))
    assert calculated == pytest.approx(finished.result["truth"]["efficiency_fixed"], rel=0.01)


def test_an_efficiency_that_rests_on_noise_is_called_so(calibrated, tmp_path):
    settings = calibrated | {"devices.transmitter": None, "devices.rf_meter.gain_db": 0}
    assert "far too high" in tracked(tmp_path, settings, blocks=2)[0].warnings[-1]
