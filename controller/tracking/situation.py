"""All that a policy is told, and what it answers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...physics.units import Array, Floats


class Situation(NamedTuple):
    """A moment in a block at which the gain is known where the antenna stands."""

    block: int
    blocks_left: int  # after this one
    block_s: float
    left_s: float  # to transmit in, if the looking ended now
    position_mm: float
    positions_mm: Array  # of every step
    wavelength_mm: float
    readings: Sequence[tuple[float, float]]  # this block's mm and linear gain, oldest first
    reading_s: float
    reads_on_the_way: bool  # a move then brings readings from all along it
    efficiency: float  # so far, in bit/Hz/J: the price of a joule
    worth: Callable[[Floats], Array]  # of sending at a gain: bit/Hz/s, less the power's price
    move_cost: Callable[[Floats], tuple[Array, Array]]  # seconds and joules, of a distance in mm
    check_j: float  # of the home check that a move would call for; 0 if one is owed already


Policy = Callable[[Situation], float]
"""Says where to go next, in mm. A new spot is read; naming the present one ends the looking."""
