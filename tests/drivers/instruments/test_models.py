"""Limits come from the device, not from its family. The figures are the data sheets'."""

import pytest

from mastage.controller import load_config, open_bench
from mastage.drivers.errors import SetupError
from support.instruments import apply_w, edited_profile, measured_over_true, quirky, scripted
from support.runs import observed_run


@pytest.mark.parametrize(
    ("profile", "model", "range_dbm"),
    [
        ("keysight-u2000", "U2000A", (-60, 20)),
        ("keysight-u2000", "U2004A", (-60, 20)),  # it lacks a setting of the others
        ("keysight-u2000", "U2000B", (-30, 44)),
        ("keysight-u2000", "U2000H", (-50, 30)),
        ("keysight-n1913a", "E9300B", (-30, 44)),
        ("keysight-n1913a", "D", (-70, -20)),
        ("rs-nrp", "NRP18T", (-35, 20)),
        ("rs-nrp", "NRP18S-10", (-60, 33)),
    ],
)
def test_a_sensor_has_its_own_range(profile, model, range_dbm):
    world, _, meter = quirky("rf_meter", profile, model=model)
    assert (meter.floor_dbm, meter.max_input_dbm, meter.cautions) == (*range_dbm, [])
    for above_floor_db, flagged in ((5, True), (15, False)):
        apply_w(world, 10 ** ((range_dbm[0] + above_floor_db) / 10 - 3))
        assert meter.read().near_floor == flagged


@pytest.mark.parametrize(
    ("profile", "model", "top_ghz"),
    [
        ("keysight-u2000", "U2001A", 6),
        ("keysight-u2000", "U2004A", 6),
        ("keysight-n1913a", "E9301A", 6),
        ("rs-nrp", "NRP8S", 8),
        ("rs-fsv", "FSV-7", 7),
        ("rigol-dsa800", "DSA815", 1.5),
    ],
)
def test_a_carrier_beyond_the_model_is_refused(profile, model, top_ghz):
    carrier = {"link.frequency_ghz": top_ghz + 0.5}
    with pytest.raises(SetupError, match=rf"{model}.* to {top_ghz:g} GHz.*link.frequency_ghz"):
        quirky("rf_meter", profile, carrier, model=model)


def test_a_carrier_that_only_this_model_reaches_is_taken():
    world, _, meter = quirky("rf_meter", "rs-nrp", {"link.frequency_ghz": 28}, model="NRP33S")
    apply_w(world, 1e-4)
    assert meter.read().power_w == pytest.approx(1e-4, rel=1e-3)


@pytest.mark.parametrize(
    ("profile", "model"),
    [("keysight-u2000", "U2009Z"), ("keysight-n1913a", "A"), ("rs-nrp", "NRP-Z21")],
)
def test_an_unlisted_model_works_with_a_warning_until_its_limits_are_given(
    profile, model, tmp_path
):
    def warnings(profile):
        settings = {"devices.rf_meter.profile": profile, "sim.instruments.rf_meter.model": model}
        with open_bench(load_config("am2224", settings)) as bench:
            return bench.warnings

    [warning] = warnings(profile)
    assert model in warning
    assert "guess" in warning
    stated = edited_profile(tmp_path, profile, "rf_meter", floor_dbm=-30, max_input_dbm=20)
    assert warnings(str(stated)) == []


def test_a_limit_that_the_user_states_beats_the_models(tmp_path):
    stated = edited_profile(tmp_path, "keysight-u2000", "rf_meter", max_input_dbm=10)
    meter = quirky("rf_meter", stated, model="U2000B").driver
    assert (meter.floor_dbm, meter.max_input_dbm) == (-30, 10)


def test_the_overload_guard_follows_the_model():
    def transmit(model):
        settings = {"sim.instruments.rf_meter.model": model, "link.probe_power_dbm": -20}
        with open_bench(
            load_config("am2224", settings | {"devices.rf_meter.gain_db": 100})
        ) as bench:
            bench.move(30)
            bench.transmit(25 - 100 - bench.gain_db())  # 25 dBm at the sensor

    transmit("U2000H")
    with pytest.raises(SetupError, match="overload"):
        transmit("U2000A")


@pytest.mark.parametrize("profile", ["keysight-mxg", "rs-smb100a"])
def test_a_run_plans_within_the_generators_own_range(profile, calibrated, tmp_path):
    settings = {"devices.transmitter.profile": profile, "sim.instruments.transmitter.max_dbm": 19}
    result = observed_run(tmp_path, calibrated | settings)[0].result
    assert result["measured"]["power_dbm"] == pytest.approx(19)
    assert measured_over_true(result) == pytest.approx(1, abs=0.02)


def test_a_generator_that_does_not_tell_its_range_gets_a_warning():
    replies = {"*IDN?": "Agilent,N5181A,1,2", "OUTP:STAT?": "0", "*OPC?": "1"}
    generator = scripted(
        "transmitter", replies | {"SOUR:FREQ?": "4.99654e9"}, "keysight-mxg"
    ).driver
    assert generator.max_dbm == 30
    assert "is a guess" in generator.cautions[0]
