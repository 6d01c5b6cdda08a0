import math

from mastage.calibration.losses import Losses
from mastage.calibration.strokes import StrokeRow


def losses(*lost, purpose="sweep"):
    """Of a sweep from 10 to 100 rad/s, with these (speed, lost steps) in place of its strokes."""
    kept = [(speed, 0) for speed in range(10, 101, 10) if speed not in dict(lost)]
    rows = [StrokeRow("sweep", speed, 500, 20, steps, None) for speed, steps in kept]
    return Losses(rows + [StrokeRow(purpose, speed, 500, 20, steps, None) for speed, steps in lost])


def test_a_loss_sets_the_limit_though_faster_strokes_passed():
    found = losses((90, 500), (90, 0))
    assert (found.limit_rad_s, found.fastest_kept_rad_s, found.resonances_rad_s) == (90, 80, [])


def test_one_slip_that_a_second_try_does_not_repeat_is_chance():
    assert losses((90, 4), (90, 0)).limit_rad_s == math.inf
    assert losses((90, 4), (90, 4)).limit_rad_s == 90


def test_losses_far_below_the_top_are_a_resonance():
    found = losses((20, 40), (30, 40))
    assert (found.limit_rad_s, found.resonances_rad_s) == (math.inf, [(10, 40)])


def test_a_failed_confirmation_sets_the_limit_however_low():
    assert losses((35, 40), purpose="confirm").limit_rad_s == 35


def test_ramps_that_were_too_steep_say_nothing_of_the_speed():
    assert losses((70, 40), purpose="acceleration").limit_rad_s == math.inf
