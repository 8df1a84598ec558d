"""The ramp series S(z, s) = Σ_j z^j / ((s + 1) … (s + j)), by which the c term multiplies the damage of a ramp.

S = Γ(s + 1) z^−s e^z P(s, z), and the incomplete gamma function P is 1 once z is well above s.
docs/likelihood-kernels.md derives it.
"""

import math

from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import log
from dolflow.numerics.lanes import Lanes, any_lane, maximum, repeat, where

_LARGE = 1e5  # the factor of a closed form, so that a term of order 1 beside it is negligible


@inline
def series(z: Lanes, s: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """S as factor × e^exponent, which spares the usual case a log, and d log S / d log z. Good to 1e-3."""
    beyond = maximum(z - s - 12.0, 0.0)
    closed = beyond * beyond > 25.0 * s
    divisor = s + 1.0
    term = rest = where(closed, 0.0, z) / divisor
    while any_lane(term > 1e-5 * (rest + 1.0)):
        divisor = divisor + 1.0
        term = where(term > 1e-5 * (rest + 1.0), term * (z / divisor), 0.0)  # so no lane depends on another
        rest = rest + term
    factor, exponent = rest + 1.0, repeat(0.0)
    slope = z - s * rest / factor
    if any_lane(closed):
        x = s + 3.0  # Stirling's series is good enough from 3 on
        log_gamma = 2.5 * log(x) - x + 0.9189385 + (1 / 12) / x - log((s + 1.0) * (s + 2.0))
        exponent = where(closed, z + log_gamma - s * log(maximum(z, 1.0) / x) - math.log(_LARGE), 0.0)
        factor, slope = where(closed, _LARGE, factor), where(closed, z - s, slope)
    return factor, exponent, slope


@inline
def log_series(z: Lanes, s: Lanes) -> tuple[Lanes, Lanes]:
    """log S, and d log S / d log z."""
    factor, exponent, slope = series(z, s)
    return log(factor) + exponent, slope


@kernel
def exact_log_series(z: float, s: float) -> float:
    """log S in float64, for the crude estimator and the simulator. The float32 kernels are tested against those."""
    if z > 2 * s + 100:
        return math.lgamma(s + 1) - s * math.log(z) + z
    term, total, j = 1.0, 0.0, 1
    while term > 1e-17 * (1 + total):
        term *= z / (s + j)
        total += term
        j += 1
    return math.log1p(total)
