import os
import signal

import numpy as np
import pytest

from mastage.configs.errors import InputError
from mastage.configs.loader import load_config
from mastage.drivers.errors import LinkError
from mastage.drivers.interrupts import interruptible, uninterrupted
from mastage.physics.motion import Profile
from support.rigs import rig_of


def start_a_long_move_with_rf_on(bench):
    bench.axis.home()
    bench.transmitter.set_level(0)
    bench.transmitter.set_output(True)
    bench.clock.sleep(100 - bench.clock.now_s())
    bench.axis.load(80, Profile.trapezoid(bench.axis.distance_rad(80), 0.5, 100))
    bench.axis.start()
    bench.clock.sleep(1.0)


def leave_with(faults):
    bench = rig_of(load_config("am2224", {"sim.faults": faults}))
    with bench.opened():
        start_a_long_move_with_rf_on(bench)
    world = bench.ports.world
    now_m, later_m = world.carriage.position_m(bench.clock.now_s() + np.array([0.0, 10.0]))
    return bench.unsafe, world.radiated_w.latest > 0, now_m != later_m


def unplugged(device, **duration):
    return [{"kind": "unplugged", "device": device, "at_s": 100.5, **duration}]


def test_leaving_switches_rf_off_and_stops_the_motor():
    assert leave_with([]) == ([], False, False)


def test_rf_goes_off_though_the_stage_cannot_be_reached():
    unsafe, rf_is_on, _ = leave_with(unplugged("stage"))
    assert not rf_is_on
    assert unsafe[0].startswith("the motor may still be moving")


def test_the_motor_stops_though_the_generator_cannot_be_reached():
    (unsafe,), rf_is_on, moving = leave_with(unplugged("transmitter"))
    assert (rf_is_on, moving) == (True, False)
    assert unsafe.startswith("RF may still be on")


def test_a_missing_port_is_told_before_the_mix_of_real_and_simulated(tmp_path):
    bench = rig_of(load_config("am2224", {"devices.stage.port": str(tmp_path / "tty")}))
    with pytest.raises(LinkError, match="tty"), bench.opened():
        pass


def test_an_unknown_profile_is_refused_before_any_device_opens():
    with pytest.raises(InputError, match="keysight-u2000"):
        rig_of(load_config("am2224", {"devices.rf_meter.profile": "keysight-u200"}))


def test_the_log_has_both_directions_in_order_of_time():
    lines = []
    with rig_of(load_config(), ["rf_meter"]).opened(lines.append):
        pass
    times_s = [float(line.split()[0]) for line in lines]
    assert times_s == sorted(times_s)
    assert any(" > " in line and "*IDN?" in line for line in lines)
    assert any(" < " in line and "U2000" in line for line in lines)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send itself a signal")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_waits_for_the_exchange_and_a_second_is_dropped(number):
    steps = []

    def exchange():
        try:
            with uninterrupted:
                signal.raise_signal(number)
                steps.append("exchange finished")
        finally:
            signal.raise_signal(number)
            steps.append("cleaned up")

    with pytest.raises(KeyboardInterrupt, match=number.name), interruptible():
        exchange()
    assert steps == ["exchange finished", "cleaned up"]


def test_a_controller_that_has_rebooted_is_safe():
    assert leave_with([{"kind": "reboot", "at_s": 100.5}]) == ([], False, False)
