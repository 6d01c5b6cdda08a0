"""Every meter's profile against the simulated instrument, and each instrument's own traps."""

import numpy as np
import pytest

from mastage.configs.instrument_profile import profile_names
from mastage.configs.loader import load_config
from mastage.drivers.errors import LinkError, ReadingError, SetupError
from support.instruments import (
    apply_w,
    connect,
    edited_profile,
    rig,
    scripted,
    simulate,
    spoil_wire,
    world_with,
)

SUPPLIES, SENSORS = profile_names("motor_meter"), profile_names("rf_meter")
METERS = [("motor_meter", name) for name in SUPPLIES] + [("rf_meter", name) for name in SENSORS]
ZEROED = ["keysight-n1913a", "keysight-u2000", "rs-nrp"]
HOLDING_W = 1.90085 + 0.15  # the windings at rest, and the driver's idle draw
NAMEPLATE = {"sim.motor_scatter": 0}


def fault(kind, role, **keys):
    return {"sim.faults": [{"kind": kind, "device": role, "at_s": 10, **keys}]}


@pytest.mark.parametrize("ideal", [False, True])
@pytest.mark.parametrize("profile", SUPPLIES)
def test_a_supply_reading_holds_no_power_from_before_the_call(profile, ideal):
    world, _, meter = rig("motor_meter", profile, NAMEPLATE | {"sim.ideal": ideal})
    for on in [True, False] * 5:
        world.timeline.sleep(0.037)
        called_s = world.timeline.now_s()
        world.carriage.energize(on, called_s)
        reading = meter.read()
        assert reading.power_w == pytest.approx(HOLDING_W if on else 0.15, abs=0.006)
        assert called_s - 1e-9 <= reading.start_s < reading.end_s <= world.timeline.now_s()
        assert reading.end_s - called_s <= meter.reading_s + 0.002


@pytest.mark.parametrize(
    ("profile", "within_s"),
    [
        ("scpi", 0.0004),
        ("keysight-n6705", 0.0001),
        ("keysight-e36300", 0.0001),
        ("yokogawa-wt310", 0.0004),
        ("rigol-dp832", 0.011),
        ("siglent-spd3303x", 0.051),
    ],
)
def test_the_window_says_when_the_supply_was_measured(profile, within_s):
    world, _, meter = rig("motor_meter", profile)
    world.supply_w = lambda start_s, end_s: 100 * (start_s + end_s) / 2  # the power tells the time
    for _ in range(10):
        world.timeline.sleep(0.037)
        reading = meter.read()
        middle_s = (reading.start_s + reading.end_s) / 2
        assert reading.power_w / 100 == pytest.approx(middle_s, abs=within_s)
        assert reading.start_s < reading.power_w / 100 < reading.end_s


@pytest.mark.parametrize("profile", ["scpi", "keysight-n6705", "yokogawa-wt310"])
def test_a_reading_held_up_on_the_wire_is_taken_again(profile):
    for at_s in np.arange(10, 10.2, 0.01):
        world, _, meter = rig("motor_meter", profile)
        spoil_wire(world, "motor_meter", "late_bytes", rate=1, at_s=at_s, duration_s=0.01)
        world.supply_w = lambda start_s, end_s: (start_s + end_s) / 2
        meter.read()
        world.timeline.run_until(10)
        reading = meter.read()
        assert reading.power_w == pytest.approx((reading.start_s + reading.end_s) / 2, abs=0.002)
        assert reading.end_s - reading.start_s < 0.11


@pytest.mark.parametrize(
    "profile", ["keysight-n6705", "keysight-e36300", "rigol-dp832", "siglent-spd3303x"]
)
def test_the_configured_channel_is_read(profile):
    world, device, meter = rig("motor_meter", profile, {"devices.motor_meter.channel": 2})
    assert meter.read().power_w == pytest.approx(0.15, rel=0.01)
    world.config = load_config(world.config, {"devices.motor_meter.channel": 1})
    assert connect(world, "motor_meter", device).read().power_w == 0  # the motor is still on 2


@pytest.mark.parametrize("profile", SUPPLIES)
def test_a_supply_is_never_reset_or_switched(profile):
    world = world_with("motor_meter", profile)
    device, heard = simulate(world, "motor_meter"), bytearray()
    receive = device.receive
    device.receive = lambda data: (heard.extend(data), receive(data))
    meter = connect(world, "motor_meter", device)
    meter.zero()
    meter.read()
    assert b"*IDN?" in heard
    assert not any(word in heard for word in (b"*RST", b"OUTP", b"PRES", b"SOUR", b"APPL"))


