"""The gamma process's shape η for 16 histories at a time, and the failure probability Q(η, 1/ξ)."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincc

from dolflow.histories import Histories
from dolflow.models.base import Theta, reference_rate
from dolflow.models.gamma.parameters import clock_law
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import exp, log
from dolflow.numerics.lanes import Lanes, fma, load, maximum, minimum, repeat, some, store

_PER_UNIT = 64  # table points per unit of η: a relative error in Q of at most 6e-5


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


@kernel
def shapes(
    u: float,
    tau_star: float,
    powers: Array,
    breaks: Array,
    level: NDArray[np.float32],
    above: NDArray[np.float32],
    phis: Array,
    rate: float,
) -> NDArray[np.float32]:
    """η over (with and without DOL, φ, history), from `Ranked` histories."""
    out = np.empty((2, len(phis), len(level) * WIDTH), np.float32)
    log_breaks = np.log(breaks)
    gains = np.empty(level.shape[1:], np.float32)  # the rise in g at each rank, which serves every φ
    for group in range(len(level)):
        levels, previous = level[group], repeat(0.0)
        for rank in range(len(levels)):
            g = exp(_log_clock(log(load(above[group], rank * WIDTH)), powers, log_breaks))
            store(gains, rank * WIDTH, g - previous)
            previous = g
        for i, phi in enumerate(phis):
            threshold, eta = repeat(tau_star / phi), repeat(0.0)
            for rank in range(len(levels)):
                excess = load(levels, rank * WIDTH) - threshold
                if not some(excess > 0.0):
                    break
                eta = fma(maximum(excess, 0.0), load(gains, rank * WIDTH), eta)
            store(out[0, i], group * WIDTH, maximum(eta * (u * phi), 0.0))
            hours = maximum(load(levels, 0) - threshold, 0.0) * (phi / rate)
            store(out[1, i], group * WIDTH, _clock_integral(hours, powers, log_breaks) * (u * rate))
    return out


@kernel
def _look_up(eta: NDArray[np.float32], table: Array, largest: float) -> NDArray[np.float32]:
    out = np.empty_like(eta)
    for i in range(len(eta)):
        position = min(eta[i], largest) * _PER_UNIT
        k = int(position)
        out[i] = table[k] + (position - k) * (table[k + 1] - table[k])
    for i in range(0, len(eta), WIDTH):
        store(out, i, minimum(exp(load(out, i)) * minimum(load(eta, i), largest), 1.0))
    return out


def upper_gamma(eta: NDArray[np.float32], x: float) -> Array:
    """Q(η, x), by linear interpolation of the smooth log(Q / η) on a fixed grid."""
    largest = x + 10 * math.sqrt(x) + 30  # Q is 1 beyond
    grid = np.arange(int(min(float(eta.max()), largest) * _PER_UNIT) + 3) / _PER_UNIT
    grid[0] = 1e-12
    table = np.log(np.maximum(gammaincc(grid, x), 1e-300) / grid)
    return _look_up(eta.ravel(), table, largest).reshape(eta.shape).astype(float)


def conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> Array:
    ranked, rate = stress._ranked, reference_rate(theta)
    eta = shapes(theta["u"], theta["tau_star"], *clock_law(theta), ranked.level, ranked.hours_above, phis, rate)
    return upper_gamma(eta, 1 / theta["xi"])
