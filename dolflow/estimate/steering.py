"""Randomness that is steered towards severe loads, with the weights that undo the steering."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit, log_ndtr, ndtr, ndtri, ndtri_exp

from dolflow.loads.base import Noise
from dolflow.numerics import Array


def stretch(uniform: Array) -> tuple[Array, Array]:
    """Normal scores with a long upper tail (about 1% lie above 6), and their log importance weights."""
    x = ndtri(uniform)
    score = x + 0.1 + 1.3 * np.logaddexp(0.0, 2 * (x - 0.9))
    slope = 1 + 2.6 * expit(2 * (x - 0.9))
    return score, np.log(slope) + (x**2 - score**2) / 2


class SteeredNoise(Noise):
    """Each call steers one value per history by the next column of `points`, until they run out."""

    def __init__(self, points: Array, rng: np.random.Generator) -> None:
        super().__init__(len(points), rng)
        self._columns = list(points.T)
        self.log_weight = np.zeros(self.count)
        self._values = self._processes = 0

    @property
    def simple(self) -> bool:
        """Whether only the dead load and one process's largest event were asked for."""
        return (self._values, self._processes) == (2, 1)

    def normal(self) -> Array:
        self._values += 1
        if not self._columns:
            return super().normal()
        score, log_weight = stretch(self._columns.pop(0))
        self.log_weight += log_weight
        return score

    def normals(self, used: ArrayLike) -> Array:
        """The steered value is the largest of the row. Given it, the others are normal and below it."""
        self._processes += 1
        counts = np.maximum(np.broadcast_to(used, self.count), 1)
        largest = ndtri_exp(log_ndtr(self.normal()) / counts)
        z = super().normals(used)
        rows, columns = np.nonzero(z > largest[:, None])
        inside = columns < counts[rows]
        rows, columns = rows[inside], columns[inside]
        z[rows, columns] = ndtri((1 - self.rng.random(len(rows))) * ndtr(largest[rows]))
        z[np.arange(self.count), self.rng.integers(counts)] = largest
        return z