@pytest.mark.parametrize("aperture_s", [None, 0.001, 0.15])
@pytest.mark.parametrize("profile", ["scpi", *ZEROED])
def test_an_rf_reading_is_settled_after_a_20_db_fall(profile, aperture_s):
    world, _, meter = rig("rf_meter", profile, {"devices.rf_meter.aperture_s": aperture_s})
    apply_w(world, 1e-3)
    assert meter.read().power_w == pytest.approx(1e-3, rel=1e-3)
    apply_w(world, 1e-5)
    reading = meter.read()
    assert reading.power_w == pytest.approx(1e-5, rel=1e-3)
    assert not reading.near_floor
    assert reading.end_s - reading.start_s >= (aperture_s or 0.02) - 1e-9


@pytest.mark.parametrize(
    ("profile", "left_out"),
    [
        ("keysight-u2000", "TRIG:DEL:AUTO"),
        ("keysight-u2000", "SENS:FREQ"),
        ("keysight-u2000", "GAIN2"),
        ("keysight-u2000", "UNIT:POW"),
        ("keysight-n1913a", "TRIG:DEL:AUTO"),
        ("rs-nrp", "TCON"),
        ("rs-nrp", "OFFS"),
        ("rs-nrp", "SENS:FREQ"),
    ],
)
def test_a_profile_that_lacks_a_setting_reads_wrongly(profile, left_out, tmp_path):
    edited = edited_profile(tmp_path, profile, "rf_meter", without=left_out)
    world, _, meter = rig("rf_meter", edited, {"devices.rf_meter.aperture_s": 0.15})
    apply_w(world, 1e-3)
    world.timeline.sleep(1)
    apply_w(world, 1e-5)
    assert meter.read().power_w != pytest.approx(1e-5, rel=0.05)


@pytest.mark.parametrize(
    ("profile", "role", "changes"),
    [
        ("keysight-u2000", "rf_meter", {"without": "INIT:CONT"}),
        ("rs-nrp", "rf_meter", {"read": "INIT:IMM;*WAI;FETC?"}),  # means INIT:FETC?
        ("keysight-n6705", "motor_meter", {"read": "MEAS:POW? (@1)"}),
        ("siglent-spd3303x", "motor_meter", {"read": "MEAS:POW? CH1"}),
        ("siglent-spd3303x", "motor_meter", {"pause_s": 0}),
        ("yokogawa-wt310", "motor_meter", {"error_query": "SYST:ERR?"}),
        ("yokogawa-wt310", "motor_meter", {"without": "FILT1"}),
        ("yokogawa-wt310", "motor_meter", {"without": "NORM:NUM"}),
        ("scpi", "motor_meter", {"terminator": "\r"}),
    ],
)
def test_a_wrong_profile_gets_no_reading(profile, role, changes, tmp_path):
    with pytest.raises(LinkError):
        rig(role, edited_profile(tmp_path, profile, role, **changes)).driver.read()


def test_an_nrp_that_is_not_waited_for_gives_its_last_result(tmp_path):
    edited = edited_profile(tmp_path, "rs-nrp", "rf_meter", read="INIT:IMM;:FETC?")
    world, _, meter = rig("rf_meter", edited)
    apply_w(world, 1e-3)
    meter.read()
    world.timeline.sleep(1)
    apply_w(world, 1e-5)
    assert meter.read().power_w > 1e-4


def test_a_refused_setting_is_named(tmp_path):
    edited = edited_profile(tmp_path, "keysight-u2000", "rf_meter", setup=["SENS:AVER:COUN 5000"])
    with pytest.raises(SetupError, match=r"-222.*after `SENS:AVER:COUN 5000`"):
        rig("rf_meter", edited)


def test_a_refused_query_reports_the_instruments_reason(tmp_path):
    edited = edited_profile(tmp_path, "keysight-u2000", "rf_meter", without="INIT:CONT")
    with pytest.raises(LinkError, match=r"did not answer `READ\?`.*Init ignored"):
        rig("rf_meter", edited).driver.read()


@pytest.mark.parametrize("profile", ["scpi", *ZEROED])
def test_readings_near_the_floor_are_flagged_and_never_negative(profile):
    _, _, meter = rig("rf_meter", profile)
    meter.zero()
    readings = [meter.read() for _ in range(20)]
    assert all(reading.near_floor and 0 <= reading.power_w < 2e-9 for reading in readings)


