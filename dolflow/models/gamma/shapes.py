"""The gamma process's shape η, for 16 histories at a time."""

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.models.base import Theta, reference_rate
from dolflow.models.gamma.parameters import clock_law
from dolflow.models.gamma.table import upper_gamma
from dolflow.models.ranked import Ranked, ranked_of
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import exp, log
from dolflow.numerics.lanes import Lanes, fma, load, maximum, minimum, repeat, store


@inline
def _log_clock(log_t: Lanes, powers: Array, log_breaks: Array) -> Lanes:
    log_g = log_t * powers[0]
    for j in range(len(log_breaks)):
        log_g = fma(maximum(log_t - log_breaks[j], 0.0), powers[j + 1] - powers[j], log_g)
    return log_g


@inline
def _clock_integral(t: Lanes, powers: Array, log_breaks: Array) -> Lanes:
    log_t = log(maximum(t, 1e-30))
    total, before = repeat(0.0), repeat(0.0)
    for j in range(len(powers)):
        log_end = minimum(log_t, log_breaks[j]) if j < len(log_breaks) else log_t
        after = exp(log_end + _log_clock(log_end, powers, log_breaks))
        total, before = fma(after - before, 1 / (powers[j] + 1), total), after
    return total * minimum(t * 1e30, 1.0)  # exactly 0 at t = 0


@inline
def _count_above(descending: NDArray[np.float32], threshold: float) -> int:
    start, length = 0, len(descending)
    while length > 1:
        start += (length // 2) * (descending[start + length // 2] > threshold)
        length -= length // 2
    return start + (descending[start] > threshold)


@kernel
def shapes(
    u: float, tau_star: float, powers: Array, breaks: Array, ranked: Ranked, phis: Array, rate: float
) -> NDArray[np.float32]:
    """η over (with and without DOL, φ, history)."""
    out = np.empty((2, len(phis), len(ranked.level) * WIDTH), np.float32)
    log_breaks, thresholds = np.log(breaks), (tau_star / phis).astype(np.float32)
    # For every φ: g at each rank, and its integral from that level up.
    clock, area = np.empty(ranked.level.shape[1:], np.float32), np.empty(ranked.level.shape[1:], np.float32)
    for group in range(len(ranked.level)):
        levels, log_hours = ranked.level[group], ranked.log_hours_above[group]
        g, above, previous = repeat(0.0), repeat(0.0), load(levels, 0)
        for rank in range(_count_above(ranked.highest[group], thresholds.min())):
            level = load(levels, rank * WIDTH)
            above = fma(previous - level, g, above)
            g, previous = exp(_log_clock(load(log_hours, rank * WIDTH), powers, log_breaks)), level
            store(clock, rank * WIDTH, g)
            store(area, rank * WIDTH, above)
        for i, threshold in enumerate(thresholds):
            g, eta, clear = repeat(0.0), repeat(0.0), _count_above(ranked.lowest[group], threshold)
            if clear:  # so many ranks are above the threshold in every lane
                place = (clear - 1) * WIDTH
                g = load(clock, place)
                eta = fma(load(levels, place) - threshold, g, load(area, place))
            for rank in range(clear, _count_above(ranked.highest[group], threshold)):
                excess, later = maximum(load(levels, rank * WIDTH) - threshold, 0.0), load(clock, rank * WIDTH)
                eta, g = eta + excess * (later - g), later
            store(out[0, i], group * WIDTH, maximum(eta * (u * phis[i]), 0.0))
        for i, threshold in enumerate(thresholds):
            hours = maximum(load(levels, 0) - threshold, 0.0) * (phis[i] / rate)
            store(out[1, i], group * WIDTH, _clock_integral(hours, powers, log_breaks) * (u * rate))
    return out


def conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> NDArray[np.float32]:
    eta = shapes(theta["u"], theta["tau_star"], *clock_law(theta), ranked_of(stress), phis, reference_rate(theta))
    return upper_gamma(eta, 1 / theta["xi"])
