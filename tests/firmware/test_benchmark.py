"""The firmware's benchmark can fail, in each direction."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from usable_torque import pull_out_nm

from mastage.configs.loader import load_config
from mastage.firmware.chip import Pin
from mastage.firmware.probe import Probe
from mastage.physics import drive, motor
from support.toolchain import require_toolchain


@pytest.fixture
def failures():
    require_toolchain()
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/firmware.py"))
    return lambda: script["out_of_bounds"](
        script["figures_of"](script["planned_moves"]("am2224", (10, 50)))
    )


def test_its_torque_is_the_published_one():
    torque_nm = pull_out_nm(load_config("am2224").motor.nameplate, np.array([0.0, 10, 40, 70]))
    assert torque_nm * 1e3 == pytest.approx([21.9696, 19.4072, 11.7729, 4.9612], rel=1e-4)


def test_it_passes_as_things_are(failures):
    assert failures() == []


@pytest.mark.parametrize(
    ("error", "figures"),
    [(1.3, {"least_move_time_ratio"}), (0.7, {"worst_move_time_ratio"})],
)
def test_it_fails_a_planner_whose_torque_is_wrong(failures, monkeypatch, error, figures):
    true_nm = motor.pull_out_torque
    for module in (motor, drive):
        monkeypatch.setattr(module, "pull_out_torque", lambda *given: error * true_nm(*given))
    assert {"peak_torque_ratio", *figures} <= set(failures())


def test_it_fails_pulses_of_125_ns(failures, monkeypatch):
    falls = Probe.falls
    monkeypatch.setattr(
        Probe,
        "falls",
        lambda self, pin: self.rises(pin) + 2 if pin == Pin.STEP else falls(self, pin),
    )
    assert failures() == ["shortest_pulse_us"]
