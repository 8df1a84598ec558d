"""The regularised incomplete gamma function with its derivative in the shape, which SciPy lacks."""

import math

from dolflow.numerics.jit import kernel


@kernel
def _digamma(x: float) -> float:
    shift = 0.0
    while x < 6:
        shift += 1 / x
        x += 1
    r = 1 / (x * x)
    return math.log(x) - shift - 0.5 / x - r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r / 240)))


@kernel
def _log_far_tail(shape: float, x: float) -> float:
    """log Q by Legendre's continued fraction, for x well above the shape."""
    tail = 0.0
    for j in range(40, 0, -1):
        tail = j * (shape - j) / (x + 2 * j + 1 - shape + tail)
    return shape * math.log(x) - x - math.lgamma(shape) - math.log(x + 1 - shape + tail)


@kernel
def upper_gamma_slope(shape: float, x: float) -> tuple[float, float, float]:
    """Q(shape, x), 1 − Q, and ∂Q/∂shape."""
    if not shape > 0:
        return 0.0, 1.0, 0.0
    if x - shape > 3 * math.sqrt(x) + 2:  # 1 − P would lose its digits
        step = 1e-6 * shape
        log_q = _log_far_tail(shape, x)
        q = math.exp(log_q)
        return q, 1 - q, q * (_log_far_tail(shape + step, x) - log_q) / step
    term, total, harmonic, weighted, j = 1.0, 1.0, 0.0, 0.0, 1.0
    while term > 1e-15 * total:
        inverse = 1 / (shape + j)
        term *= x * inverse
        harmonic += inverse
        total += term
        weighted += term * harmonic
        j += 1
    log_x = math.log(x)
    p = min(total * math.exp(shape * log_x - x - math.lgamma(shape + 1)), 1.0)
    return 1 - p, p, p * (_digamma(shape + 1) + weighted / total - log_x)
