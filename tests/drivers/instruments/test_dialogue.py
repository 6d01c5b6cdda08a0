"""Keeping replies in step with queries, against a plain meter that misbehaves on cue."""

from contextlib import suppress

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from mastage.drivers.errors import DeviceError, LinkError, ReadingError, SetupError
from support.instruments import Scripted, connect, scripted, world_with

NO_ERROR = '0,"No error"'


def test_a_plain_meter_hears_only_its_three_commands():
    _, device, meter = scripted("rf_meter", {"READ?": "-30"})
    meter.zero()
    assert meter.read().power_w == pytest.approx(1e-6)
    assert device.heard == ["*IDN?", "*IDN?", "*IDN?", "SYST:ERR?", "READ?", "SYST:ERR?"]


@pytest.mark.parametrize("reply", ["1.5", "+1.50000E+00", "15e-1", " 1.5\r", ".15E1"])
def test_numbers_in_any_scpi_form(reply):
    assert scripted("motor_meter", {"READ?": reply}).driver.read().power_w == 1.5


@pytest.mark.parametrize("reply", ["", "1.5.0", "1_5", "1,5", "1.5E", "0x10", "1.5 W", "１", "1 5"])
def test_a_garbled_reply_is_retried_and_then_a_link_error(reply):
    assert scripted("motor_meter", {"READ?": [reply, "2"]}).driver.read().power_w == 2
    with pytest.raises(LinkError, match="where a number was due"):
        scripted("motor_meter", {"READ?": reply}).driver.read()


@pytest.mark.parametrize("role", ["motor_meter", "rf_meter"])
@pytest.mark.parametrize("reply", ["9.9E37", "-9.9E37", "+9.91000E+37", "NAN", "INF", "1e999"])
def test_overflow_and_not_a_number_are_never_data(role, reply):
    with pytest.raises(ReadingError):
        scripted(role, {"READ?": reply}).driver.read()


def test_an_absurd_level_is_no_data():
    with pytest.raises(ReadingError):
        scripted("rf_meter", {"READ?": "5000"}).driver.read()


@pytest.mark.parametrize("entry", ['+0,"No error"', "0", "0  No Error", "0,No error", '0, ""'])
def test_an_empty_error_queue_in_each_makers_words(entry):
    assert scripted("motor_meter", {"READ?": "1", "SYST:ERR?": entry}).driver.read().power_w == 1


def test_old_errors_are_cleared_and_lasting_ones_reported():
    old = ['-113,"Undefined header"'] * 5
    meter = scripted("motor_meter", {"READ?": "1", "SYST:ERR?": [*old, NO_ERROR]}).driver
    assert meter.read().power_w == 1
    meter = scripted("motor_meter", {"READ?": "1", "SYST:ERR?": '-230,"Data stale"'}).driver
    with pytest.raises(ReadingError, match="Data stale"):
        meter.read()


@pytest.mark.parametrize("late_s", [2.1, 3.9, 4.5, 5.9])
def test_a_late_reply_never_answers_the_next_query(late_s):
    meter = scripted("motor_meter", {"READ?": [(late_s, "1"), "2", "3"]}).driver
    assert [meter.read().power_w, meter.read().power_w] == [2, 3]


def test_a_reply_that_outlasts_the_retries_does_not_answer_the_next_reading():
    meter = scripted("motor_meter", {"READ?": [(7, "1"), "2"]}).driver
    with pytest.raises(LinkError):
        meter.read()
    assert meter.read().power_w == 2


def test_a_reply_cut_off_by_ctrl_c_does_not_answer_the_next_reading(mocker):
    world, _, meter = scripted("motor_meter", {"READ?": ["0", (0.5, "1"), "2"]})
    meter.read()
    patch = mocker.patch.object(world.timeline, "run_until", side_effect=KeyboardInterrupt)
    with pytest.raises(KeyboardInterrupt):
        meter.read()
    mocker.stop(patch)
    assert meter.read().power_w == 2


fates = st.lists(st.sampled_from([0, 0, 0, None, 1.5, 2.5, 3, 4.5, 7]), max_size=12)


@settings(max_examples=300)
@example([4.5], [2.5, 7], [7, 0, 7])
@given(fates, fates, fates)
def test_whatever_is_late_or_lost_a_reading_is_the_last_one_asked_for(reads, identities, errors):
    def replies(delays_s, text):
        delays_s = [*delays_s, *[0] * 60]
        return [None if s is None else (s, text or str(n)) for n, s in enumerate(delays_s, 1)]

    script = {
        "READ?": replies(reads, None),
        "*IDN?": replies([0, 0, 0, *identities], "Acme,Meter,1,2"),
        "SYST:ERR?": replies([0, *errors], NO_ERROR),
    }
    _, device, meter = scripted("motor_meter", script)
    for _ in range(30):
        with suppress(DeviceError):
            assert meter.read().power_w == device.heard.count("READ?")
    assert meter.read().power_w == device.heard.count("READ?")  # and it has recovered


@pytest.mark.parametrize("unread", ["-12.5", NO_ERROR, "1,2,3"])
def test_what_an_earlier_program_left_unread_is_no_identity(unread):
    identities = [f"{unread}\nAcme,Meter,1,2", "Acme,Meter,1,2"]
    assert scripted("rf_meter", {"*IDN?": identities}).driver.identity == "Acme,Meter,1,2"


def test_a_damaged_identity_is_asked_for_again():
    identities = ["Acme,Mdter,1,2", "Acme,Meter,1,2"]
    assert scripted("rf_meter", {"*IDN?": identities}).driver.identity == "Acme,Meter,1,2"


def test_a_silent_instrument_is_given_up_on():
    world = world_with("rf_meter", "scpi")
    with pytest.raises(LinkError, match=r"did not answer `\*IDN\?` within 2 s.*devices.rf_meter"):
        connect(world, "rf_meter", Scripted(world, {"*IDN?": None}))
    assert world.timeline.now_s() == pytest.approx(6)


def test_endless_chatter_is_given_up_on():
    world, device, meter = scripted("motor_meter", {"READ?": None, "*IDN?": ["A", "A", "A", None]})
    world.timeline.every(0.01, lambda: device._send(b"noise\n"))
    with pytest.raises(LinkError):
        meter.read()
    assert world.timeline.now_s() < 20


def test_another_model_is_refused_before_it_gets_any_setting():
    world = world_with("rf_meter", "keysight-u2000")
    device = Scripted(world, {})
    with pytest.raises(SetupError, match=r"calls itself 'Acme,Meter,1,2'.*U200"):
        connect(world, "rf_meter", device)
    assert set(device.heard) == {"*IDN?"}


def test_a_slow_plain_meter_reports_its_real_pace():
    meter = scripted("motor_meter", {"READ?": (0.4, "1")}).driver
    reading = meter.read()
    assert reading.end_s - reading.start_s == pytest.approx(0.4, abs=0.001)
    assert (meter.aperture_s, meter.reading_s) == pytest.approx((0.4, 0.4), abs=0.001)
