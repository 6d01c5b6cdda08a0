"""`open_bench`, as a researcher's script uses it."""

import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from observed import observing

from mastage.calibration import result
from mastage.configs import instrument_profile
from mastage.controller import DeviceError, InputError, Planner, load_config, open_bench, run

STEP_MM = 5 * math.radians(15)


@contextmanager
def watched(settings=None):
    with observing() as seen, open_bench(load_config("am2224", settings)) as bench:
        yield bench, seen.world


def true_mm(world):
    return world.carriage.position_m(np.array([world.timeline.now_s()])).item() * 1e3


def true_gain_db(world):
    return 10 * math.log10(world.channel.gain(np.array([true_mm(world) / 1e3])).item())


def is_safe(world):
    return world.radiated_w.latest == 0 and world.carriage.energized.latest == 0


@pytest.mark.parametrize("driver", ["mastage", "grbl", "tic"])
def test_a_script_moves_and_reads_the_truth(driver):
    with watched({"devices.stage.driver": driver}) as (bench, world):
        assert bench.position_mm is None
        bench.home()
        assert bench.position_mm == 0
        for mm in (10, 30, 20):
            bench.move(mm)
            assert bench.position_mm == pytest.approx(round(mm / STEP_MM) * STEP_MM)
            assert true_mm(world) == pytest.approx(bench.position_mm, abs=0.2)
            assert bench.gain_db(readings=3) == pytest.approx(true_gain_db(world), abs=0.2)
            assert world.radiated_w.latest == 0
    assert is_safe(world)


def test_the_supply_reads_the_holding_power_and_the_idle_draw(calibrated):
    with watched(calibrated) as (bench, _):
        bench.move(10)
        assert bench.motor_power_w() == pytest.approx(11.94**2 / 81 + 0.15, rel=0.04)


def test_rf_stays_on_from_transmit_until_the_next_move():
    with watched() as (bench, world):
        bench.move(30)
        bench.transmit(20)
        assert bench.gain_db() == pytest.approx(true_gain_db(world), abs=0.3)
        assert world.radiated_w.latest == pytest.approx(0.1)
        bench.move(40)
        assert world.radiated_w.latest == 0
        bench.transmit(20)
        bench.transmit(None)
        assert world.radiated_w.latest == 0


def test_the_bench_is_left_safe_when_the_script_raises():
    with pytest.raises(ZeroDivisionError), watched() as (bench, world):  # noqa: PT012
        bench.transmit(15)
        raise ZeroDivisionError
    assert is_safe(world)
    with pytest.raises(InputError, match="closed"):
        bench.home()


@pytest.mark.parametrize(
    ("method", "argument"),
    [
        *(("move", mm) for mm in (-1, 121, math.nan, math.inf, "10", None, True, 1j)),
        *(("transmit", dbm) for dbm in (47, -200, math.nan, "loud")),
        *(("gain_db", readings) for readings in (0, 1.5)),
    ],
)
def test_a_bad_argument_is_refused_before_anything_moves(method, argument):
    with watched() as (bench, world):
        before_mm = true_mm(world)
        with pytest.raises(InputError):
            getattr(bench, method)(argument)
        assert true_mm(world) == before_mm
        assert is_safe(world)


def test_a_level_that_would_overload_the_sensor_is_never_sent():
    settings = {"devices.rf_meter.gain_db": 100, "link.probe_power_dbm": -20}
    with watched(settings) as (bench, world):
        bench.move(30)
        with pytest.raises(DeviceError, match="overload") as caught:
            bench.transmit(15)
        assert caught.value.code == "overload"
        assert is_safe(world)


def test_a_script_calibrates_scans_and_plans_like_a_run():
    config = load_config()
    with watched() as (bench, world):
        calibration = bench.calibrate()
        bench.move(60)
        scanned = bench.scan()
        assert bench.position_mm == pytest.approx(60, abs=STEP_MM / 2)
    planner, truth = Planner(config, calibration), world.channel.gain(scanned.positions_mm / 1e3)
    chosen = planner.solve(scanned.gain).step
    assert planner.efficiencies(truth)[chosen] >= 0.99 * planner.solve(truth).efficiency


def test_a_reading_after_a_fault_is_taken_at_the_same_spot_and_level():
    fault = {"kind": "unplugged", "device": "rf_meter", "at_s": 100, "duration_s": 2}
    with watched({"sim.faults": [fault]}) as (bench, world):
        bench.move(30)
        bench.transmit(20)
        world.timeline.run_until(100)
        assert bench.gain_db() == pytest.approx(true_gain_db(world), abs=0.3)
        assert true_mm(world) == pytest.approx(30, abs=STEP_MM / 2)
        assert world.radiated_w.latest == pytest.approx(0.1)
        assert "unplugged" in bench.warnings[-1]


def test_homing_tells_of_lost_steps_and_leaves_the_bench_usable():
    with watched({"sim.faults": [{"kind": "stall", "at_s": 100}]}) as (bench, world):
        bench.home()
        world.timeline.run_until(100)
        bench.move(50)
        with pytest.raises(DeviceError, match="lost 4 steps"):
            bench.home()
        bench.move(50)
        assert true_mm(world) == pytest.approx(bench.position_mm, abs=0.2)


def test_a_bench_can_be_opened_used_and_closed_in_different_threads():
    def in_a_thread(work, *arguments):
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(work, *arguments).result()

    with observing() as seen:
        bench = in_a_thread(open_bench, load_config())
    bench.move(10)
    in_a_thread(bench.transmit, 15)
    in_a_thread(bench.close)
    assert is_safe(seen.world)


def test_a_run_reads_its_calibration_and_each_profile_once(calibrated, tmp_path, mocker):
    config = load_config("am2224", calibrated)
    calibrations = mocker.spy(result, "read_mapping")
    profiles = mocker.spy(instrument_profile, "load_profile")
    assert run(config, tmp_path).result["calibration"]
    assert (calibrations.call_count, profiles.call_count) == (1, 3)
