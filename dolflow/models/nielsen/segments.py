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
def _kept(level: Array, duration: Array, peak: Array, exponent: int) -> tuple[NDArray, NDArray, Array]:
    """Each history's segments that matter, how many they are, and its equivalent hours at the peak.

    A segment goes if it is too low to break any but a piece that is all but broken, and if its share of the
    damage would be negligible even were all segments like it.
    """
    count, length = level.shape
    kept, counts, hours = np.empty(level.shape, np.int32), np.zeros(count, np.intp), np.zeros(count)
    height, damage = np.empty(length), np.empty(length)
    for i in range(count):
        loaded = 0
        for j in range(length):
            squared = (max(level[i, j], 0.0) / peak[i]) ** 2
            height[j] = _power(squared, exponent)
            damage[j] = height[j] * squared * duration[i, j]
            hours[i] += damage[j]
            loaded += squared > 0
        for j in range(length - 1, -1, -1):
            if height[j] > _NEGLIGIBLE or damage[j] * loaded > _NEGLIGIBLE * hours[i]:
                kept[i, counts[i]] = j
                counts[i] += 1
    return kept, counts, hours


@kernel
def _gather(
    level: Array, duration: Array, peak: Array, kept: NDArray, counts: NDArray, order: NDArray, out: Array
) -> None:
    for place, i in enumerate(order):
        for step in range(counts[i]):
            squared = (level[i, kept[i, step]] / peak[i]) ** 2
            out[0, step, place], out[1, step, place] = squared, squared * duration[i, kept[i, step]]


def thinned(stress: Histories, exponent: int) -> Segments:
    """For any b up to 1 / `exponent`. The number of histories must be a multiple of the vector width."""
    peak = np.maximum(stress.peak, _NO_LOAD)
    kept, counts, hours = _kept(stress.level, stress.duration, peak, exponent)
    order = np.argsort(-counts, kind="stable")
    packed: NDArray = np.zeros((2, counts.max(), len(stress)), np.float32)
    packed[0] = 1e-6  # padding is a slight load for no time
    _gather(stress.level, stress.duration, peak, kept, counts, order, packed)
    with np.errstate(divide="ignore"):
        np.log2(packed[1], out=packed[1])
    log_hours = np.log2(np.maximum(hours[order], _NO_LOAD), dtype=np.float32)
    return Segments(order, counts[order[::WIDTH]], packed[0], packed[1], log_hours, np.log(peak))
