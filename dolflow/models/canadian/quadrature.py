"""The Canadian model's failure-time distribution at given times, as a sum over quadrature nodes."""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.models.canadian.damage import AT_THRESHOLD, Nodes, critical, critical_in_ramp
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import exp, log, normal_cdf
from dolflow.numerics.lanes import absolute, any_lane, load, maximum, minimum, repeat, store, where
from dolflow.units import STANDARD_RATE


@inline
def _nodes(theta: Array, rule: NDArray[np.float32], at: int) -> Nodes:
    mu_a, sigma_a, mu_b, sigma_b, mu_c, sigma_c, mu_n, sigma_n, mu_logit, sigma_logit = theta[:10]
    count = rule.shape[1]
    n = exp(minimum(mu_n + sigma_n * load(rule, at), 5.0))
    across = load(rule, count + at)
    b = exp(minimum(maximum(mu_b + sigma_b * load(rule, 2 * count + at), 0.0), 8.0))
    log_c = mu_c + sigma_c * load(rule, 3 * count + at)
    # The line points the way that strength and threshold vary most, which leaves a smooth integrand.
    angle = math.atan2(sigma_logit / math.sqrt(1 + math.exp(-mu_logit)), sigma_a)
    cos, sin = math.cos(angle), math.sin(angle)
    log_scale, s = log(STANDARD_RATE * (b + 1.0)), (b + 1.0) / (n + 1.0)
    return Nodes(
        b,
        n,
        log_c,
        (log_scale - b * (mu_a + sigma_a * sin * across)) / (b + 1.0),
        sigma_a * cos * b / (b + 1.0),
        mu_logit + sigma_logit * cos * across,
        repeat(sigma_logit * sin),
        log_scale,
        s,
        1.0 / (b + 1.0),
        1.0 / (n + 1.0),
        n * log_c - log(STANDARD_RATE * (b + n + 2.0)),
    )


@kernel
def integrate(theta: Array, knots: Array, rule: NDArray[np.float32]) -> Array:
    """CDF, survival and density at each knot.

    A knot is a rate, the top of the first ramp, the hours held, the top of the second ramp, and the
    hours by which to extrapolate the last root. `rule` has rows of scores for n, the direction across
    the line, b and c, and then weights.
    """
    sums = np.zeros((len(knots), 3, WIDTH), np.float32)
    for at in range(0, rule.shape[1], WIDTH):
        node, weight = _nodes(theta, rule, at), load(rule, 4 * rule.shape[1] + at)
        held_xi = ramp_xi = 0.0 - node.logit
        drift = u = speed = ramp_u = rise = repeat(0.0)
        last_top = 1.0
        for k in range(len(knots)):
            rate, top, held, second_top, lead = knots[k, 0], knots[k, 1], knots[k, 2], knots[k, 3], knots[k, 4]
            if held == 0 or second_top > 0:  # a ramp of a piece that is as new
                ramp_top = second_top if second_top > 0 else top
                change = rise * math.log(ramp_top / last_top)
                slight, xi, ramp_u, rise = critical_in_ramp(ramp_u + change, node, rate, ramp_top)
                if not slight:
                    xi, _, ramp_u, speed = critical(ramp_xi - node.logit_slope * change, node, rate, ramp_top, 0.0, 0.0)
                    rise = speed * (ramp_top / rate)
                ramp_xi, u, speed, last_top = xi, ramp_u, rise * (rate / ramp_top), ramp_top
            if (held > 0 and second_top == 0) or (second_top > 0 and lead == 0):
                held_xi, drift, held_u, held_speed = critical(held_xi - drift * lead, node, rate, top, held, 0.0)
                if second_top == 0:
                    u, speed = held_u, held_speed
            if second_top > 0:
                # A piece whose threshold is above the load is as new. The rest start from the nearer root.
                odds = (exp(ramp_xi) + 1.0) * (top / second_top) - 1.0
                if any_lane(odds > 0.0):
                    start = minimum(held_xi, where(odds > 1e-9, log(maximum(odds, 1e-9)), 2 * AT_THRESHOLD))
                    _, _, damaged, damaged_speed = critical(start, node, rate, top, held, second_top)
                    u, speed = where(odds > 0.0, damaged, u), where(odds > 0.0, damaged_speed, speed)
            tail, place = weight * normal_cdf(0.0 - absolute(u)), 3 * WIDTH * k
            density = weight * speed * exp(-0.5 * u * u) * (1 / math.sqrt(2 * math.pi))
            store(sums, place, load(sums, place) + where(u < 0.0, tail, weight - tail))
            store(sums, place + WIDTH, load(sums, place + WIDTH) + where(u < 0.0, weight - tail, tail))
            store(sums, place + 2 * WIDTH, load(sums, place + 2 * WIDTH) + density)
    totals = np.zeros((len(knots), 3))
    for k in range(len(knots)):
        for kind in range(3):
            for lane in range(WIDTH):
                totals[k, kind] += sums[k, kind, lane]
    return totals
