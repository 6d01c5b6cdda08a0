"""The whole job through real pyserial and pyvisa-py, against `mastage sim`, in real time."""

import os
from contextlib import contextmanager

import pytest

from mastage.controller import InputError, load_config, open_bench, read_power, run, track
from support.runs import as_flags, observed_run, share_of_best, started
from support.toolchain import require_toolchain

pytestmark = pytest.mark.skipif(os.name == "nt", reason="`mastage sim` needs a pseudo-terminal")
PATIENT = {"link.block_s": 100}  # a move that a busy computer holds up spoils no such block
BRIEF = PATIENT | {
    "stage.travel_mm": 80,
    "calibration.speeds": 8,
    "calibration.readings": 2,
    "devices.rf_meter.zero": False,
}


@contextmanager
def served(tmp_path, settings, *flags):
    with started("sim", "--json", *flags, *as_flags(settings)) as server:
        (tmp_path / "bench.yaml").write_text(server.stdout.readline())
        yield tmp_path / "bench.yaml"


def assert_as_good_as_in_process(finished, settings, tmp_path):
    twin, _ = observed_run(tmp_path / "twin", settings)
    best = twin.result["truth"]["best_efficiency"]
    assert finished.simulated
    assert "truth" not in finished.result
    assert finished.result["plan"]["efficiency"] == pytest.approx(best, rel=0.02)
    assert finished.result["measured"]["gain_db"] == pytest.approx(twin.blocks[0].gain_db, abs=0.5)


def test_the_whole_job_runs_over_real_ports(tmp_path):
    with served(tmp_path, BRIEF) as config:
        finished = run(load_config(config), tmp_path / "run")
    assert_as_good_as_in_process(finished, BRIEF, tmp_path)
    assert finished.config.devices.stage.port.startswith("/dev/")


def test_track_keeps_its_blocks_on_the_wall_clock(calibrated, tmp_path):
    settings = calibrated | {"devices.rf_meter.zero": False, "link.block_s": 0.8}
    options = {"blocks": 3, "policy": lambda _: 33}
    with served(tmp_path, settings) as config:
        rows = track(load_config(config), tmp_path / "run", **options).track
    twin, _ = observed_run(tmp_path / "twin", settings, job=track, **options)
    assert all(row.duration_s >= 0.8 > row.transmit_s for row in rows)
    assert rows[-1].gain_db == pytest.approx(twin.track[0].gain_db, abs=0.3)
    assert rows[-1].checked


def test_the_real_firmware_runs_behind_the_pseudo_terminal(calibrated, tmp_path):
    require_toolchain()
    settings = calibrated | PATIENT | {"devices.rf_meter.zero": False}
    with served(tmp_path, settings, "--firmware") as config:
        finished = run(load_config(config), tmp_path / "run")
    assert_as_good_as_in_process(finished, settings, tmp_path)


@pytest.mark.parametrize("preset", ["am2224", "paper"])
def test_the_real_firmware_runs_the_whole_job_in_simulated_time(preset, tmp_path):
    require_toolchain()
    finished, _ = observed_run(
        tmp_path, {"sim.firmware": True, "devices.rf_meter.zero": False}, preset
    )
    assert finished.result["recoveries"] == []
    assert share_of_best(finished) >= 0.98


def test_a_probe_is_judged_by_the_sensor_at_hand(tmp_path):
    hot = {"link.min_path_loss_db": 20, "devices.rf_meter.zero": False}  # 30 dBm at the sensor
    with served(tmp_path, {"sim.instruments.rf_meter.model": "U2000B"}) as config:
        open_bench(load_config(config, hot)).close()
    with served(tmp_path, {}) as config, pytest.raises(InputError, match=r"by 10\.0 dB"):
        open_bench(load_config(config, hot))


def test_clients_come_and_go_and_a_half_simulated_bench_is_refused(tmp_path):
    with served(tmp_path, {}) as config:
        draws_w = [read_power(load_config(config), "motor_meter")["power_w"] for _ in range(2)]
        with pytest.raises(InputError, match=r"simulated ones \(transmitter\)"):
            run(load_config(config, {"devices.transmitter.resource": "sim"}), tmp_path / "run")
    assert draws_w == pytest.approx([0.15, 0.15], rel=0.05)
