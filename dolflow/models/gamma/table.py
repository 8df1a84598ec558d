"""The failure probability Q(η, x) for many η, by linear interpolation of the smooth log(Q / η) on a fixed grid."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc

from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import kernel
from dolflow.numerics.lane_math import exp
from dolflow.numerics.lanes import floor, fma, load, minimum, store

_PER_UNIT = 64  # table points per unit of η: a relative error in Q of at most 6e-5
_FLOOR = -100.0  # of the table, well below where `exp` saturates


@kernel
def _continued(start: int, q: Array, x: float, units: int) -> NDArray[np.float32]:
    """The table, from Q over the unit after `start`, by Q(η + 1) = Q(η) + x^η e^−x / Γ(η + 1)."""
    table = np.full(units * _PER_UNIT + 1, _FLOOR, np.float32)
    table[0] = math.log(max(q[0] / 1e-12, math.exp(_FLOOR))) if start == 0 else _FLOOR
    for j in range(1, _PER_UNIT + 1):
        eta, value = start + j / _PER_UNIT, q[j]
        term = math.exp(eta * math.log(x) - x - math.lgamma(eta + 1))
        for unit in range(start, units):
            table[unit * _PER_UNIT + j] = math.log(max(value / eta, math.exp(_FLOOR)))
            value, term, eta = value + term, term * x / (eta + 1), eta + 1
    return table


@lru_cache(maxsize=256)  # a block's draws each come back for more knots
def _table(x: float) -> NDArray[np.float32]:
    start = max(0, math.floor(x - 20 * math.sqrt(x)))  # Q is nil before, and its terms would underflow
    grid = start + np.maximum(np.arange(_PER_UNIT + 1) / _PER_UNIT, 1e-12)
    return _continued(start, gammaincc(grid, x), x, math.ceil(x + 8 * math.sqrt(x) + 14))  # and 1 beyond


@kernel
def _look_up(eta: NDArray[np.float32], table: NDArray[np.float32]) -> None:
    """In place."""
    largest, spare = (len(table) - 1) / _PER_UNIT - 1, np.empty((3, 16 * WIDTH), np.float32)
    for first in range(0, len(eta), spare.shape[1]):
        count = min(spare.shape[1], len(eta) - first)
        for i in range(0, count, WIDTH):
            store(spare, i, minimum(load(eta, first + i), largest) * _PER_UNIT)
        for i in range(count):
            k = np.uint32(spare[0, i])
            spare[1, i], spare[2, i] = table[k], table[k + np.uint32(1)]
        for i in range(0, count, WIDTH):
            position, left, right = load(spare, i), load(spare[1], i), load(spare[2], i)
            ratio = exp(fma(position - floor(position), right - left, left))
            store(eta, first + i, minimum(ratio * position * (1 / _PER_UNIT), 1.0))


def upper_gamma(eta: NDArray[np.float32], x: float) -> NDArray[np.float32]:
    """Overwrites `eta`, whose size is a multiple of the vector width."""
    _look_up(eta.reshape(-1), _table(x))
    return eta
