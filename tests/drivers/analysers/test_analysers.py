import cmath

import pytest

from mastage.drivers.errors import LinkError, ReadingError, SetupError
from mastage.physics.units import dbm_to_w
from support.analysers import ANALYSERS, SCPI, true_s21, vna_config
from support.instruments import spoil_wire
from support.rigs import rig_of


def opened(profile, settings=None):
    return rig_of(vna_config(profile, settings), ["vna"]).opened()


def read_s21(rig):
    level_dbm = min(rig.transmitter.max_dbm, 0)
    rig.transmitter.set_level(level_dbm)
    rig.transmitter.set_output(True)
    reading = rig.rf_meter.read()
    assert not reading.near_floor
    return cmath.rect((reading.power_w / dbm_to_w(level_dbm)) ** 0.5, reading.phase_rad)


@pytest.mark.parametrize("left_set", [False, True])
@pytest.mark.parametrize("profile", ANALYSERS)
def test_s21_is_fresh_and_true_whatever_was_left_set(profile, left_set):
    with opened(profile, {"sim.vna.left_set": left_set}) as rig:
        for block in (0, 30):
            rig.world.channel.advance_to(block)
            assert read_s21(rig) == pytest.approx(true_s21(rig.world), rel=0.05)
        assert rig.simulated


@pytest.mark.parametrize("profile", SCPI)
def test_rf_is_off_after_opening_and_after_closing(profile):
    with opened(profile, {"sim.vna.left_set": True}) as rig:
        assert rig.world.radiated_w.latest == 0
        rig.transmitter.set_output(True)
        assert rig.world.radiated_w.latest > 0
    assert (rig.world.radiated_w.latest, rig.unsafe) == (0, [])


def test_a_nanovna_says_that_it_stays_on_and_gets_its_screen_back():
    with opened("litevna") as rig:
        assert "cannot switch its RF off" in rig.cautions[0]
        device = rig.ports._devices["vna"]
        assert device.in_usb_mode
    rig.clock.sleep(0.01)
    assert not device.in_usb_mode


def test_a_power_limit_is_read_and_never_raised():
    left = {"sim.instruments.vna.left": ["SYST:POW1:LIM -7", "SYST:POW1:LIM:STAT ON"]}
    with opened("keysight-pna", left) as rig:
        assert rig.transmitter.max_dbm == -7
        assert "limited" in rig.cautions[0]


@pytest.mark.parametrize(
    ("profile", "carrier_ghz", "top"),
    [
        ("keysight-pna", 30, "26.5 GHz"),
        ("keysight-ena", 10, "9 GHz"),
        ("rs-znb", 10, "8.5 GHz"),
        ("siglent-sna", 10, "8.5 GHz"),
    ],
)
def test_the_frequency_range_is_the_models_own(profile, carrier_ghz, top):
    with pytest.raises(SetupError, match=top), opened(profile, {"link.frequency_ghz": carrier_ghz}):
        pass


@pytest.mark.parametrize("kind", ["damaged_bytes", "lost_bytes"])
@pytest.mark.parametrize("profile", ["keysight-pna", "librevna", "litevna"])
def test_a_bad_line_never_gives_a_wrong_reading(profile, kind):
    with opened(profile, {"devices.vna.timeout_s": 0.2}) as rig:
        spoil_wire(rig.world, "vna", kind, rate=0.001)
        for _ in range(25):
            assert read_s21(rig) == pytest.approx(true_s21(rig.world), rel=0.05)


@pytest.mark.parametrize("profile", ["rs-znb", "nanovna-v2"])
@pytest.mark.parametrize(
    ("kind", "error"), [("meter_overflow", ReadingError), ("meter_timeout", LinkError)]
)
def test_a_fault_is_told_and_passes(profile, kind, error):
    with opened(profile) as rig:
        spoil_wire(rig.world, "vna", kind, duration_s=100)
        with pytest.raises(error, match="vna"):
            rig.rf_meter.read()
        rig.clock.sleep(100)
        assert read_s21(rig) == pytest.approx(true_s21(rig.world), rel=0.05)
