"""The crack under a constant stress and in a ramp, in float64, from the table of one b.

A piece's residual strength is R = τ_s / √k. Under a stress τ its margin is x = R²/τ² − 1, and its reserve is G(x).
Holding τ for t hours is a dose of C t (τ/τ_s)², which comes off the reserve.
"""

import math

import numpy as np

from dolflow.models.nielsen.limits import LEAST_B, MOST_B
from dolflow.models.nielsen.splines import Grid, curve, surface
from dolflow.numerics import Array
from dolflow.numerics.jit import inline, kernel

MARGINS = Grid(-18.0, 0.125, 288)  # log x
RAMPS = Grid(-12.0, 0.5, 42)  # b log v, where v is the dose of a ramp's top stress held for as long as the ramp
LEFT = Grid(-9.0, 0.75, 36)  # log of the reserve left after a ramp, over that which the ramp uses if none is left
# For `roots`, r is also a polynomial in x / (x + STRETCH). That softens its singularity at an infinite x.
POWERS, STRETCH = 9, 3.0

# Where each part of a table begins. Its first entry is b.
RESERVE_AT = 1  # log(G / x^(1/b)), over MARGINS
POLYNOMIAL_AT = RESERVE_AT + MARGINS.cells + 3
RAMP_AT = POLYNOMIAL_AT + POWERS  # log h, over RAMPS
LEFT_AT = RAMP_AT + RAMPS.cells + 3  # log κ, over RAMPS and LEFT
TABLE_SIZE = LEFT_AT + (RAMPS.cells + 3) * (LEFT.cells + 3)


@kernel
def table_for(series: Array, b: float) -> Array:
    """`series` is `tables.series()`."""
    place = 2 * math.log(b / LEAST_B) / math.log(MOST_B / LEAST_B) - 1
    table, weight, before = np.zeros(TABLE_SIZE), 1.0, place
    for term in series:
        for k in range(TABLE_SIZE):
            table[k] += weight * term[k]
        weight, before = 2 * place * weight - before, weight
    table[0] = b
    return table


@inline
def log_reserve(table: Array, log_x: float) -> tuple[float, float]:
    """log G, and its slope in log x."""
    rest, slope = curve(table, RESERVE_AT, MARGINS, log_x)
    return log_x / table[0] + rest, 1 / table[0] + slope


@inline
def log_margin(table: Array, log_g: float) -> tuple[float, float]:
    """The inverse of `log_reserve`, with the same slope. log G is concave, so Newton's method cannot fail."""
    b = table[0]
    log_x, slope = log_g * (b if log_g > 0 else b / (1 + b)), 1.0
    for _ in range(20):
        value, slope = log_reserve(table, log_x)
        step = (log_g - value) / slope
        log_x += step
        if abs(step) < 1e-4:
            break
    return log_x, slope


@inline
def add_logs(first: float, second: float) -> tuple[float, float]:
    """The log of a sum from the logs of its terms, and the second's share of it."""
    ratio = math.exp(-abs(first - second))
    return max(first, second) + math.log1p(ratio), (1.0 if second > first else ratio) / (1 + ratio)


@inline
def ramp_dose(table: Array, log_v: float) -> tuple[float, float]:
    """log(v h): the reserve, against its top stress, of the piece that a ramp just breaks. And its slope in log v."""
    log_h, slope = curve(table, RAMP_AT, RAMPS, table[0] * log_v)
    return log_v + log_h, 1 + table[0] * slope


@inline
def log_kappa(table: Array, log_v: float, log_left: float) -> tuple[float, float, float]:
    """With its slopes in b log v and in `log_left`, which is a place on LEFT."""
    return surface(table, LEFT_AT, RAMPS, LEFT, table[0] * log_v, log_left)


@kernel
def before_ramp(table: Array, log_v: float, log_g: float) -> tuple[float, float, float]:
    """log(R²/τ²) before a ramp up to τ that leaves the reserve g, and its slopes in log v and log g.

    `log_g` is −∞ if the ramp just breaks the piece.
    """
    log_before, by_v = ramp_dose(table, log_v)
    by_g = 0.0
    if log_g > -math.inf:
        factor, by_ramp, by_left = log_kappa(table, log_v, log_g - log_before)
        log_before, share = add_logs(log_before, log_g + factor)
        by_v += share * (table[0] * by_ramp - (1 + by_left) * by_v)
        by_g = share * (1 + by_left)
    log_x, slope = log_margin(table, log_before)
    log_ratio, p = add_logs(0.0, log_x)
    return log_ratio, by_v * p / slope, by_g * p / slope


@kernel
def after_hold(table: Array, stress: float, log_g: float, dose: float) -> float:
    """R² after a dose at a stress that leaves the reserve g before it. 0 if the piece breaks."""
    used = math.exp(math.log(dose) - log_g)
    if used >= 1:
        return 0.0
    return stress**2 * (1 + math.exp(log_margin(table, log_g + math.log1p(-used))[0]))
