"""The failure-time distribution of a test: one root per time gives the critical τ_s.

A test is followed back from the moment of failure, to the residual strength that a new piece needs.
"""

import math

import numpy as np

from dolflow.models.nielsen.crack import add_logs, before_ramp, log_reserve, table_for
from dolflow.numerics import Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.laws import law_at

_NONE = -math.inf
_SETTLED = 3e-4  # a last step this small leaves errors of 1e-8 in log τ_s, and of 2e-4 in the log density


@kernel
def phases(time: float, rate: float, load: float, hold: float) -> tuple[float, float, float, float]:
    """Logs of the first ramp's top stress, of the hours held, of the second ramp's top, and of the rate."""
    held, second = min(time, hold) - load / rate, rate * (time - hold)
    log_held, log_second = math.log(held) if held > 0 else _NONE, math.log(second) if second > 0 else _NONE
    return math.log(max(min(rate * time, load), 1e-100)), log_held, log_second, math.log(rate)


@inline
def _needed(table: Array, pace: float, test: tuple[float, float, float, float]) -> tuple[float, float, float, int]:
    """log R² at the start, and its slope in `pace` = log(C / τ_s²). Then its slope in the log of one of the
    test's phases, the one that grows with time, and which that is."""
    first, held, second, rate = test
    log_g, by_pace, by_last, last = pace + 2 * first + held, 1.0, 1.0, 1
    if second > _NONE:
        log_ratio, by_v, _ = before_ramp(table, pace + 3 * second - rate, _NONE)
        excess, by_last, last = log_ratio + 2 * (second - first), 0.0, 2
        if excess > 0:  # a piece that bore the hold is still stronger than its load
            p = -math.expm1(-excess)
            log_left, slope = log_reserve(table, excess + math.log(p))
            log_g, share = add_logs(log_g, log_left)
            by_pace, by_last = 1 - share + share * slope / p * by_v, share * slope / p * (2 + 3 * by_v)
    log_ratio, by_v, by_g = before_ramp(table, pace + 3 * first - rate, log_g)
    if held == _NONE and last == 1:
        return 2 * first + log_ratio, by_v, 2 + 3 * by_v, 0
    return 2 * first + log_ratio, by_v + by_g * by_pace, by_g * by_last, last


@kernel
def critical(table: Array, log_c: float, test: tuple[float, float, float, float], guess: float) -> tuple[float, float]:
    """log τ_s of the piece that fails at the end of these `phases`, and how fast it rises with time."""
    log_strength = max(guess, test[0], test[2])
    for _ in range(40):
        needed, by_pace, by_last, last = _needed(table, log_c - 2 * log_strength, test)
        step = (needed / 2 - log_strength) / (1 + by_pace)
        log_strength += step
        if abs(step) < _SETTLED:
            break
    log_hours = test[1] if last == 1 else test[last] - test[3]
    return log_strength, by_last / (2 + 2 * by_pace) * math.exp(-log_hours)


@kernel
def distribution(series: Array, parameters: Array, times: Array, tests: Array, weibull: bool) -> Array:
    out = np.empty((len(parameters), 3, len(times)))
    known = [phases(times[i], tests[i, 0], tests[i, 1], tests[i, 2]) for i in range(len(times))]
    for row in range(len(parameters)):
        c, b, scatter, median = parameters[row, :4]
        table, w = table_for(series, b), 1 / scatter if weibull else scatter
        log_c, log_median = math.log(c), math.log(median)
        log_strength = above = rise = 0.0
        for i in range(len(times)):
            peak = max(known[i][0], known[i][2])
            guess = peak + above  # times mostly come sorted, so each root is a good start for the next
            if i and tests[i, 1] == tests[i - 1, 1] and 0 < rise * (times[i] - times[i - 1]) < 0.03:
                guess = log_strength + rise * (times[i] - times[i - 1])
            log_strength, rise = critical(table, log_c, known[i], guess)
            above = log_strength - peak
            out[row, 0, i], out[row, 1, i], density = law_at((log_strength - log_median) / w, weibull)
            out[row, 2, i] = density * rise / w
    return out


@kernel
def log_strength_for(table: Array, log_c: float, log_stress: float, log_rate: float) -> float:
    """log τ_s of the piece that a ramp breaks at this stress."""
    return critical(table, log_c, (log_stress, _NONE, _NONE, log_rate), _NONE)[0]


@kernel
def from_quantities(series: Array, strength: Array, share: Array, b: Array, hours: float, rate: float) -> Array:
    """C and τ_s of pieces that break at `strength` in a ramp, and that bear `share` of τ_s for `hours`."""
    out = np.empty((2, len(b)))
    for row in range(len(b)):
        table, squared = table_for(series, b[row]), share[row] ** 2
        log_c = log_reserve(table, math.log(1 / squared - 1))[0] - math.log(squared * hours)
        log_strength = log_strength_for(table, log_c, math.log(strength[row]), math.log(rate))
        out[0, row], out[1, row] = math.exp(log_c), math.exp(log_strength)
    return out


@kernel
def share_borne(series: Array, c: Array, b: Array, hours: float) -> Array:
    """The `share` of `from_quantities`, from C."""
    out, sudden = np.empty(len(b)), 600.0  # the log of a rate that loads in no time
    for row in range(len(b)):
        test = 0.0, math.log(hours), _NONE, sudden
        out[row] = math.exp(-critical(table_for(series, b[row]), math.log(c[row]), test, _NONE)[0])
    return out
