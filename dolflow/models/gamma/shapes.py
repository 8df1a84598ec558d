"""The gamma process's shape η, for 16 histories at a time."""

import math
from itertools import pairwise
from typing import NamedTuple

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
from dolflow.numerics.lanes import Lanes, fma, load, maximum, repeat, store, where


class _Clock(NamedTuple):
    """log g = powers[0] log t + Σ rises[j] max(log t − log_breaks[j], 0). Three breaks, so that no loop is needed."""

    powers: tuple[float, ...]
    log_breaks: tuple[float, ...]
    rises: tuple[float, ...]
    offsets: tuple[float, ...]  # ∫ g = t g / (powers[j + 1] + 1) + offsets[j], after each break


def _clock(powers: Array, breaks: Array) -> _Clock:
    missing = 3 - len(breaks)
    power, logs = powers.tolist() + [float(powers[-1])] * missing, np.log(breaks).tolist() + [0.0] * missing
    rises = [after - before for before, after in pairwise(power)]
    offsets, total = [], 0.0
    for j, log_t in enumerate(logs):
        log_g = power[0] * log_t + sum(rises[k] * (log_t - logs[k]) for k in range(j))
        total += math.exp(min(log_t + log_g, 60)) * (1 / (power[j] + 1) - 1 / (power[j + 1] + 1))
        offsets.append(total)
    return _Clock(tuple(power), (*logs[: len(breaks)], *[1e3] * missing), tuple(rises), tuple(offsets))


@inline
def _log_clock(log_t: Lanes, clock: _Clock) -> Lanes:
    log_g = log_t * clock.powers[0]
    for j in range(3):
        log_g = fma(maximum(log_t - clock.log_breaks[j], 0.0), clock.rises[j], log_g)
    return log_g


@inline
def _clock_integral(t: Lanes, clock: _Clock) -> Lanes:
    log_t, factor, offset = log(maximum(t, 1e-30)), repeat(1 / (clock.powers[0] + 1)), repeat(0.0)
    for j in range(3):
        after = log_t > clock.log_breaks[j]
        factor, offset = where(after, 1 / (clock.powers[j + 1] + 1), factor), where(after, clock.offsets[j], offset)
    return fma(t * exp(_log_clock(log_t, clock)), factor, offset)


@inline
def _count_above(descending: NDArray[np.float32], threshold: float) -> int:
    start, length = 0, len(descending)
    while length > 1:
        start += (length // 2) * (descending[start + length // 2] > threshold)
        length -= length // 2
    return start + (descending[start] > threshold)


@kernel
def shapes(u: float, tau_star: float, clock: _Clock, ranked: Ranked, phis: Array, rate: float) -> NDArray[np.float32]:
    """η over (with and without DOL, φ, history)."""
    out = np.empty((2, len(phis), len(ranked.level) * WIDTH), np.float32)
    thresholds = (tau_star / phis).astype(np.float32)
    # For every φ: g at each rank, and its integral from that level up.
    clocks, area = np.empty(ranked.level.shape[1:], np.float32), np.empty(ranked.level.shape[1:], np.float32)
    for group in range(len(ranked.level)):
        levels, log_hours = ranked.level[group], ranked.log_hours_above[group]
        g, above, previous = repeat(0.0), repeat(0.0), load(levels, 0)
        for rank in range(_count_above(ranked.highest[group], thresholds.min())):
            level = load(levels, rank * WIDTH)
            above = fma(previous - level, g, above)
            g, previous = exp(_log_clock(load(log_hours, rank * WIDTH), clock)), level
            store(clocks, rank * WIDTH, g)
            store(area, rank * WIDTH, above)
        for i, threshold in enumerate(thresholds):
            g, eta, clear = repeat(0.0), repeat(0.0), _count_above(ranked.lowest[group], threshold)
            if clear:  # so many ranks are above the threshold in every lane
                place = (clear - 1) * WIDTH
                g = load(clocks, place)
                eta = fma(load(levels, place) - threshold, g, load(area, place))
            for rank in range(clear, _count_above(ranked.highest[group], threshold)):
                excess, later = maximum(load(levels, rank * WIDTH) - threshold, 0.0), load(clocks, rank * WIDTH)
                eta, g = eta + excess * (later - g), later
            store(out[0, i], group * WIDTH, maximum(eta * (u * phis[i]), 0.0))
        for i, threshold in enumerate(thresholds):
            hours = maximum(load(levels, 0) - threshold, 0.0) * (phis[i] / rate)
            store(out[1, i], group * WIDTH, _clock_integral(hours, clock) * (u * rate))
    return out


def conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> NDArray[np.float32]:
    eta = shapes(
        theta["u"], theta["tau_star"], _clock(*clock_law(theta)), ranked_of(stress), phis, reference_rate(theta)
    )
    return upper_gamma(eta, 1 / theta["xi"])
