"""Compiled parts of load simulation."""

import numpy as np
from numpy.typing import NDArray

from dolflow.numerics import Array
from dolflow.numerics.jit import kernel


@kernel
def interpolate(z: Array, first: float, per_unit: float, table: Array) -> Array:
    """Linear interpolation in an evenly spaced table, held constant beyond its ends."""
    out = np.empty_like(z)
    for i in range(len(z)):
        position = min(max((z[i] - first) * per_unit, 0.0), len(table) - 1.000001)
        k = int(position)
        out[i] = table[k] + (position - k) * (table[k + 1] - table[k])
    return out


@kernel
def cut_off(drawn: Array, means: Array, hours: float) -> tuple[NDArray, NDArray[np.intp]]:
    """Durations of `drawn` times the cycle of `means`, up to `hours`, and their number: 0 if they fall short."""
    duration, used = np.zeros(drawn.shape), np.zeros(len(drawn), np.intp)
    for row in range(len(drawn)):
        now, k = 0.0, 0
        for column in range(drawn.shape[1]):
            length = drawn[row, column] * means[k]
            if now + length >= hours:
                duration[row, column], used[row] = hours - now, column + 1
                break
            duration[row, column] = length
            now, k = now + length, k + 1 if k + 1 < len(means) else 0
    return duration, used


@kernel
def superpose(level_a: Array, duration_a: Array, level_b: Array, duration_b: Array) -> tuple[Array, Array]:
    """The sum of two sets of histories, as long as the shorter of each pair."""
    size_a, size_b = level_a.shape[1], level_b.shape[1]
    level, duration = np.zeros((len(level_a), size_a + size_b)), np.zeros((len(level_a), size_a + size_b))
    longest = 1
    for row in range(len(level)):
        i = j = count = 0
        now, end_a, end_b = 0.0, duration_a[row, 0], duration_b[row, 0]
        while True:
            end = min(end_a, end_b)
            if end > now:
                level[row, count], duration[row, count] = level_a[row, i] + level_b[row, j], end - now
                now, count = end, count + 1
            if end_a <= end_b:
                i += 1
                if i == size_a:
                    break
                end_a += duration_a[row, i]
            else:
                j += 1
                if j == size_b:
                    break
                end_b += duration_b[row, j]
        longest = max(longest, count)
    return level[:, :longest], duration[:, :longest]


@kernel
def lay_out(share: NDArray, hours: NDArray, chosen: NDArray[np.intp], peaks: Array) -> tuple[Array, Array]:
    """Histories from the `chosen` rows of `share` and `hours`, scaled to `peaks` and without their empty segments."""
    lengths, longest = (hours > 0).sum(axis=1), 1
    for row in chosen:
        longest = max(longest, lengths[row].sum())
    level, duration = np.zeros((len(chosen), longest)), np.zeros((len(chosen), longest))
    for i in range(len(chosen)):
        count = 0
        for year, k in enumerate(chosen[i]):
            for j in range(hours.shape[1]):
                if hours[k, j] > 0:
                    level[i, count], duration[i, count] = peaks[i, year] * share[k, j], hours[k, j]
                    count += 1
    return level, duration
