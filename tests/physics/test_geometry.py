import math
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mastage.physics.geometry import Geometry

PULLEY = Geometry(math.radians(15), 0.005, 0.12, 16, 0.002)
SCREW = Geometry(math.radians(1.8), 0.008 / math.tau, 0.12, 8, 0.002)


def test_the_papers_stage_has_91_positions():
    assert PULLEY.step_m == pytest.approx(1.309e-3, abs=1e-7)
    assert PULLEY.positions_m == pytest.approx([1.309e-3 * j for j in range(91)], rel=1e-5)
    assert PULLEY.nearest_step(0.06) == 46


def test_a_lead_screw_advances_its_lead_in_a_turn():
    assert 200 * SCREW.step_m == pytest.approx(0.008)
    assert 1600 * SCREW.microstep_m == pytest.approx(0.008)
    assert 1600 * SCREW.microstep_rad == pytest.approx(math.tau)


@given(st.integers(1, 25_000))
def test_a_travel_of_whole_steps_does_not_round_down(steps):
    assert replace(SCREW, travel_m=steps * 0.04e-3).position_count == steps


def test_the_nearest_step_stays_within_the_travel():
    assert [PULLEY.nearest_step(position_m) for position_m in (-1, 0.12, 1)] == [0, 90, 90]


def test_the_soft_limit_covers_the_offset_the_travel_and_the_backlash():
    assert PULLEY.reach_microsteps == 1504  # 2 + 120 + 1 mm, in microsteps of 81.81 µm
