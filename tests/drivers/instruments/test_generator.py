from contextlib import suppress

import pytest

from mastage.configs.instrument_profile import profile_names
from mastage.drivers.errors import LinkError, SetupError
from mastage.drivers.sim.instruments.scpi import ScpiError
from support.instruments import (
    Scripted,
    connect,
    edited_profile,
    rig,
    scripted,
    spoil_wire,
    world_with,
)

every_generator = pytest.mark.parametrize("profile", profile_names("transmitter"))
PLAIN = {"OUTP?": "0", "FREQ?": "4.99654e9"}


def transmitting(profile, overrides=None):
    bench = rig("transmitter", profile, overrides)
    bench.driver.set_level(20)
    bench.driver.set_output(True)
    return bench


def fault(kind, **keys):
    return {"sim.faults": [{"kind": kind, "device": "transmitter", "at_s": 10, **keys}]}


@every_generator
def test_the_level_is_steady_once_a_call_returns(profile):
    world, _, generator = transmitting(profile)
    assert "SIMULATED" in generator.identity
    assert world.radiated_w.latest == pytest.approx(0.1)
    generator.set_level(30)
    assert world.radiated_w.latest == pytest.approx(1)
    generator.set_output(False)
    assert world.radiated_w.latest == 0


@pytest.mark.parametrize("profile", ["keysight-mxg", "rs-smb100a"])
@pytest.mark.parametrize(
    "changes", [{"without": "POW:OFFS"}, {"without": ":MOD:"}, {"await_settled": None}]
)
def test_a_profile_that_lacks_a_step_gives_the_wrong_power(profile, changes, tmp_path):
    world, _, _ = transmitting(edited_profile(tmp_path, profile, "transmitter", **changes))
    assert world.radiated_w.latest != pytest.approx(0.1, rel=0.2)


@every_generator
def test_opening_turns_rf_off(profile):
    world, device, _ = transmitting(profile)
    connect(world, "transmitter", device)
    assert world.radiated_w.latest == 0


@every_generator
def test_opening_turns_rf_off_though_no_reply_comes(profile):
    world, device, _ = transmitting(profile, fault("meter_timeout"))
    world.timeline.run_until(10)
    with pytest.raises(LinkError):
        connect(world, "transmitter", device)
    world.timeline.sleep(0.01)
    assert world.radiated_w.latest == 0


def test_a_supply_at_the_generators_address_is_not_switched():
    world = world_with("transmitter", "keysight-mxg")
    supply = Scripted(world, {"*IDN?": "Keysight Technologies,E36312A,1,2"})
    with pytest.raises(SetupError, match="E36312A"):
        connect(world, "transmitter", supply)
    assert set(supply.heard) == {"*IDN?"}


@every_generator
def test_rf_goes_off_despite_a_full_error_queue_and_half_a_line(profile):
    world, device, generator = transmitting(profile)
    device.errors.extend([ScpiError(-222, "Data out of range")] * 20)
    device.receive(b"SOUR:PO")
    generator.set_output(False)
    assert world.radiated_w.latest == 0


def test_rf_goes_off_despite_an_error_queue_that_never_empties():
    replies = PLAIN | {"SYST:ERR?": ['0,"No error"'] * 2 + ['-300,"Fan failed"'], "POW?": "0"}
    _, device, generator = scripted("transmitter", replies)
    with pytest.raises(SetupError, match="Fan failed"):
        generator.set_level(0)
    device.heard.clear()
    generator.set_output(False)
    assert (device.heard[0], device.heard[-1]) == ("OUTP OFF", "OUTP?")


@every_generator
@pytest.mark.parametrize("kind", ["meter_late", "meter_timeout"])
def test_rf_goes_off_at_once_though_it_cannot_be_confirmed(profile, kind):
    world, _, generator = transmitting(profile, fault(kind))
    world.timeline.run_until(10)
    with pytest.raises(LinkError, match="RF may still be on"):
        generator.set_output(False)
    assert world.sensor_w(10.001, 10.002) == 0


@pytest.mark.parametrize("kind", ["lost_bytes", "damaged_bytes"])
def test_on_a_bad_wire_a_call_that_returns_has_done_its_job(kind):
    world, _, generator = transmitting("keysight-mxg")
    spoil_wire(world, "transmitter", kind, rate=0.003)
    completed = 0
    for dbm in range(-70, 30):
        with suppress(LinkError):
            generator.set_level(dbm)
            generator.set_output(True)
            assert world.radiated_w.latest == pytest.approx(10 ** (dbm / 10 - 3), rel=0.015)
            generator.set_output(False)
            assert world.radiated_w.latest == 0
            completed += 1
    assert completed > 85


@pytest.mark.parametrize("dbm", [30.01, -130, float("nan"), float("-inf")])
def test_a_level_out_of_range_is_never_sent(dbm):
    _, device, generator = scripted("transmitter", PLAIN)
    with pytest.raises(SetupError, match="range is -120 to 30 dBm"):
        generator.set_level(dbm)
    assert not any(command.startswith("POW") for command in device.heard)


def test_a_level_clipped_in_silence_is_noticed():
    generator = scripted("transmitter", PLAIN | {"POW?": "13"}).driver
    with pytest.raises(SetupError, match=r"stands at 13 after `POW 25.000`"):
        generator.set_level(25)


def test_a_carrier_beyond_the_instruments_options_is_refused():
    with pytest.raises(SetupError, match=r"-222.*after `SOUR:FREQ 9993081933`"):
        rig("transmitter", "rs-smb100a", {"link.wavelength_mm": 30})
