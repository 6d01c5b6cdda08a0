"""Benches whose receiver is no power meter."""

import cmath
import math
import re
from pathlib import Path

import numpy as np
import pytest
from observed import observing

from mastage.controller import (
    DeviceError,
    InputError,
    check_bench,
    load_config,
    open_bench,
    read_power,
    resume,
    run,
    track,
)
from mastage.physics.units import to_db
from support.analysers import ANALYSERS, NEAR, true_s21, vna_config, with_vna
from support.runs import observed_run, share_of_best


def said(warnings, words):
    return any(words in warning for warning in warnings)


@pytest.mark.parametrize("profile", ANALYSERS)
def test_a_run_completes_and_says_what_was_scaled(profile, calibrated, tmp_path):
    finished, world = observed_run(tmp_path, with_vna(profile, calibrated | NEAR))
    result, first = finished.result, finished.scan[0]
    assert share_of_best(finished) > 0.99
    assert result["recoveries"] == []
    assert result["measured"]["sources"]["power_dbm"] == "not sent"
    assert said(result["warnings"], "scaled to the planned power")
    assert said(result["warnings"], "uncalibrated")
    s21 = world.channel.response(np.array([first.position_mm * 1e-3])).item()
    assert cmath.rect(1, math.radians(first.phase_deg)) == pytest.approx(s21 / abs(s21), abs=0.1)


@pytest.mark.parametrize("profile", ANALYSERS)
def test_track_completes(profile, calibrated, tmp_path):
    settings = with_vna(profile, calibrated | NEAR)
    result = observed_run(tmp_path, settings, job=track, blocks=2)[0].result
    assert result["efficiency"] == pytest.approx(result["truth"]["efficiency"], rel=0.02)
    assert said(result["warnings"], "scaled to the planned power")


def test_an_analyser_that_hears_only_noise_stays_put(calibrated, tmp_path):
    finished, _ = observed_run(tmp_path, with_vna("litevna", calibrated))
    assert finished.blocks[0].step == finished.blocks[0].start_step
    assert said(finished.result["warnings"], "below the RF sensor's floor")


def test_the_offset_corrects_the_level_and_ends_the_warning():
    settings = {"sim.vna.level_error_db": -3, "devices.vna.gain_db": 20}
    with open_bench(vna_config(settings=settings | {"devices.level_offset_db": 3})) as bench:
        assert bench.gain_db() == pytest.approx(2 * to_db(abs(true_s21(bench.rig.world))), abs=0.02)
        assert not said(bench.warnings, "uncalibrated")


def test_an_analyser_that_cannot_send_so_little_is_refused():
    with pytest.raises(InputError, match="at least -10 dBm"):
        open_bench(vna_config("litevna", {"link.max_power_dbm": -20}))


def test_read_takes_the_analyser_for_the_rf_meter():
    with open_bench(config := vna_config()) as bench:
        s21 = true_s21(bench.rig.world)
    reading = read_power(config, "rf")
    assert (reading["device"], reading["sent_dbm"]) == ("vna", 10)
    assert said(reading["warnings"], "uncalibrated")
    assert reading["power_dbm"] == pytest.approx(10 + 2 * to_db(abs(s21)), abs=0.02)
    assert reading["phase_deg"] == pytest.approx(math.degrees(cmath.phase(s21)), abs=0.2)


def test_check_shows_the_switches_and_the_cautions():
    findings = check_bench(vna_config(settings={"sim.vna.left_set": True}))
    details = {finding.subject: finding.detail for finding in findings if finding.verdict == "ok"}
    assert "the home switch reads open" in details["stage"]
    assert "invert_direction" in details["stage"]
    assert "limited the simulated vna to 0 dBm" in details["vna"]


def test_check_judges_the_power_by_the_instruments_at_hand():
    weak = check_bench(load_config("am2224", {"sim.instruments.transmitter.max_dbm": 19}))
    assert weak[1] == ("power", "ok", "probe at 10 dBm, transmit at up to 19 dBm")
    frail = {"devices.rf_meter.profile": "keysight-n1913a", "sim.instruments.rf_meter.model": "D"}
    assert "could overload" in check_bench(load_config("am2224", frail))[1].detail


class Radio:
    def __init__(self, *values):
        self.values = list(values)

    def read(self):
        value = self.values.pop(0) if len(self.values) > 1 else self.values[0]
        if isinstance(value, Exception):
            raise value
        return value


@pytest.mark.parametrize("value", [1e-9, np.float32(1e-9), 1e-9**0.5 * 1j, np.complex64(1e-9**0.5)])
@pytest.mark.parametrize("settings", [{}, {"devices.rf_meter": None}])
def test_ones_own_receiver_gives_the_gain_over_the_probe(value, settings):
    with open_bench(load_config("am2224", settings), receiver=Radio(value)) as bench:
        assert bench.gain_db() == pytest.approx(-70, abs=1e-4)  # 1 nW of 10 mW
        assert said(bench.warnings, "uncalibrated")


@pytest.mark.parametrize("bad", [OSError("no samples"), math.nan, -60.0, None, True, np.ones(3)])
def test_its_exception_or_nonsense_is_a_device_fault(bad):
    with open_bench(load_config(), receiver=Radio(bad, 1e-9, bad)) as bench:
        assert bench.gain_db() == pytest.approx(-70)
        with pytest.raises(DeviceError, match="your Radio") as fault:
            bench.gain_db()
        assert fault.value.code == "bad_reading"
        assert bench.rig.world.radiated_w.latest == 0


@pytest.mark.parametrize(
    ("settings", "receiver", "words"),
    [
        ({}, Radio, "an object with a `read"),
        ({}, "sdr", "an object with a `read"),
        (with_vna(), Radio(1e-9), "receiver already"),
        ({"devices.rf_meter": None}, None, "nothing to receive with"),
    ],
)
def test_a_bench_needs_one_receiver(settings, receiver, words):
    with pytest.raises(InputError, match=words):
        open_bench(load_config("am2224", settings), receiver=receiver)


def test_a_run_with_it_resumes_only_with_it(calibrated, tmp_path):
    config = load_config("am2224", calibrated | {"recovery.attempts": 0, "scan.method": "stops"})
    with observing():
        with pytest.raises(DeviceError, match="no samples"):
            run(config, tmp_path, receiver=Radio(*[1e-9] * 4, OSError("no samples")))
        with pytest.raises(DeviceError, match="was `your Radio`"):
            resume(tmp_path)
        finished = resume(tmp_path, receiver=Radio(1e-9))
    assert finished.status == "complete"
    assert {row.gain_db for row in finished.scan} == {-70}


def test_the_manuals_example_runs(capsys):
    page = (Path(__file__).parents[3] / "docs/reference/receivers.md").read_text(encoding="utf-8")
    exec(re.findall(r"```python\n(.*?)```", page, re.DOTALL)[0], {})
    assert capsys.readouterr().out == "-70.0\n"
