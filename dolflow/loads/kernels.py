"""Compiled parts of load simulation."""

import numpy as np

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
