"""What a block calls measured is what an instrument read."""

import math

import numpy as np
import pytest

from mastage.controller import load_config, open_bench
from mastage.controller.bench.repeats import energy_by_repeats
from support.instruments import refusing_port
from support.runs import observed_run

QUIET = {"sim.supply_noise": 0, "sim.rf_noise_db": 0}


def true_move_j(finished):
    """From the truth's efficiency, which differs from the measured one only in that energy."""
    row = finished.blocks[-1]
    return row.data_bit_hz / row.true_efficiency - (row.transmit_j + row.static_j)


def has_drifted(finished):
    return any("drifted" in warning for warning in finished.warnings)


@pytest.mark.parametrize("driver", ["mastage", "grbl", "tic"])
@pytest.mark.parametrize("warm_k", [0, 80])
def test_a_moves_energy_is_read_from_the_supply(driver, warm_k, calibrated, tmp_path):
    settings = {"devices.stage.driver": driver, "sim.warm_k": warm_k, "stage.start_mm": 40}
    finished, _ = observed_run(tmp_path, calibrated | QUIET | settings)
    measured = finished.result["measured"]
    assert measured["sources"]["move_j"] == "measured"
    assert measured["move_j"] == pytest.approx(true_move_j(finished), rel=0.03)
    assert has_drifted(finished) == bool(warm_k)
    times_s, power_w = np.transpose([row[1:] for row in finished.trace])
    assert np.trapezoid(power_w, times_s) == pytest.approx(measured["move_j"], rel=0.05)


def test_without_a_meter_the_energy_is_called_calculated(calibrated, tmp_path):
    settings = {"devices.motor_meter": None, "sim.warm_k": 80}
    finished, _ = observed_run(tmp_path, calibrated | settings)
    assert finished.result["measured"]["sources"]["move_j"] == "calculated"
    assert not finished.trace
    assert not has_drifted(finished)


def test_a_saved_calibration_still_needs_no_motor_meter(calibrated, tmp_path):
    with refusing_port() as port:
        elsewhere = {"devices.motor_meter.resource": f"TCPIP0::127.0.0.1::{port}::SOCKET"}
        unplugged = {"sim.faults": [{"kind": "unplugged", "device": "motor_meter"}]}
        for name, settings in {"elsewhere": elsewhere, "unplugged": unplugged}.items():
            finished, _ = observed_run(tmp_path / name, calibrated | settings)
            assert finished.result["measured"]["sources"]["move_j"] == "calculated"
    assert "left out" in finished.warnings[0]


def best_unmoved(gain):
    """Data and energy of a 2 s block, by brute force over the power."""
    power_w = np.geomspace(1e-4, 1, 20_000)
    rate = np.log2(1 + gain * power_w / 1e-11)
    best = np.argmax(rate / (1 + power_w))
    return 2 * rate[best], 2 * (1 + power_w[best])


def test_the_fixed_antenna_stays_at_the_first_start(calibrated, tmp_path):
    still = {"sim.block_correlation": 1}
    finished, world = observed_run(tmp_path, calibrated | QUIET | still, blocks=3)
    data_bit_hz, energy_j = best_unmoved(
        world.channel.gain(np.array([46 * math.radians(15) * 5e-3])).item()
    )
    totals, first = finished.result["blocks"], finished.blocks[0]
    assert totals["efficiency_fixed"] == pytest.approx(data_bit_hz / energy_j, rel=0.01)
    assert first.measured_stay_efficiency == pytest.approx(data_bit_hz / energy_j, rel=0.01)
    assert totals["efficiency_stay"] > 1.1 * totals["efficiency_fixed"]


def test_a_slow_meter_reads_the_energy_over_repeated_moves(calibrated, tmp_path):
    settings = {"devices.motor_meter.profile": "keysight-e36300", "sim.warm_k": 80}
    finished, _ = observed_run(tmp_path, calibrated | settings | {"sim.rf_noise_db": 0})
    assert finished.blocks[-1].move_j_source == "repeats"
    assert finished.blocks[-1].move_j == pytest.approx(true_move_j(finished), rel=0.03)
    assert has_drifted(finished)


def test_repeats_over_a_line_that_holds_moves_up_give_no_reading(calibrated):
    late = {"sim.faults": [{"kind": "late_bytes", "at_s": 100, "rate": 1}]}
    with open_bench(load_config("am2224", calibrated | late)) as bench:
        bench.home()
        bench.rig.clock.sleep(100 - bench.rig.clock.now_s())
        assert energy_by_repeats(bench.rig, bench.drive, 10, 40, math.inf, 0.15) is None
