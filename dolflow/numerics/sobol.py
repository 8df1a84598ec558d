"""Scrambled Sobol points. SciPy has them, but importing scipy.stats would add a tenth to a run's time."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from dolflow.numerics import Array

_BITS = 30
# Joe and Kuo (2008): a primitive polynomial and the first direction numbers, for each dimension after the first.
_POLYNOMIALS = (
    (3, (1,)),
    (7, (1, 3)),
    (11, (1, 3, 1)),
    (13, (1, 1, 1)),
    (19, (1, 1, 3, 3)),
    (25, (1, 3, 5, 13)),
    (37, (1, 1, 5, 5, 17)),
    (41, (1, 1, 5, 5, 5)),
    (47, (1, 1, 7, 11, 19)),
    (55, (1, 1, 5, 1, 1)),
    (59, (1, 1, 1, 3, 11)),
)
_PLACES = 1 << np.arange(_BITS - 1, -1, -1)


@cache
def directions() -> NDArray[np.int64]:
    """Over (dimension, bit of a point's index), as binary fractions."""
    rows = [[1] * _BITS]
    for polynomial, first in _POLYNOMIALS:
        row, degree = list(first), len(first)
        while len(row) < _BITS:
            value = row[-degree]
            for back in range(1, degree + 1):
                value ^= (polynomial >> (degree - back) & 1) * row[-back] << back
            row.append(value)
        rows.append(row)
    return np.array(rows) * _PLACES


def sobol(count: int, dimensions: int, rng: np.random.Generator) -> Array:
    """Points strictly inside the unit cube, with Matoušek's linear scrambling. `count` is a power of two."""
    levels = (count - 1).bit_length()
    # Each digit of a scrambled number is its own, plus a random choice of those before it.
    masks = rng.integers(1 << _BITS, size=(dimensions, 1, _BITS)) & -_PLACES | _PLACES
    steps = (np.bitwise_count(directions()[:dimensions, :levels, None] & masks) & 1) @ _PLACES
    points = rng.integers(1 << _BITS, size=(1, dimensions))
    for step in steps.T:
        points = np.vstack([points, points ^ step])
    return (points[:count] + 0.5) / (1 << _BITS)
