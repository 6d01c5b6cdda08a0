"""`track` on the simulated bench, against the simulator's truth and the paper's formulas."""

import math

import pytest

from mastage.controller import InputError, load_config, load_run, resume, track
from support.runs import observed_run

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
    return tracked(tmp_path_factory.mktemp("adaptive"), calibrated, blocks=60)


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
    fixed = tracked(tmp_path, calibrated, blocks=60, policy="fixed")[0].result
    truth = adaptive[0].result["truth"]
    assert fixed["moves"] == 0
    assert fixed["truth"]["efficiency"] == pytest.approx(truth["efficiency_fixed"], rel=0.003)
    assert truth["efficiency_fixed"] < truth["efficiency"] < truth["efficiency_known"]


def test_a_resumed_run_keeps_its_blocks_and_doubts_the_unchecked_ones(calibrated, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        track(
            load_config("am2224", calibrated), tmp_path, blocks=6, policy=hop, progress=stop_at(4)
        )
    before = load_run(tmp_path).track
    with pytest.raises(InputError, match="policy of your own"):
        resume(tmp_path)
    rows = resume(tmp_path, policy=hop).track
    assert rows[:4] == [row._replace(in_doubt=True) for row in before]
    assert [(row.block, row.in_doubt, row.checked) for row in rows[4:]] == [(4, 0, 0), (5, 0, 1)]
