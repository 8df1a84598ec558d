"""The US model's damage, segment by segment, in float64."""

import math

import numpy as np

from dolflow.numerics import Array
from dolflow.numerics.jit import kernel


@kernel
def damage(a: float, b: float, strength: Array, level: Array, duration: Array) -> Array:
    """α at the end of each history."""
    alpha = np.zeros(len(level))
    for i in range(len(level)):
        slope = b / strength[i]
        for j in range(level.shape[1]):
            if duration[i, j] > 0:
                alpha[i] += duration[i, j] * math.exp(slope * level[i, j] - a)
    return alpha
