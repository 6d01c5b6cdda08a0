"""No level goes out that the generator cannot make or the sensor cannot take."""

import numpy as np
import pytest
from observed import observing

from mastage.controller import DeviceError, InputError, load_config, run
from mastage.drivers.sim.replay import ReplayedChannel
from support.runs import observed_run, share_of_best


def flat_channel(tmp_path, gain_db):
    (tmp_path / "flat.csv").write_text(f"x_mm,gain_db\n0,{gain_db}\n120,{gain_db}\n")
    return {"sim.scan_file": tmp_path / "flat.csv"}


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"link.probe_power_dbm": 40}, "the generator.* covers"),
        ({"devices.transmitter.gain_db": 200}, "the generator.* covers"),
        ({"devices.rf_meter.gain_db": 90}, "could overload the RF sensor"),
        ({"link.min_path_loss_db": 20}, "overload the RF sensor by 10.0 dB"),
    ],
)
def test_an_unsafe_probe_is_refused_before_any_device_opens(settings, complaint, tmp_path):
    with observing() as seen, pytest.raises(InputError, match=complaint):
        run(load_config("am2224", settings), tmp_path)
    assert seen.worlds == []


def test_the_sensors_limit_bounds_the_plan(calibrated, tmp_path):
    finished, _ = observed_run(tmp_path, calibrated | flat_channel(tmp_path, -33))
    assert finished.result["plan"]["power_dbm"] == pytest.approx(20 - 40 + 33 - 1, abs=0.2)
    assert any("held the transmit power down" in warning for warning in finished.warnings)


def test_the_generators_range_and_amplifier_bound_the_plan(calibrated, tmp_path):
    finished, _ = observed_run(tmp_path, calibrated | {"devices.transmitter.gain_db": -12})
    assert finished.result["plan"]["power_dbm"] == pytest.approx(30 - 12)
    assert finished.blocks[0].efficiency == pytest.approx(finished.blocks[0].true_efficiency, 0.01)


def test_an_overloaded_sensor_ends_the_run_at_its_first_reading(calibrated, tmp_path):
    config = load_config("am2224", calibrated | flat_channel(tmp_path, -28))
    with observing() as seen, pytest.raises(DeviceError, match="Overload"):
        run(config, tmp_path)
    assert (seen.rows_written, seen.world.radiated_w.latest) == ([], 0)


def test_the_probe_never_exceeds_the_links_maximum(calibrated, tmp_path):
    finished, world = observed_run(tmp_path, calibrated | {"link.max_power_dbm": 5})
    sent_w = world.radiated_w.at(np.linspace(0, world.timeline.now_s(), 10_000))
    assert sent_w.max() == pytest.approx(10 ** (5 / 10 - 3), rel=1e-3)
    assert share_of_best(finished) >= 0.98


def test_without_a_generator_the_gain_is_scaled_to_the_power_to_set(calibrated, tmp_path):
    with_one, _ = observed_run(tmp_path / "with", calibrated)
    without, _ = observed_run(tmp_path / "without", calibrated | {"devices.transmitter": None})
    for part, key in ("plan", "power_dbm"), ("measured", "efficiency"):
        assert without.result[part][key] == pytest.approx(with_one.result[part][key], rel=0.01)
    assert any("No generator" in warning for warning in without.warnings)


def test_readings_near_the_floor_are_flagged(calibrated, tmp_path):
    finished, _ = observed_run(tmp_path, calibrated | {"devices.rf_meter.gain_db": 10})
    assert all(row.near_floor for row in finished.scan)
    assert any("floor" in warning for warning in finished.warnings)


def test_a_channel_that_grew_since_the_scan_meets_only_the_probe(calibrated, tmp_path):
    def strengthen(phase, *_):
        if phase == "move":
            seen.world.channel = ReplayedChannel(np.array([0.0, 1.0]), np.full(2, 10**-3.5))

    with observing() as seen, pytest.raises(DeviceError, match="stronger than expected"):
        run(load_config("am2224", calibrated), tmp_path, progress=strengthen)
    sent_w = seen.world.radiated_w.at(np.linspace(0, seen.world.timeline.now_s(), 10_000))
    assert sent_w.max() == pytest.approx(0.01)


def test_noise_picks_no_position(calibrated, tmp_path):
    finished, _ = observed_run(tmp_path, calibrated | {"devices.rf_meter.gain_db": 0})
    assert finished.result["plan"]["move_s"] == 0
    assert "below the RF sensor's floor" in finished.warnings[0]
