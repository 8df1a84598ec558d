"""The critical piece in a test, for 16 quadrature nodes at a time.

A node fixes b, c and n, and a line through the plane of (log a, logit σ0) along which a standard normal
score u raises both the threshold and the strength. Failure is monotone in u, so each node contributes
Φ(critical u). The unknown is ξ = log(x / threshold), with x the load's excess over the threshold: long
holds put the root very close to x = 0, where ξ keeps the problem smooth.
"""

import math
from typing import NamedTuple

from dolflow.models.canadian.series import log_series, series
from dolflow.numerics.jit import inline
from dolflow.numerics.lane_math import exp, log
from dolflow.numerics.lanes import Lanes, absolute, any_lane, fma, maximum, minimum, repeat, where
from dolflow.units import STANDARD_RATE

AT_THRESHOLD = -20.0  # below this ξ, the threshold equals the load to float32's precision
_SLIGHT = 0.01  # a first term of the ramp series whose square is negligible


class Nodes(NamedTuple):
    b: Lanes
    n: Lanes
    log_c: Lanes
    log_x: Lanes  # x at failure in the standard ramp at u = 0, were there no c term
    x_slope: Lanes  # its derivative in u
    logit: Lanes  # of σ0 at u = 0
    logit_slope: Lanes
    log_scale: Lanes  # log(standard rate × (b + 1))
    s: Lanes  # (b + 1) / (n + 1)
    over_b: Lanes  # 1 / (b + 1)
    over_n: Lanes  # 1 / (n + 1)
    log_term: Lanes  # of the series' first term in the standard ramp, at x = 1


@inline
def _score(log_threshold: Lanes, node: Nodes) -> tuple[Lanes, Lanes]:
    """The u of the piece with this threshold, and du / d log threshold."""
    per_log = 1.0 / (node.x_slope + node.logit_slope)
    plain = log_threshold - node.log_x - node.logit
    share = node.logit_slope * per_log
    log_x = node.log_x + (1.0 - share) * plain
    term = exp(fma(node.n + 1.0, log_x, node.log_term))
    loss = term * node.over_b  # what the c term takes off the log of x in the standard ramp: nearly always tiny
    gain = loss * (node.n + 1.0)
    if any_lane(term > _SLIGHT):
        # Newton's method takes only a factor of e off z at a time, so start from a z that is just too large.
        log_z, falling = fma(node.n + 1.0, log_x, node.log_term) + log(node.s + 1.0), (node.n + 1.0) * share + 1e-9
        most = 2.0 * node.s + 3.0 + (node.b + 1.0) * maximum(log_z, 0.0) / falling
        loss = maximum(log_z - log(most), 0.0) / falling
        for _ in range(40):
            z = exp(log_z - falling * loss)
            log_sum, slope = log_series(z, node.s)
            gain = slope / node.s
            step = (log_sum * node.over_b - loss) / (1.0 + share * gain)
            loss = loss + step
            if not any_lane(absolute(step) > 1e-3):
                break
    return (plain + loss) * per_log, (1.0 + gain) / fma(node.logit_slope, 1.0 + gain, node.x_slope)


@inline
def _from_zero(x: Lanes, log_x: Lanes, log_reach: Lanes, node: Nodes, rate: float, held: float) -> tuple[Lanes, ...]:
    """A ramp from no damage to x, then a hold: log α, its derivative in log x, α′/α, and the ramp's z."""
    q = exp(minimum(node.n * (node.log_c + log_x), 25.0))
    rising = x * (1 / rate)  # hours
    z = q * (rising * node.over_n)
    factor, exponent, slope = series(z, node.s)
    hours = factor * (rising * node.over_b)  # α = p × exp(exponent) × hours
    change, outer = hours * (1.0 + (node.n + 1.0) * slope), node.b
    if held > 0:
        growth = q * held
        decay = exp(0.0 - growth)
        more = where(growth < 0.03, held * (1.0 - growth * (0.5 - growth * (1 / 6))), (1.0 - decay) / q)
        hours, exponent = hours + more, exponent + growth
        change, outer = change + node.n * (held * decay - more), outer + node.n * growth
    hours = maximum(hours, 1e-30)
    log_p = node.b * (log_x - log_reach) + node.log_scale - log_reach
    per_hour = 1.0 / hours
    return log_p + exponent + log(hours), fma(change, per_hour, outer), fma(exp(0.0 - exponent), per_hour, q), z


