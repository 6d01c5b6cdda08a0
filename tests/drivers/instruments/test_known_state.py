"""What an earlier user left set does not change a result."""

import math

import pytest

from mastage.configs.errors import InputError
from mastage.controller import load_config, open_bench
from mastage.drivers.errors import LinkError, SetupError
from mastage.drivers.sim.instruments.scpi import ScpiError
from support.instruments import (
    apply_w,
    connect,
    edited_profile,
    measured_over_true,
    quirky,
    rig,
    simulate,
    world_with,
)
from support.runs import observed_run

KEYSIGHT_METERS = ["keysight-u2000", "keysight-n1913a"]
GENERATORS = ["keysight-mxg", "rs-smb100a"]
AWAITING_A_TRIGGER = ["INIT:CONT OFF", "TRIG:SOUR BUS", "INIT", "FETC?"]
HOLDING_W = 1.90085 + 0.15


def traps(profiles, *rows):
    """Each row: what the earlier user sent, and a word of the set-up step that undoes it."""
    return [pytest.param(name, *row, id=f"{name} {row[1]}") for name in profiles for row in rows]


def is_right(role, measure, profile, left):
    try:
        return measure(quirky(role, profile, {"sim.motor_scatter": 0}, left=left))
    except (LinkError, SetupError) as error:
        return error


def reads_minus_5_dbm(bench):
    apply_w(bench.world, 10**-3.5)
    return bench.driver.read().power_w == pytest.approx(10**-3.5, rel=0.002)


def sends_10_dbm(bench):
    bench.driver.set_level(10)
    bench.driver.set_output(True)
    return bench.world.radiated_w.latest == pytest.approx(0.01)


def follows_the_draw(bench):
    world, _, meter = bench
    world.carriage.energize(True, world.timeline.now_s())
    holding_w = meter.read().power_w
    world.carriage.energize(False, world.timeline.now_s())
    return (holding_w, meter.read().power_w) == pytest.approx((HOLDING_W, 0.15), rel=0.002)


@pytest.mark.parametrize("profile", [*KEYSIGHT_METERS, "rs-nrp"])
def test_a_duty_cycle_of_one_percent_does_not_add_20_db(profile, tmp_path):
    def level_dbm(profile):
        world, _, meter = quirky("rf_meter", profile, left=["SENS:CORR:DCYC:STAT ON"])
        apply_w(world, 1e-6)
        return 10 * math.log10(meter.read().power_w) + 30

    assert level_dbm(profile) == pytest.approx(-30, abs=0.01)
    unaware = edited_profile(tmp_path, profile, "rf_meter", without="DCYC")
    assert level_dbm(unaware) == pytest.approx(-10, abs=0.01)


@pytest.mark.parametrize(
    ("profile", "left", "undone_by"),
    traps(
        KEYSIGHT_METERS,
        (["CALC:GAIN 7", "CALC:GAIN:STAT ON"], "CALC:GAIN"),
        (["CALC:REL:STAT ON"], "CALC:REL"),
        (["SENS:CORR:CSET2:STAT ON"], "CSET2"),
        (["SENS:POW:AC:RANG:AUTO OFF"], "RANG"),
        (["TRIG:COUN 10"], "TRIG:COUN"),
    )
    + traps(["keysight-n1913a"], (['CALC:MATH "(SENS1/SENS1)"'], "MATH"))
    + traps(
        ["rs-nrp"],
        (["SENS:SGAM:CORR:STAT ON"], "SGAM"),
        (["SENS:RANG:AUTO OFF"], "RANG"),
        (["TRIG:DEL 5"], "TRIG:DEL 0"),
        (AWAITING_A_TRIGGER[:-1], "ABOR"),
    ),
)
def test_a_sensor_reads_truly(profile, left, undone_by, tmp_path):
    unaware = edited_profile(tmp_path, profile, "rf_meter", without=undone_by)
    assert is_right("rf_meter", reads_minus_5_dbm, profile, left) is True
    assert is_right("rf_meter", reads_minus_5_dbm, unaware, left) is not True


@pytest.mark.parametrize(("model", "left"), [("NRP18S", "ON"), ("NRP18S-10", "OFF")])
def test_s_parameters_apply_only_on_a_sensor_that_comes_with_an_attenuator(model, left):
    left = [f"SENS:CORR:SPD:STAT {left}"]
    assert reads_minus_5_dbm(quirky("rf_meter", "rs-nrp", model=model, left=left))


@pytest.mark.parametrize(
    ("profile", "left", "undone_by"),
    traps(
        GENERATORS,
        (["FREQ:OFFS 1 GHZ"], "FREQ:OFFS"),
        (["FREQ:MULT 2"], "FREQ:MULT"),
        (["CORR:STAT ON"], "CORR:STAT"),
        (["POW:ALC OFF"], "ALC:STAT"),
    )
    + traps(["keysight-mxg"], (["POW:ATT:AUTO OFF"], "ATT:AUTO"))
    + traps(["rs-smb100a"], (["OUTP:AMOD FIX"], "AMOD")),
)
def test_a_generator_sends_what_it_is_asked_for(profile, left, undone_by, tmp_path):
    unaware = edited_profile(tmp_path, profile, "transmitter", without=undone_by)
    assert is_right("transmitter", sends_10_dbm, profile, left) is True
    assert is_right("transmitter", sends_10_dbm, unaware, left) is not True


