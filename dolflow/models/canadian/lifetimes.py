"""When given pieces fail in a test, followed forward in time in float64."""

import math

import numpy as np

from dolflow.models.canadian.ramp import failing_log_x, log_ramp_damage
from dolflow.numerics import Array
from dolflow.numerics.jit import kernel
from dolflow.units import STANDARD_RATE


@kernel
def _log_sum(x: float, y: float) -> float:
    return max(x, y) + math.log1p(math.exp(-abs(x - y)))


@kernel
def _ramp(log_a: float, b: float, log_c: float, n: float, rate: float) -> float:
    """`failing_log_x`, without a search where the c term is slight."""
    log_x = (math.log(rate * (b + 1)) - b * log_a) / (b + 1)
    first_term = math.exp(n * (log_c + log_x) + log_x) / (rate * (b + n + 2))
    return log_x - first_term / (b + 1) if first_term < 1e-5 else failing_log_x(log_a, b, log_c, n, rate)


@kernel
def _second_ramp(log_left: float, high: float, log_a: float, b: float, log_c: float, n: float, rate: float) -> float:
    """log x at failure, when damage `log_left` is there already. An undamaged piece fails at `high`."""
    log_x = high
    for _ in range(200):  # the log of the damage is convex in log x, so Newton's method descends to the root
        z = math.exp(n * (log_c + log_x) + log_x) / (rate * (n + 1))
        if log_left + z < -25:  # too little to matter
            break
        excess = _log_sum(log_left + z, log_ramp_damage(log_x, log_a, b, log_c, n, rate))
        slope = math.exp(b * (log_a + log_x) + log_x - excess) / rate + (n + 1) * z
        log_x -= excess / slope
        if not excess > 1e-9:
            break
    return log_x


@kernel
def _lifetime(effects: Array, rate: float, load: float, hold: float) -> float:
    log_a, b, log_c, n = effects[0], math.exp(effects[1]), effects[2], math.exp(effects[3])
    standard = _ramp(log_a, b, log_c, n, STANDARD_RATE)
    threshold = math.exp(standard + effects[4])
    ramped = standard if rate == STANDARD_RATE else _ramp(log_a, b, log_c, n, rate)
    strength = threshold + math.exp(ramped)
    if strength <= load:
        return strength / rate
    if load <= threshold:
        return hold + strength / rate
    log_x = math.log(load - threshold)
    log_loaded = log_ramp_damage(log_x, log_a, b, log_c, n, rate)
    log_q = max(n * (log_c + log_x), -500.0)
    log_ratio = b * (log_a + log_x) - log_q
    # α + p/q grows as exp(q t).
    log_start = _log_sum(log_loaded, log_ratio)
    growth = _log_sum(0.0, math.log(-math.expm1(min(log_loaded, 0.0))) - log_start)
    time = load / rate + growth * math.exp(-log_q)
    if time <= hold:
        return time
    growth = math.exp(log_q) * (hold - load / rate)
    log_left = _log_sum(log_loaded, log_start + growth + math.log(-math.expm1(-growth)))
    return hold + (threshold + math.exp(_second_ramp(log_left, ramped, log_a, b, log_c, n, rate))) / rate


@kernel
def lifetimes(effects: Array, tests: Array) -> Array:
    """`effects` has a row for each piece: log a, log b, log c, log n and logit σ0."""
    times = np.empty(len(tests))
    for i in range(len(tests)):
        times[i] = _lifetime(effects[i], tests[i, 0], tests[i, 1], tests[i, 2])
    return times
