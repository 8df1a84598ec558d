"""The gamma process's piecewise power law g, in float64.

g(t) = t^powers[0] up to breaks[0], and goes on continuously with each later power.
`breaks` is ascending and one shorter than `powers`.
"""

import math

from dolflow.numerics import Array
from dolflow.numerics.jit import kernel


@kernel
def clock(t: float, powers: Array, breaks: Array) -> float:
    """g(t)."""
    if t <= 0:
        return 0.0
    log_g = powers[0] * math.log(t)
    for j in range(len(breaks)):
        if t > breaks[j]:
            log_g += (powers[j + 1] - powers[j]) * math.log(t / breaks[j])
    return math.exp(log_g)


@kernel
def clock_integral(t: float, powers: Array, breaks: Array) -> float:
    """∫ g from 0 to t. A ramp at rate r to x above τ* has η = u r clock_integral(x / r)."""
    total, before = 0.0, 0.0
    for j in range(len(powers)):
        end = min(t, breaks[j]) if j < len(breaks) else t
        after = end * clock(end, powers, breaks)
        total += (after - before) / (powers[j] + 1)
        before = after
        if end >= t:
            break
    return total