@pytest.mark.parametrize(
    ("profile", "left", "undone_by"),
    traps(
        ["yokogawa-wt310"],
        (["INP:SCAL:CT 50", "INP:SCAL ON"], "SCAL"),
        (["MEAS:MHOL ON"], "MHOL"),
        (["NUM:HOLD ON"], "NUM:HOLD"),
    ),
)
def test_a_supply_meter_reads_truly(profile, left, undone_by, tmp_path):
    unaware = edited_profile(tmp_path, profile, "motor_meter", without=undone_by)
    assert is_right("motor_meter", follows_the_draw, profile, left) is True
    assert is_right("motor_meter", follows_the_draw, unaware, left) is not True


@pytest.mark.parametrize(
    ("profile", "left"),
    [("yokogawa-wt310", "INP:CURR:AUTO OFF"), ("keysight-n6705", "SENS:CURR:RANG 0.001,(@1)")],
)
def test_a_supply_meter_is_not_left_in_a_low_range(profile, left):
    assert follows_the_draw(quirky("motor_meter", profile, {"sim.motor_scatter": 0}, left=[left]))


def test_an_n6705_left_on_its_coarse_clock_averages_as_long_as_asked():
    meter = quirky("motor_meter", "keysight-n6705", left=["SENS:SWE:TINT:RES RES40"]).driver
    meter.read()
    assert meter.reading_s == pytest.approx(0.02, rel=0.1)


@pytest.mark.parametrize(
    ("profile", "left"),
    [("rs-smb100a", ["POW:LIM 15"]), ("keysight-mxg", ["POW:USER:MAX 15", "POW:USER:ENAB ON"])],
)
def test_a_run_plans_within_a_limit_that_someone_set(profile, left, calibrated, tmp_path):
    settings = {"devices.transmitter.profile": profile, "sim.instruments.transmitter.left": left}
    finished, _ = observed_run(tmp_path, calibrated | settings)
    result = finished.result
    assert result["measured"]["power_dbm"] == pytest.approx(15)
    assert measured_over_true(result) == pytest.approx(1, abs=0.02)
    assert any("limited" in warning and "15 dBm" in warning for warning in result["warnings"])


def test_a_limit_is_never_raised_and_one_that_is_off_does_not_count():
    assert quirky("transmitter", "rs-smb100a", left=["POW:LIM 15"]).device.ceiling_dbm() == 15
    assert quirky("transmitter", "keysight-mxg", left=["POW:USER:MAX 15"]).driver.max_dbm == 30


def test_a_correction_that_cannot_be_switched_off_is_refused():
    def locked(_):
        raise ScpiError(-221, "Settings conflict")

    world = world_with("rf_meter", "keysight-u2000")
    device = simulate(world, "rf_meter")
    device.on("CALCulate[1]:GAIN:STATe", locked)
    connect(world, "rf_meter", device)  # it is off, so the refusal does no harm
    device.settings["display_on"] = True
    with pytest.raises(SetupError, match=r"`CALC:GAIN:STAT\?` with 1.*need OFF.*-221"):
        connect(world, "rf_meter", device)


@pytest.mark.parametrize("profile", [*KEYSIGHT_METERS, "rs-nrp"])
def test_a_meter_that_awaits_a_trigger_is_cleared_on_opening(profile, mocker):
    assert reads_minus_5_dbm(quirky("rf_meter", profile, left=AWAITING_A_TRIGGER))
    mocker.patch("mastage.drivers.sim.wire.Wire.clear")
    with pytest.raises(LinkError, match=r"did not answer `\*IDN"):
        quirky("rf_meter", profile, left=AWAITING_A_TRIGGER)


@pytest.mark.parametrize("profile", [*KEYSIGHT_METERS, "rs-nrp"])
def test_a_meter_that_comes_to_await_a_trigger_is_cleared_in_recovery(profile):
    with open_bench(load_config("am2224", {"devices.rf_meter.profile": profile})) as bench:
        bench.move(30)
        before_db = bench.gain_db(3)
        device = bench.rig.ports._devices["rf_meter"]
        device.receive("".join(f"{line}\n" for line in AWAITING_A_TRIGGER).encode())
        assert bench.gain_db(3) == pytest.approx(before_db, abs=0.2)


@pytest.mark.parametrize("terminator", ["\0", ""])
def test_a_siglent_supply_whose_firmware_wants_no_line_feed(terminator, tmp_path):
    def opened(profile):
        world, _, meter = quirky("motor_meter", profile, terminator=terminator)
        opening_s = world.timeline.now_s()
        assert meter.read().power_w == pytest.approx(0.15)
        return opening_s

    stated = edited_profile(
        tmp_path, "siglent-spd3303x", "motor_meter", terminator=terminator, other_terminators=[]
    )
    assert opened(stated) < 1 < opened("siglent-spd3303x")


def test_a_mistyped_rehearsal_is_bad_input():
    with pytest.raises(InputError, match=r"sim.instruments.rf_meter.left.*-113"):
        rig("rf_meter", "rs-nrp", {"sim.instruments.rf_meter.left": ["DCYC ON"]})
