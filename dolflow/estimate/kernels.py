"""Compiled parts of the conditional estimator."""

import numpy as np

from dolflow.estimate.effort import REPLICATES
from dolflow.numerics import Array
from dolflow.numerics.jit import kernel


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
def add_rounds(out: Array, draw: int, given: np.ndarray, weight: Array, first: int, per_round: int) -> None:
    """Add each round's weighted sum to its replicate. Four sums run side by side, for speed."""
    for case in range(2):
        for i in range(given.shape[1]):
            row = given[case, i]
            for number in range(len(weight) // per_round):
                a = b = c = d = 0.0
                for h in range(number * per_round, (number + 1) * per_round, 4):
                    a, b = a + row[h] * weight[h], b + row[h + 1] * weight[h + 1]
                    c, d = c + row[h + 2] * weight[h + 2], d + row[h + 3] * weight[h + 3]
                out[case, draw, i, (first + number) % REPLICATES] += (a + b) + (c + d)