@inline
def _damage(xi: Lanes, node: Nodes, rate: float, top: float, held: float, second_top: float) -> tuple[Lanes, ...]:
    """After a ramp to `top`, a hold and a second ramp to `second_top`: log α, d log α / dξ, α′/α, u, −du/dξ."""
    odds = exp(xi)
    log_threshold = math.log(top) - log(odds + 1.0)
    below = 1.0 / (odds + 1.0)  # the threshold over `top`
    u, per_log = _score(log_threshold, node)
    fall = odds * below * per_log
    log_reach, weakening = node.log_x + node.x_slope * u, (node.b + 1.0) * node.x_slope * fall
    log_alpha, slope, speed, _ = _from_zero(top * odds * below, log_threshold + xi, log_reach, node, rate, held)
    slope = slope * below
    if second_top > 0:
        x = maximum(second_top - top * below, 1e-20)
        log_new, new_slope, new_speed, z = _from_zero(x, log(x), log_reach, node, rate, 0.0)
        stretch = where(x > 1e-20, top * odds * below * below / x, 0.0)  # d log x / dξ
        q = where(x > 1e-20, z * (node.n + 1.0) * rate / x, 0.0)
        log_old = log_alpha + z
        ratio = exp(0.0 - absolute(log_old - log_new))
        new = where(x > 1e-20, where(log_new > log_old, 1.0, ratio) / (1.0 + ratio), 0.0)
        log_alpha = maximum(log_old, log_new) + log(1.0 + ratio)
        slope = new * new_slope * stretch + (1.0 - new) * (slope + (node.n + 1.0) * z * stretch)
        speed = new * new_speed + (1.0 - new) * q
    return log_alpha, slope + weakening, speed, u, fall


@inline
def critical_in_ramp(u: Lanes, node: Nodes, rate: float, top: float) -> tuple[bool, Lanes, Lanes, Lanes]:
    """A short cut for a quick ramp, where the c term is slight: whether it applied, ξ, u and du / d log top.

    The stress that breaks a piece then has a closed form, whose log is convex in u. Newton's method starts at `u`.
    """
    log_ratio, log_top = math.log(rate / STANDARD_RATE), math.log(top)
    pace = log_ratio * node.over_b  # what the rate adds to log x
    for _ in range(8):
        log_x = fma(node.x_slope, u, node.log_x)
        log_term = fma(node.n + 1.0, log_x, node.log_term)
        standard, own = exp(log_term), exp(log_term + (node.n + 1.0) * pace - log_ratio)
        if any_lane(maximum(standard, own) > _SLIGHT):
            break
        logit, loss = fma(node.logit_slope, u, node.logit) - pace, own * node.over_b
        extra_loss = standard * node.over_b - loss  # of the threshold, which the standard ramp sets
        odds = exp(logit) * (1.0 - extra_loss)  # the threshold over x
        losing = node.x_slope * (node.n + 1.0)
        slope = node.x_slope - losing * loss + (node.logit_slope - losing * extra_loss) * odds / (odds + 1.0)
        step = (log_x + pace - loss - log_top + log(odds + 1.0)) / slope
        u = u - step
        if not any_lane(absolute(step) * (node.logit_slope + 0.03) > 1e-3):
            return True, extra_loss + node.logit_slope * step - logit, u, 1.0 / slope
    return False, u, u, u


@inline
def critical(start: Lanes, node: Nodes, rate: float, top: float, held: float, second_top: float) -> tuple[Lanes, ...]:
    """ξ, −dξ/dt, u and du/dt where α = 1, by Newton's method from `start`, kept inside a bracket."""
    low, high = repeat(AT_THRESHOLD - 10.0), repeat(50.0)
    xi = minimum(maximum(start, AT_THRESHOLD - 5.0), 40.0)
    step = drift = u = fall = repeat(0.0)
    for _ in range(50):
        log_alpha, slope, speed, u, fall = _damage(xi, node, rate, top, held, second_top)
        stuck = where(log_alpha > 0.0, AT_THRESHOLD - xi, xi - 40.0) > 0.0
        step, drift = where(stuck, 0.0, log_alpha / slope), where(stuck, 0.0, speed / slope)
        if not any_lane(minimum(absolute(log_alpha) * 30.0, absolute(step) * 1e5) > 1.0):
            break
        low, high = where(log_alpha > 0.0, low, xi), where(log_alpha > 0.0, xi, high)
        newton = xi - step
        xi = where(minimum(newton - low, high - newton) > -1e-5, newton, 0.5 * (low + high))
    step = minimum(maximum(step, -0.05), 0.05)
    return xi - step, drift, u + step * fall, drift * fall
