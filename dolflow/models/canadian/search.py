"""The strength at which a history just breaks a Canadian piece, for 16 pieces at a time.

The unknown is u = log((1 − σ0) τ_s). Given b, c, n and σ0 it fixes both a and the threshold.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import exp, log
from dolflow.numerics.lanes import Lanes, floor, fma, least, maximum, minimum, repeat, some, where
from dolflow.units import STANDARD_RATE


class Pieces(NamedTuple):
    b: Lanes
    n: Lanes
    n_log_c: Lanes
    odds: Lanes  # σ0 / (1 − σ0), so that the threshold is odds × e^u
    log_rate: Lanes  # log(k (b + 1))


class Segments(NamedTuple):
    """One history, and scratch space for its segments above `cut[0]`, of which there are `count[0]`."""

    level: NDArray[np.float32]
    duration: NDArray[np.float32]
    high: NDArray[np.float32]  # (segment, level and duration), latest first
    cut: NDArray[np.float32]
    count: NDArray[np.int64]


@inline
def log_unit_rate(u: Lanes, pieces: Pieces) -> Lanes:
    """b (log a + u): the log of the damage rate at x = e^u, from the standard ramp's equation."""
    z = minimum(exp(fma(pieces.n + 1.0, u, pieces.n_log_c)) / (pieces.n + 1.0) * (1 / STANDARD_RATE), 1e4)
    divisor = (pieces.b + 1.0) / (pieces.n + 1.0) + 1.0
    term = z / divisor
    if not some(term > 1e-3):
        return pieces.log_rate - u - term
    series, log_scale = term + 1.0, repeat(0.0)
    while some(term > series * 1e-6):
        divisor = divisor + 1.0
        term = where(term > series * 1e-9, term * z / divisor, 0.0)
        series = series + term
        huge = series > 1e20
        term, series = where(huge, term * 1e-20, term), where(huge, series * 1e-20, series)
        log_scale = where(huge, log_scale + np.log(1e20), log_scale)
    return pieces.log_rate - u - log(series) - log_scale


@inline
def _keep_above(cut: float, history: Segments) -> None:
    count = 0
    for j in range(len(history.level) - 1, -1, -1):
        history.high[count, 0], history.high[count, 1] = history.level[j], history.duration[j]
        count += history.level[j] > cut
    history.cut[0], history.count[0] = cut, count


@inline
def _damage(u: Lanes, phi: float, pieces: Pieces, history: Segments) -> Lanes:
    """α, summed backwards in time so that each segment's share carries the growth that follows it."""
    threshold = exp(u) * pieces.odds
    lowest = least(threshold) / phi
    if lowest < history.cut[0]:
        _keep_above(0.9 * lowest, history)
    offset = log_unit_rate(u, pieces) - pieces.b * u
    alpha, growth = repeat(0.0), repeat(0.0)
    for j in range(history.count[0]):
        level, duration = history.high[j, 0], history.high[j, 1]
        if level > lowest:
            x = phi * level - threshold
            active = x > 1e-20
            log_x = log(maximum(x, 1e-20))
            y = where(active, exp(maximum(fma(pieces.n, log_x, pieces.n_log_c), -30.0)) * duration, 0.0)
            growth = growth + y
            share = where(y < 0.02, fma(y, -0.5, 1.0), (1.0 - exp(0.0 - y)) / y)
            rate = exp(fma(pieces.b, log_x, offset) + growth)
            alpha = alpha + where(active, rate * (maximum(share, 1e-12) * duration), 0.0)
    return alpha


@kernel
def critical_u(
    origin: Lanes, step: float, reach: float, phi: float, pieces: Pieces, history: Segments
) -> Lanes:
    """The middle of the cell that holds the root, on the grid origin + step × whole numbers.

    Damage jumps where a sustained load meets the threshold, so this uses signs only: strides that
    start at `reach` cells and double until they enclose the root, then bisection.
    """
    far = 1e7
    broken, whole = repeat(-far), repeat(far)
    probe = repeat(0.0)
    for _ in range(60):
        failed = _damage(fma(probe, step, origin), phi, pieces, history) > 1.0
        broken, whole = where(failed, probe, broken), where(failed, whole, probe)
        if not some(whole - broken > 1.0):
            break
        probe = floor((broken + whole) * 0.5)
        probe = where(whole > far - 1, minimum(broken + reach, far - 1), probe)
        probe = where(broken < 1 - far, maximum(whole - reach, 1 - far), probe)
        reach *= 2
    return fma(broken + 0.5, step, origin)
