"""The segments of each history that can matter, last first, laid out for `roots`."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel

# Histories are thinned for the highest of these that 1/b reaches, so that many draws share the result.
EXPONENTS = (1, 2, 3, 4, 6, 9, 14, 22)
_NO_LOAD = 1e-20
_NEGLIGIBLE = 1e-2


class Segments(NamedTuple):
    """Histories are sorted by how many segments they keep, most first."""

    order: NDArray[np.intp]  # the row of each in its `Histories`
    steps: NDArray[np.intp]  # the most segments in each group of 16
    squared: NDArray[np.float32]  # (τ / peak)², over (step, history)
    log_dose: NDArray[np.float32]  # of that times its hours, to base 2
    log_hours: NDArray[np.float32]  # at the peak that would do about as much, to base 2
    log_peak: Array  # in the order of the `Histories`


@inline
def _power(value: float, exponent: int) -> float:
    result = 1.0
    while exponent:
        result *= value if exponent & 1 else 1.0
        value, exponent = value * value, exponent >> 1
    return result


@kernel
def _kept(level: Array, duration: Array, peak: Array, exponent: int, out: NDArray[np.float32]) -> tuple[NDArray, Array]:
    """Fill `out`, over ([squared, dose], history, step). Returns the steps, and the equivalent hours at the peak.

    A segment goes if it is too low to break any but a piece that is all but broken, and if its share of the
    damage would be negligible even were all segments like it. Neighbours of one level become one.
    """
    count, length = level.shape
    steps, hours = np.zeros(count, np.intp), np.zeros(count)
    squared, height = np.empty(length), np.empty(length)
    for i in range(count):
        total, loaded, step, last = 0.0, 0, -1, 0.0
        for j in range(length):
            squared[j] = (max(level[i, j], 0.0) / peak[i]) ** 2
            height[j] = _power(squared[j], exponent)
            total += height[j] * squared[j] * duration[i, j]
            loaded += squared[j] > 0
        for j in range(length - 1, -1, -1):
            dose = squared[j] * duration[i, j]
            if height[j] > _NEGLIGIBLE or height[j] * dose * loaded > _NEGLIGIBLE * total:
                if squared[j] != last:
                    step, last = step + 1, squared[j]
                    out[0, i, step] = last
                out[1, i, step] += dose
        steps[i], hours[i] = step + 1, total
    return steps, hours


def thinned(stress: Histories, exponent: int) -> Segments:
    """For any b up to 1 / `exponent`. The number of histories must be a multiple of the vector width."""
    peak, both = np.maximum(stress.peak, _NO_LOAD), np.zeros((2, *stress.level.shape), np.float32)
    both[0] = 1e-6  # padding is a slight load for no time
    steps, hours = _kept(stress.level, stress.duration, peak, exponent, both)
    order = np.argsort(-steps, kind="stable")
    squared, dose = (np.ascontiguousarray(part[order, : steps.max()].T) for part in both)
    log_dose = np.log2(dose, out=np.full_like(dose, -1e4), where=dose > 0)
    log_hours = np.log2(np.maximum(hours[order], _NO_LOAD), dtype=np.float32)
    return Segments(order, steps[order[::WIDTH]], squared, log_dose, log_hours, np.log(peak))
