"""A recording of the supply's power, against the simulated N6705."""

import numpy as np
import pytest

from mastage.drivers.errors import LinkError, ReadingError
from support.instruments import connect, rig, spoil_wire

IDLE_W, WINDINGS_W = 0.15, 1.90085


def n6705(**overrides):
    return rig("motor_meter", "keysight-n6705", {"sim.motor_scatter": 0} | overrides)


def record_pulse(world, digitiser, duration_s):
    """Energize the motor for the middle half of a recording. Gives the trace, and the start."""
    digitiser.arm(duration_s)
    digitiser.trigger()
    world.timeline.sleep(duration_s / 4)
    world.carriage.energize(True, on_s := world.timeline.now_s())
    world.timeline.sleep(duration_s / 2)
    world.carriage.energize(False, world.timeline.now_s())
    return digitiser.fetch(), on_s


@pytest.mark.parametrize("duration_s", [0.005, 0.02, 0.35, 8])
def test_a_trace_holds_a_pulses_energy_at_its_true_time(duration_s):
    world, _, meter = n6705()
    (times_s, power_w), on_s = record_pulse(world, meter.digitiser, duration_s)
    interval_s = times_s[1] - times_s[0]
    assert duration_s <= len(times_s) * interval_s <= 1.01 * duration_s
    energy_j = np.sum(power_w - IDLE_W) * interval_s
    assert energy_j == pytest.approx(WINDINGS_W * duration_s / 2, rel=1e-4)
    assert times_s[power_w > 1][0] == pytest.approx(on_s, abs=interval_s)


@pytest.mark.parametrize("abandoned", [False, True])
def test_ordinary_readings_stay_right_after_a_recording(abandoned):
    world, _, meter = n6705()
    meter.digitiser.arm(3)
    if not abandoned:
        meter.digitiser.trigger()
        meter.digitiser.fetch()
    reading = meter.read()
    assert reading.power_w == pytest.approx(IDLE_W)
    assert reading.end_s - reading.start_s == pytest.approx(0.02, rel=0.01)
    assert world.timeline.now_s() - reading.start_s < 0.05


def test_a_meter_that_was_left_armed_opens_and_records():
    world, device, meter = n6705()
    meter.digitiser.arm(3)
    trace, _ = record_pulse(world, connect(world, "motor_meter", device).digitiser, 0.1)
    assert trace.power_w.max() == pytest.approx(IDLE_W + WINDINGS_W, rel=1e-4)


def test_a_damaged_trace_is_never_data():
    world, _, meter = n6705()
    spoil_wire(world, "motor_meter", "damaged_bytes", rate=1e-4)
    means_w = []
    for _ in range(60):
        meter.digitiser.arm(0.1)
        meter.digitiser.trigger()
        try:
            means_w.append(meter.digitiser.fetch().power_w.mean())
        except LinkError:
            continue
    assert len(means_w) > 50
    assert means_w == pytest.approx([IDLE_W] * len(means_w), rel=0.002)


def test_an_overflow_in_a_trace_is_a_fault():
    world, _, meter = n6705()
    meter.digitiser.arm(0.1)
    spoil_wire(world, "motor_meter", "meter_overflow")
    meter.digitiser.trigger()
    with pytest.raises(ReadingError, match="overflow"):
        meter.digitiser.fetch()


def test_other_supplies_have_no_digitiser():
    assert rig("motor_meter", "rigol-dp832").driver.digitiser is None
