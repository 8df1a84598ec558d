"""Histories sorted by level, for the models to which the order of loads does not matter."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories, kept
from dolflow.numerics import WIDTH, Array


class Ranked(NamedTuple):
    """Each history's distinct levels from the highest down, over (group, rank, lane). The last repeats, for no time."""

    level: NDArray[np.float32]
    hours: NDArray[np.float32]  # spent at the level
    log_hours_above: NDArray[np.float32]  # spent at the level or above
    highest: NDArray[np.float32]  # level among the lanes
    lowest: NDArray[np.float32]


def _sort(stress: Histories) -> tuple[Array, Array]:
    order = np.argsort(-stress.level, axis=1)
    hours = np.take_along_axis(stress.duration, order, axis=1)
    return np.take_along_axis(stress.level, order, axis=1), np.cumsum(hours, axis=1)


@kept
def descending(stress: Histories) -> tuple[Array, Array]:
    """Levels from the highest down, and the hours spent at or above each."""
    return _sort(stress)


@kept
def ranked_of(stress: Histories) -> Ranked:
    """For vector kernels. The number of histories must be a multiple of the vector width."""
    level, above = _sort(stress)  # not `descending`, which would double the memory kept
    last = np.ones(level.shape, bool)
    last[:, :-1] = level[:, :-1] > level[:, 1:]
    rows, rank = np.nonzero(last)[0], (np.cumsum(last, axis=1) - 1)[last]
    packed = np.empty((2, len(stress), rank.max() + 1))
    packed[:] = level[:, -1:], above[:, -1:]
    packed[:, rows, rank] = level[last], above[last]
    parts = (packed[0], np.diff(packed[1], axis=1, prepend=0.0), np.log(np.maximum(packed[1], 1e-30)))
    levels, hours, logs = (part.astype(np.float32).reshape(-1, WIDTH, part.shape[1]).swapaxes(1, 2) for part in parts)
    return Ranked(levels.copy(), hours.copy(), logs.copy(), levels.max(axis=2), levels.min(axis=2))