@pytest.mark.parametrize("reply", ["-2.5E-11", "0", "-2.5E-11,0.0,0.0"])
def test_a_negative_reading_is_near_the_floor(reply):
    replies = {"*IDN?": "R&S,NRP-Z21,1,2", "INIT:IMM;*WAI;:FETC?": reply, "FETC?": reply}
    reading = scripted("rf_meter", replies, "rs-nrp").driver.read()
    assert (reading.power_w, reading.near_floor) == (0, True)


@pytest.mark.parametrize("profile", ZEROED)
def test_zeroing_removes_the_offset(profile):
    def error_w(zero):
        world, _, meter = rig("rf_meter", profile, {"devices.rf_meter.zero": zero})
        meter.zero()
        apply_w(world, 1e-8)
        return abs(np.mean([meter.read().power_w for _ in range(60)]) - 1e-8)

    assert error_w(zero=True) < error_w(zero=False) / 4


@pytest.mark.parametrize(
    ("profile", "reason"),
    [("keysight-n1913a", "ZERO ERROR"), ("rs-nrp", r"SYST:SERR\?` with -240")],
)
def test_zeroing_with_rf_on_fails(profile, reason):
    world, _, meter = rig("rf_meter", profile)
    apply_w(world, 1e-6)
    with pytest.raises(ReadingError, match=f"could not be zeroed.*{reason}.*Turn off"):
        meter.zero()


@pytest.mark.parametrize("profile", ZEROED)
def test_an_overloaded_sensor_gives_no_data(profile):
    world, _, meter = rig("rf_meter", profile)
    apply_w(world, 0.3)
    with pytest.raises(SetupError, match="Overload"):
        meter.read()


@pytest.mark.parametrize(("role", "profile"), METERS)
def test_an_overflow_is_a_fault_and_the_meter_recovers(role, profile):
    world, _, meter = rig(role, profile, fault("meter_overflow", role, duration_s=5))
    assert "SIMULATED" in meter.identity
    world.timeline.run_until(10)
    with pytest.raises(ReadingError, match="overflow"):
        meter.read()
    world.timeline.run_until(15)
    assert 0 <= meter.read().power_w < 1


@pytest.mark.parametrize("kind", ["meter_timeout", "meter_late"])
@pytest.mark.parametrize(("role", "profile"), METERS)
def test_a_passing_fault_is_retried_and_a_lasting_one_is_not(role, profile, kind):
    world, _, meter = rig(role, profile, fault(kind, role, duration_s=1))
    reading_w = 1e-3 if role == "rf_meter" else 0.1
    world.supply_w = world.sensor_w = lambda start_s, _: (
        reading_w / 10 if start_s < 11 else reading_w
    )
    world.timeline.run_until(10)
    assert meter.read().power_w == pytest.approx(reading_w, rel=0.01)

    world, _, meter = rig(role, profile, fault(kind, role))
    world.timeline.run_until(10)
    with pytest.raises(LinkError, match="did not answer"):
        meter.read()
    assert world.timeline.now_s() < 30


@pytest.mark.parametrize("kind", ["lost_bytes", "damaged_bytes"])
@pytest.mark.parametrize(
    ("role", "profile"), [("motor_meter", "keysight-n6705"), *(("rf_meter", n) for n in ZEROED)]
)
def test_a_meter_that_can_repeat_its_reply_never_reads_wrongly(role, profile, kind):
    world, _, meter = rig(role, profile)
    spoil_wire(world, role, kind, rate=0.003)
    world.supply_w = world.sensor_w = lambda *_: 0.0123456
    world.timeline.run_until(10)
    powers_w = []
    for _ in range(300):
        try:
            powers_w.append(meter.read().power_w)
        except (LinkError, ReadingError):
            continue
    assert len(powers_w) > 280
    assert powers_w == pytest.approx([0.0123456] * len(powers_w), rel=1e-4)


def test_noise_is_as_configured():
    supply = rig("motor_meter", "keysight-n6705", {"sim.supply_noise": 0.01}).driver
    shares = [supply.read().power_w / 0.15 for _ in range(300)]
    assert np.std(shares) == pytest.approx(0.01, rel=0.15)

    world, _, sensor = rig("rf_meter", "keysight-u2000", {"sim.rf_noise_db": 0.05})
    apply_w(world, 1e-3)
    levels_db = 10 * np.log10([sensor.read().power_w for _ in range(300)])
    assert np.std(levels_db) == pytest.approx(0.05, rel=0.15)
