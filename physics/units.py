"""Array types and decibel conversions."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]
IntArray: TypeAlias = NDArray[np.intp]
BoolArray: TypeAlias = NDArray[np.bool_]
Floats: TypeAlias = float | Array


def from_db(db: float) -> float:
    return 10 ** (db / 10)


def to_db(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def dbm_to_w(dbm: float) -> float:
    return from_db(dbm - 30)


def w_to_dbm(power_w: float) -> float:
    return to_db(power_w) + 30
