"""The US model's critical strength, for 16 histories at a time.

Damage depends on φ / τ_s only, so one root serves every φ.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.models.base import REFERENCE_RATE, Theta
from dolflow.models.ranked import ranked_of
from dolflow.models.strength import law_of
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import exp, log
from dolflow.numerics.lanes import Lanes, any_lane, fma, load, maximum, repeat, store
from dolflow.numerics.laws import law_cdf

_NEGLIGIBLE = -30.0  # a log rate that adds under 2e-7 to α over the longest life
_NO_LOAD = 1e-20


@inline
def _critical_exponent(a: float, level: NDArray[np.float32], hours: NDArray[np.float32], peak: Lanes) -> Lanes:
    """B × peak / τ_s at α = 1. log α is convex in it, so Newton's method descends from above."""
    k = a - log(load(hours, 0))
    for _ in range(50):
        alpha, slope = repeat(_NO_LOAD), repeat(_NO_LOAD)
        for rank in range(len(level)):
            ratio = load(level, rank * WIDTH) / peak
            log_rate = fma(k, ratio, -a)
            if not any_lane(log_rate > _NEGLIGIBLE):
                break
            term = load(hours, rank * WIDTH) * exp(log_rate)
            alpha, slope = alpha + term, fma(term, ratio, slope)
        step = maximum(log(alpha) * alpha / slope, 0.0)
        k = k - step
        if not any_lane(step > 1e-4 * k):
            break
    return k


@inline
def _log_ramp_exponent(a: float, log_hours: Lanes) -> Lanes:
    """log k, for k = B × peak / τ_s at α = 1 in a ramp of these hours: k − log k = A − log hours."""
    excess = maximum(a - log_hours, 3.0)  # less would be a ramp of a decade
    k = excess + log(excess)
    log_k = log(k)
    return log_k + (excess + log_k - k) / (k - 1.0)  # Newton's step


@kernel
def probabilities(
    a: float,
    b: float,
    w: float,
    median: float,
    weibull: bool,
    rate: float,
    level: NDArray[np.float32],
    hours: NDArray[np.float32],
    phis: Array,
) -> NDArray[np.float32]:
    """Over (with and without DOL, φ, history), from `Ranked` histories.

    `w` is the scale of the law of strength. With a `rate` of 0, short-term strength is τ_s itself.
    """
    out = np.empty((2, len(phis), len(level) * WIDTH), np.float32)
    shifts = np.log(phis / median) / w
    log_paces = np.log(phis / rate)
    for group in range(len(level)):
        peak = maximum(load(level[group], 0), _NO_LOAD)
        k = _critical_exponent(a, level[group], hours[group], peak)
        log_peak = log(peak)
        plain = log_peak / w
        with_dol = plain + (math.log(b) - log(k)) / w
        for i in range(len(phis)):
            no_dol = plain + (math.log(b) - _log_ramp_exponent(a, log_peak + log_paces[i])) / w if rate else plain
            store(out[0, i], group * WIDTH, law_cdf(with_dol + shifts[i], weibull))
            store(out[1, i], group * WIDTH, law_cdf(no_dol + shifts[i], weibull))
    return out


def conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> NDArray[np.float32]:
    ranked, law = ranked_of(stress), law_of(theta)
    a, b, median, rate = (float(theta.get(name, 0.0)) for name in ("A", "B", "tau_M", REFERENCE_RATE))
    return probabilities(a, b, law.scale(theta), median, law.weibull, rate, ranked.level, ranked.hours, phis)
