"""Lines through the plane of (log a, logit σ0), along which pieces grow stronger. Each lane has its own.

A line fixes n, b, c and a sideways offset. A standard normal score then picks a piece on it, and failure is
monotone in that score. docs/kernels.md has the derivation.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dolflow.models.canadian.series import log_series
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import exp, log
from dolflow.numerics.lanes import Lanes, any_lane, fma, load, minimum
from dolflow.units import STANDARD_RATE

EFFECTS = 4  # that fix a line: n, the sideways offset, b and c, in this order


class Direction(NamedTuple):
    """The weights of −log a and logit σ0 in the score, each in its own standard deviations."""

    a: float
    sigma0: float
    scatter: float  # about the rise in log strength for one unit of the score


class Lines(NamedTuple):
    b: Lanes
    n: Lanes
    n_log_c: Lanes
    log_a: Lanes  # at a score of 0
    logit: Lanes
    log_a_slope: float
    logit_slope: float


class Pieces(NamedTuple):
    b: Lanes
    n: Lanes
    n_log_c: Lanes
    log_a: Lanes
    threshold: Lanes  # σ0 τ_s


@inline
def direction(sigma: Array, pull: float) -> Direction:
    """The steepest one, for a strength whose log rises by `pull` with logit σ0."""
    scatter = math.hypot(sigma[0], pull * sigma[4])
    return Direction(sigma[0] / scatter, pull * sigma[4] / scatter, scatter)


@inline
def lines_of(z: NDArray[np.float32], mu: Array, sigma: Array, along: Direction) -> Lines:
    """From standard normal values over (effect, lane)."""
    n = exp(minimum(fma(load(z, 0), sigma[3], mu[3]), 10.0))
    b = exp(minimum(fma(load(z, 2 * WIDTH), sigma[1], mu[1]), 10.0))
    n_log_c, offset = n * fma(load(z, 3 * WIDTH), sigma[2], mu[2]), load(z, WIDTH)
    log_a, logit = fma(offset, sigma[0] * along.sigma0, mu[0]), fma(offset, sigma[4] * along.a, mu[4])
    return Lines(b, n, n_log_c, log_a, logit, -sigma[0] * along.a, sigma[4] * along.sigma0)


@inline
def _z(log_x: Lanes, n: Lanes, n_log_c: Lanes, rate: float) -> Lanes:
    return exp(fma(n + 1.0, log_x, n_log_c) - math.log(rate)) / (n + 1.0)


@kernel
def _with_growth(plain: Lanes, b: Lanes, n: Lanes, n_log_c: Lanes, rate: float) -> Lanes:
    """log α is convex in log x, so Newton's method descends from the root without the c term."""
    log_x = plain
    for _ in range(100):
        series, slope = log_series(_z(log_x, n, n_log_c, rate), (b + 1.0) / (n + 1.0))
        step = fma(b + 1.0, log_x - plain, series) / fma(n + 1.0, slope, b + 1.0)
        log_x = log_x - step
        if not any_lane(step * (n + 1.0) > 3e-3):
            break
    return log_x


@inline
def ramp_without_growth(log_a: Lanes, b: Lanes, n: Lanes, n_log_c: Lanes, rate: float) -> tuple[Lanes, Lanes]:
    """`ramp_log_x` were there no c term, and the first term of the series there, which is nearly always all of it."""
    plain = (log((b + 1.0) * rate) - b * log_a) / (b + 1.0)
    return plain, _z(plain, n, n_log_c, rate) * (n + 1.0) / (b + n + 2.0)


@inline
def ramp_log_x(log_a: Lanes, b: Lanes, n: Lanes, n_log_c: Lanes, rate: float) -> Lanes:
    """The log of the stress above the threshold at which a ramp breaks the pieces."""
    plain, first_term = ramp_without_growth(log_a, b, n, n_log_c, rate)
    if any_lane(first_term > 1e-2):
        return _with_growth(plain, b, n, n_log_c, rate)
    return plain - first_term / (b + 1.0)


@inline
def pieces_at(score: float, lines: Lines) -> Pieces:
    log_a, logit = lines.log_a + score * lines.log_a_slope, lines.logit + score * lines.logit_slope
    log_x = ramp_log_x(log_a, lines.b, lines.n, lines.n_log_c, STANDARD_RATE)
    return Pieces(lines.b, lines.n, lines.n_log_c, log_a, exp(log_x + logit))


@inline
def short_term_strength(pieces: Pieces, rate: float) -> Lanes:
    return pieces.threshold + exp(ramp_log_x(pieces.log_a, pieces.b, pieces.n, pieces.n_log_c, rate))
