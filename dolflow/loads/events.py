"""When loads come and go."""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.loads.base import Noise
from dolflow.numerics import Array
from dolflow.units import HOURS_PER_YEAR

_SPARE = 1 + 2e-13  # more than rounding takes from a sum of durations, and too little for `Histories.until` to cut


def periods(mean_years: list[float], hours: float, noise: Noise) -> tuple[Array, NDArray[np.intp]]:
    """Exponential durations that cycle through the means and end at `hours`, and how many of them each history has."""
    from dolflow.loads.kernels import cut_off

    cycles = hours / HOURS_PER_YEAR / sum(mean_years)
    means = np.tile(mean_years, math.ceil(cycles + 4 * math.sqrt(cycles) + 3)) * HOURS_PER_YEAR
    drawn = noise.rng.standard_exponential((noise.count, len(means)))
    while not (found := cut_off(drawn, means, hours * _SPARE))[1].all():
        drawn = np.hstack([drawn, noise.rng.standard_exponential((noise.count, len(means)))])
    return found


def one_in_each(period: float, sizes: Array, hours: float, rng: np.random.Generator) -> Histories:
    """`sizes`, over (history, period), each held for `hours` at a random time of its own period."""
    level, duration = np.zeros((2, len(sizes), 2 * sizes.shape[1] + 1))
    level[:, 1::2] = sizes
    calm = period - hours
    before = calm * rng.random(sizes.shape)
    duration[:, 1::2] = hours
    duration[:, :-1:2] += before
    duration[:, 2::2] += calm - before
    return Histories(level, duration)


def overlapping(starts: Array, sizes: Array, hours: float, life: float) -> Histories:
    """`sizes`, each held for `hours` from its start and added where they meet. Each row of `starts` ascends."""
    times = np.hstack([starts, starts + hours])
    order = np.argsort(times, axis=1, kind="stable")
    begun = np.cumsum(order < starts.shape[1], axis=1)
    ended = np.arange(1, times.shape[1] + 1) - begun
    # Loads end in the order in which they began, so a difference of running totals is exactly 0 between them.
    totals = np.pad(np.cumsum(sizes, axis=1), ((0, 0), (1, 0)))
    level = np.take_along_axis(totals, begun, axis=1) - np.take_along_axis(totals, ended, axis=1)
    edges = np.clip(np.take_along_axis(times, order, axis=1), 0, life)
    return Histories(np.pad(level, ((0, 0), (1, 0))), np.diff(edges, axis=1, prepend=0.0, append=life))
