"""Compiled parts of the conditional estimator."""

import numpy as np
from numpy.typing import NDArray

from dolflow.estimate.effort import REPLICATES
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import kernel
from dolflow.numerics.lanes import fma, load, repeat, total

_SCALE = 2.0**60  # keeps small weights × small probabilities within float32


@kernel
def features(level: Array, duration: Array) -> tuple[Array, Array]:
    """Each history's peak, and about how many hours it stays near that."""
    peaks, lasting = np.empty(len(level)), np.empty(len(level))
    for i in range(len(level)):
        peak, hours = 1e-30, 0.0
        for value in level[i]:
            peak = max(peak, value)
        for j in range(level.shape[1]):
            hours += max(level[i, j] * (1 / peak), 0.01) ** 16 * duration[i, j]
        peaks[i], lasting[i] = peak, hours
    return peaks, lasting


@kernel
def add_rounds(out: Array, draw: int, given: NDArray[np.float32], weight: Array, first: int, per_round: int) -> None:
    """Add each round's weighted sum to its replicate."""
    scaled = (weight * _SCALE).astype(np.float32)
    for case in range(2):
        for i in range(given.shape[1]):
            row = (case * given.shape[1] + i) * len(weight)
            for number in range(len(weight) // per_round):
                sums = repeat(0.0)
                for h in range(number * per_round, (number + 1) * per_round, WIDTH):
                    sums = fma(load(given, row + h), load(scaled, h), sums)
                out[case, draw, i, (first + number) % REPLICATES] += total(sums) / _SCALE
