"""Spectrum analysers in zero span, as RF meters. Each starts as an earlier user left it."""

import numpy as np
import pytest

from mastage.drivers.errors import DeviceError, SetupError
from mastage.drivers.instruments.replies import parse_trace
from support.instruments import apply_w, edited_profile, measured_over_true, quirky, rig
from support.runs import observed_run, share_of_best

ANALYSERS = ["keysight-x-series", "rs-fsv", "rigol-dsa800", "siglent-ssa3000x"]
every_analyser = pytest.mark.parametrize("profile", ANALYSERS)


def errors_db(profile, levels_dbm=(0, -30)):
    world, _, meter = rig("rf_meter", profile)
    errors = []
    for dbm in levels_dbm:
        apply_w(world, 10 ** (dbm / 10 - 3))
        errors.append(10 * np.log10(meter.read().power_w) + 30 - dbm)
    return errors


@every_analyser
def test_each_reading_is_a_fresh_sweep_at_the_true_level(profile):
    assert errors_db(profile) == pytest.approx([0, 0], abs=0.05)


@pytest.mark.parametrize(
    "left_out", ["SPAN", "RLEV:OFFS", "UNIT:POW", "GAIN", "ATT", "WRIT", "TRIG", "FORM", "CONT"]
)
@every_analyser
def test_a_profile_that_lacks_a_setting_gets_no_true_reading(profile, left_out, tmp_path):
    edited = edited_profile(tmp_path, profile, "rf_meter", without=left_out)
    try:
        errors = errors_db(edited)
    except DeviceError:
        return
    assert errors != pytest.approx([0, 0], abs=0.5)


@every_analyser
def test_the_floor_is_about_its_noise(profile):
    _, _, meter = rig("rf_meter", profile)
    reading = meter.read()
    assert reading.near_floor
    assert 10 * np.log10(reading.power_w) + 30 == pytest.approx(meter.floor_dbm - 3, abs=3)


@every_analyser
def test_a_clipped_trace_still_reads_as_an_overload(profile):
    world, _, meter = rig("rf_meter", profile)
    apply_w(world, 0.5)
    assert 10 * np.log10(meter.read().power_w) + 30 > meter.max_input_dbm


@every_analyser
def test_a_run_finds_the_best_spot(profile, calibrated, tmp_path):
    finished, _ = observed_run(tmp_path, calibrated | {"devices.rf_meter.profile": profile})
    assert share_of_best(finished) > 0.98
    result = finished.result
    assert measured_over_true(result) == pytest.approx(1, abs=0.02)


def test_a_carrier_that_is_clipped_in_silence_is_refused():
    with pytest.raises(SetupError, match=r"FREQ:CENT\?` with \+3.0+E\+09"):
        quirky("rf_meter", "keysight-x-series", model="N9000B")


@pytest.mark.parametrize("reply", ["-30,-20", "#9000000013 -3e+1, -2e+1", "-30.0,-20.0,"])
def test_a_trace_in_each_makers_form(reply):
    assert parse_trace(reply) == [-30, -20]
