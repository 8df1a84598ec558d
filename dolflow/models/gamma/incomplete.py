"""The regularised incomplete gamma function with its derivative in the shape, which SciPy lacks.

All shapes share one x. The loops over them are innermost, so that the compiler vectorises them.
"""

import math

import numpy as np

from dolflow.numerics import Array
from dolflow.numerics.jit import inline, kernel

_SHIFT = 8  # Stirling's series then has float64's precision
_FRACTION_TERMS = 40


@kernel
def _front(shapes: Array, x: float) -> tuple[Array, Array]:
    """x^a e^−x / Γ(a + 1) for each shape a, and the derivative of its log in a."""
    value, slope, log_x = np.ones(len(shapes)), np.zeros(len(shapes)), math.log(x)
    for k in range(1, _SHIFT + 1):
        for i in range(len(shapes)):
            slope[i] = slope[i] * (shapes[i] + k) + value[i]
            value[i] *= shapes[i] + k
    for i in range(len(shapes)):
        log_gamma, digamma = _stirling(shapes[i] + (_SHIFT + 1))
        slope[i] = log_x - digamma + slope[i] / value[i]
        value[i] *= math.exp(shapes[i] * log_x - x - log_gamma)
    return value, slope


@inline
def _stirling(y: float) -> tuple[float, float]:
    """log Γ(y) and its derivative."""
    log_y, inverse = math.log(y), 1 / y
    r = inverse * inverse
    rest = inverse * (1 / 12 - r * (1 / 360 - r * (1 / 1260 - r * (1 / 1680 - r * (1 / 1188)))))
    rest_slope = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240))))
    return (y - 0.5) * log_y - y + 0.5 * math.log(2 * math.pi) + rest, log_y - 0.5 * inverse - rest_slope


@kernel
def _series(shapes: Array, x: float) -> tuple[Array, Array]:
    """Σ_j x^j / ((a + 1) … (a + j)), which is P over the front, and its derivative in a."""
    least, term, whole, terms = shapes.min() if len(shapes) else np.inf, 1.0, 1.0, 0
    while term > 1e-15 * whole:  # the least shape needs the most terms
        terms += 1
        term *= x / (least + terms)
        whole += term
    value, slope = np.ones(len(shapes)), np.zeros(len(shapes))
    for j in range(terms, 0, -1):
        for i in range(len(shapes)):
            inverse = 1 / (shapes[i] + j)
            slope[i] = x * inverse * (slope[i] - value[i] * inverse)
            value[i] = 1 + x * inverse * value[i]
    return value, slope


@kernel
def _fraction(shapes: Array, x: float) -> tuple[Array, Array]:
    """The tail of Legendre's continued fraction, Q = a × front / (x + 1 − a + tail), and its derivative in a."""
    value, slope = np.zeros(len(shapes)), np.zeros(len(shapes))
    for j in range(_FRACTION_TERMS, 0, -1):
        for i in range(len(shapes)):
            inverse = 1 / (x + 2 * j + 1 - shapes[i] + value[i])
            value[i] = j * (shapes[i] - j) * inverse
            slope[i] = (j + value[i] * (1 - slope[i])) * inverse
    return value, slope


@kernel
def upper_gamma_slope(shapes: Array, x: float, out: Array) -> None:
    """Fill the rows of `out` with Q(shape, x), 1 − Q, and ∂Q/∂shape."""
    edge = max(x - 3 * math.sqrt(x) - 2, 0.0)  # below it, 1 − P would lose its digits
    small, large = np.empty(len(shapes)), np.empty(len(shapes))
    below = above = 0
    for shape in shapes:
        if shape > edge:
            large[above], above = min(shape, 1e30), above + 1
        elif shape > 0:
            small[below], below = shape, below + 1
    (front, front_slope), (series, series_slope) = _front(large[:above], x), _series(large[:above], x)
    (tail_front, tail_front_slope), (tail, tail_slope) = _front(small[:below], x), _fraction(small[:below], x)
    below = above = 0
    for i, shape in enumerate(shapes):
        if shape > edge:
            p = min(front[above] * series[above], 1.0)
            out[0, i], out[1, i], out[2, i] = 1 - p, p, -p * front_slope[above] - front[above] * series_slope[above]
            above += 1
        elif shape > 0:
            inverse = 1 / (x + 1 - shape + tail[below])
            per_shape = tail_front[below] * inverse
            out[0, i], out[1, i] = shape * per_shape, 1 - shape * per_shape
            out[2, i] = per_shape * (1 + shape * (tail_front_slope[below] + (1 - tail_slope[below]) * inverse))
            below += 1
        else:
            out[0, i], out[1, i], out[2, i] = 0.0, 1.0, 0.0
