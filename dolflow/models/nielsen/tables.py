"""Building the tables of `crack`, once in a process, as a Chebyshev series in log b."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from dolflow.models.nielsen import crack
from dolflow.models.nielsen.crack import LEFT, MARGINS, RAMPS, add_logs, log_margin, log_reserve
from dolflow.models.nielsen.limits import LEAST_B, MOST_B
from dolflow.models.nielsen.splines import coefficients
from dolflow.numerics import Array
from dolflow.numerics.jit import inline, kernel

_TERMS = 16
# Steps of the ramp's equation in ζ. Below 0 all ramps share them, so that their errors cancel in κ.
_BELOW = np.arange(-20.0, 0.25, 0.5)
_ABOVE = np.r_[np.arange(0.5, 8, 0.5), np.arange(8, 20), np.arange(20, 42, 2)]


def _r(b: Array, x: Array) -> Array:
    """r = (1 + x) G / x^(1 + 1/b), over (b, x): the trapezoid rule in s, with u = x exp(−b e^s)."""
    t = np.exp(np.arange(-30, 4, 0.25))
    fall = np.exp(-b[:, None, None] * t)
    return 0.25 * b[:, None] * (1 + x) * (t * np.exp(-t) * fall / (1 + x[:, None] * fall)).sum(axis=-1)


@inline
def _rates(b: float, log_v: float, zeta: float, q: float) -> tuple[float, float]:
    """dq/dζ and d log R²/dζ."""
    p = 1 / (1 + math.exp(-b * (zeta + log_v - math.log(2.0) - 3 * q)))
    odds = math.exp(zeta)
    common = b * p / (1 + odds + 1.5 * b * p * odds)
    return common * odds / 2, common


@kernel
def _follow(b: float, log_v: float, zeta: float, q: float, ends: Array) -> tuple[float, float]:
    """Runge-Kutta steps to each of `ends` that lies ahead: the last q, and the gain in log R²."""
    gain = 0.0
    for end in ends:
        if end > zeta:
            step = end - zeta
            q1, g1 = _rates(b, log_v, zeta, q)
            q2, g2 = _rates(b, log_v, zeta + step / 2, q + step / 2 * q1)
            q3, g3 = _rates(b, log_v, zeta + step / 2, q + step / 2 * q2)
            q4, g4 = _rates(b, log_v, end, q + step * q3)
            q += step / 6 * (q1 + 2 * (q2 + q3) + q4)
            gain += step / 6 * (g1 + 2 * (g2 + g3) + g4)
            zeta = end
    return q, gain


@kernel
def _log_reserve_before(table: Array, log_v: float, log_x: float) -> float:
    """Follow a ramp back from the margin x at its top, in q = log(top/τ) and ζ = log(2 x^(1/b) / v) + 3q."""
    b, shift = table[0], log_v - math.log(2.0)
    zeta = log_x / b - shift
    q = _follow(b, log_v, max(zeta, _BELOW[0]), 0.0, _BELOW)[0]
    zeta = max(zeta, 0.0)
    log_ratio = add_logs(0.0, b * (zeta + shift - 3 * q))[0] - 2 * q + _follow(b, log_v, zeta, q, zeta + _ABOVE)[1]
    return log_reserve(table, math.log(math.expm1(log_ratio)))[0]


@kernel
def _ramps(table: Array, ramps: Array, lefts: Array) -> tuple[Array, Array]:
    """log h and log κ at their nodes. Of `table`, only the reserve is needed."""
    log_h, log_kappa = np.empty(len(ramps)), np.empty((len(ramps), len(lefts)))
    for i in range(len(ramps)):
        log_v = ramps[i] / table[0]
        used = _log_reserve_before(table, log_v, -math.inf)
        log_h[i] = used - log_v
        for j in range(len(lefts)):
            before = _log_reserve_before(table, log_v, log_margin(table, used + lefts[j])[0])
            log_kappa[i, j] = math.log(math.expm1(before - used)) - lefts[j]
    return log_h, log_kappa


@cache
def series() -> Array:
    """Over (term, entry of a table)."""
    places, u = chebyshev.chebpts1(_TERMS), (1 + chebyshev.chebpts1(crack.POWERS)) / 2
    b, x = LEAST_B * (MOST_B / LEAST_B) ** ((1 + places) / 2), np.exp(MARGINS.nodes)
    tables = np.zeros((_TERMS, crack.TABLE_SIZE))
    tables[:, 0] = b
    tables[:, crack.RESERVE_AT : crack.POLYNOMIAL_AT] = coefficients(np.log(_r(b, x) * x / (1 + x)), 1)
    r = _r(b, crack.STRETCH * u / (1 - u))
    tables[:, crack.POLYNOMIAL_AT : crack.RAMP_AT] = polynomial.polyfit(u, r.T, crack.POWERS - 1).T
    log_h, log_kappa = map(np.array, zip(*(_ramps(table, RAMPS.nodes, LEFT.nodes) for table in tables), strict=True))
    tables[:, crack.RAMP_AT : crack.LEFT_AT] = coefficients(log_h, 1)
    tables[:, crack.LEFT_AT :] = coefficients(coefficients(log_kappa, 1), 2).reshape(_TERMS, -1)
    return np.ascontiguousarray(chebyshev.chebfit(places, tables, _TERMS - 1))


def table_of(b: float) -> Array:
    return crack.table_for(series(), float(b))
