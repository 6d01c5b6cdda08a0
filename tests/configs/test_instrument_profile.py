import pytest

from mastage.configs.errors import InputError
from mastage.configs.instrument_profile import load_profile
from mastage.configs.loader import load_config
from support.instruments import rig


def load(role, profile, **settings):
    overrides = {f"devices.{role}": {"profile": str(profile), **settings}}
    return load_profile(load_config("am2224", overrides), role)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "own.yaml").write_text(text, encoding="utf-8")
        return tmp_path / "own.yaml"

    return save


def test_limits_are_known_offline():
    assert load("transmitter", "keysight-mxg").max_dbm == 30
    assert load("rf_meter", "keysight-u2000").max_input_dbm == 20


@pytest.mark.parametrize(("averages", "settling_s"), [(1, 0.045), (4, 0.17), (16, 0.66), (64, 2.6)])
def test_a_u2000_reading_takes_as_long_as_its_manual_says(averages, settling_s):
    profile = load("rf_meter", "keysight-u2000", aperture_s=0.04 * averages)
    assert profile.reading_s == pytest.approx(settling_s, rel=0.04)


@pytest.mark.parametrize(("wanted_s", "used_s"), [(0.001, 0.1), (0.25, 0.25), (0.26, 0.5)])
def test_an_aperture_rounds_up_to_one_on_offer(wanted_s, used_s):
    assert load("motor_meter", "yokogawa-wt310", aperture_s=wanted_s).aperture_s == used_s


@pytest.mark.parametrize(
    ("role", "profile", "settings", "message"),
    [
        ("rf_meter", "keysight-u200", {}, "Did you mean `keysight-u2000`"),
        ("rf_meter", "keysight-mxg", {}, "no `rf_meter` section.*rs-nrp"),
        ("rf_meter", "missing.yaml", {}, "missing.yaml"),
        ("motor_meter", "rigol-dp832", {"channel": 4}, "no channel above 3"),
        ("motor_meter", "yokogawa-wt310", {"aperture_s": 6}, "at most 5 s"),
        ("motor_meter", "rigol-dp832", {"channel": "1;OUTP OFF"}, "channel"),
    ],
)
def test_bad_settings_are_named(role, profile, settings, message):
    with pytest.raises(InputError, match=message):
        load(role, profile, **settings)


def test_a_carrier_out_of_range_is_refused():
    with pytest.raises(InputError, match=r"59.96 GHz.*to 24 GHz"):
        load_profile(load_config("am2224", {"link.wavelength_mm": 5}), "rf_meter")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("motor_meter: {raed: 'READ?'}", "Did you mean `motor_meter.read`"),
        ("motor_meter: {read: 'READ?', unit: A}", "go together"),
        ("motor_meter: {read: 'READ? {port}'}", "no other fields"),
        ("motor_meter: {read: 'READ? {channel.__class__}'}", "no other fields"),
        ('motor_meter: {read: "READ?\\n*RST"}', "one line"),
        ("motor_meter: {read: 'READ?', setup: ['AVER {count']}", "no other fields"),
        ("motor_meter: 5", "keys and values"),
        ("extends: rigol\nmotor_meter: {}", "Did you mean `rigol-dp832`"),
        ("extends: [scpi]", "no shipped profile"),
        ("extends: scpi\nmotor_meter: [1]", "keys and values"),
        ("", "no `motor_meter` section"),
    ],
)
def test_a_bad_profile_is_explained(saved, text, message):
    with pytest.raises(InputError, match=message):
        load("motor_meter", saved(text))


def test_an_extended_profile_keeps_its_parents_commands_and_simulation(saved):
    path = saved("extends: keysight-n1913a\nrf_meter: {max_input_dbm: -20}")
    meter = rig("rf_meter", path).driver
    assert meter.max_input_dbm == -20
    assert "N1913A" in meter.identity
    assert load("rf_meter", "keysight-n1913a").max_input_dbm == 20


def test_a_new_profile_meets_the_plain_simulation(saved):
    meter = rig("motor_meter", saved("motor_meter:\n  read: READ?")).driver
    assert meter.read().power_w == pytest.approx(0.15)
    with pytest.raises(InputError, match="no simulated motor_meter"):
        rig("motor_meter", saved("motor_meter:\n  read: READ?\n  simulate_as: rs-nrp"))
