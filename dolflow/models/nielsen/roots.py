"""The critical τ_s of each history, in float32 for 16 at a time. Damage depends on φ / τ_s, so one serves every φ.

A history is followed back from its end, to the R² that a new piece needs. Unlike the way forward, that never breaks
off, and is smooth in τ_s. Stresses are over the peak.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.models.nielsen.crack import POLYNOMIAL_AT, POWERS, STRETCH
from dolflow.models.nielsen.segments import Segments
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import exp, log
from dolflow.numerics.lanes import Lanes, absolute, any_lane, fma, load, maximum, minimum, repeat, store

Single = NDArray[np.float32]
_LEAST_MARGIN = 1e-7
_LARGEST = 30.0  # log of a dose over the reserve, beyond which the reserve adds nothing
_SMALL = 0.1  # a rise in log x that needs no correction
_SETTLED = 5e-4  # b times the last two steps, which is about eight times the secant method's error
_NO_SECANT = 8.0  # stands for the step before the first


@inline
def _r(powers: Single, x: Lanes) -> Lanes:
    u, value = x / (x + STRETCH), repeat(powers[POWERS - 1])
    for k in range(POWERS - 2, -1, -1):
        value = fma(value, u, powers[k])
    return value


@inline
def _raised(powers: Single, m: float, x: Lanes, rest: Lanes, growth: Lanes, rise: Lanes) -> Lanes:
    """The margin whose log G is `growth` above that of `x`, from an estimate of its `rise` in log x.

    `rest` is G / x^m at `x`.
    """
    raised = x * exp(rise)
    if any_lane(rise > _SMALL):
        for _ in range(8):
            p, r = raised / (1.0 + raised), _r(powers, raised)
            step = (growth - fma(rise, m, log(p * r / rest))) * r
            rise, raised = rise + step, raised * exp(step)
            if not any_lane(absolute(step) > 0.01):
                break
    return raised


@kernel
def _follow_back(powers: Single, m: float, segments: Segments, groups: NDArray, pace: Single, needed: Single) -> None:
    """Fill `needed` with R² at the start, for these groups. `pace` is log(C / τ_s²).

    A step is three loops over the groups. As one, it would be a chain too long for the processor to overlap.
    """
    count, active, squared, log_dose = len(needed), len(groups), segments.squared, segments.log_dose
    work = np.empty((5, count), np.float32)
    margins, rests, rs, bends, growths = work[0], work[1], work[2], work[3], work[4]
    for group in groups:
        store(needed, group * WIDTH, repeat(1e-30))
    for step in range(segments.steps[groups[0]]):
        while segments.steps[groups[active - 1]] <= step:
            active -= 1
        for k in range(active):
            at = groups[k] * WIDTH
            stress = load(squared, step * count + at)
            x = maximum((load(needed, at) - stress) / stress, _LEAST_MARGIN)
            p, r = x / (1.0 + x), _r(powers, x)
            store(margins, at, x)
            store(rests, at, p * r)
            store(rs, at, r)
            store(bends, at, fma(r, p - (m + 1), 1.0))  # dr / d log x
            store(growths, at, fma(log(x), -m, load(pace, at) + load(log_dose, step * count + at)))
        for k in range(active):
            at = groups[k] * WIDTH
            log_share = load(growths, at)
            share = exp(minimum(log_share, _LARGEST)) / load(rests, at)
            store(growths, at, log(1.0 + share) + maximum(log_share - _LARGEST, 0.0))
        for k in range(active):
            at = groups[k] * WIDTH
            x, growth, stress = load(margins, at), load(growths, at), load(squared, step * count + at)
            rise = growth * load(rs, at) * fma(minimum(growth, m) * 0.5, load(bends, at), 1.0)
            raised = _raised(powers, m, x, load(rests, at), growth, rise)
            store(needed, at, fma(raised - x, stress, maximum(load(needed, at), stress)))


@kernel
def log_strengths(table: Array, log_c: float, segments: Segments) -> Array:
    """log τ_s at which each history just breaks a piece, by the secant method on log τ_s²."""
    b, m, count = table[0], 1 / table[0], len(segments.order)
    powers = table[POLYNOMIAL_AT : POLYNOMIAL_AT + POWERS].astype(np.float32)
    work = np.zeros((4, count), np.float32)
    pace, needed, found, steps = work[0], work[1], work[2], work[3]
    groups, active = np.arange(count // WIDTH), count // WIDTH
    for at in range(0, count, WIDTH):  # as under a constant load, where x^(m + 1) r = C t
        log_x = (load(segments.log_hours, at) + (log_c + math.log(m + 0.5))) / (m + 1)
        store(pace, at, log_c - log(1.0 + exp(log_x)))
    for attempt in range(12):
        _follow_back(powers, m, segments, groups[:active], pace, needed)
        unsettled = 0
        for group in groups[:active]:
            at = group * WIDTH
            now, before = log(load(needed, at)), load(steps, at)
            if attempt:
                slope = (load(found, at) - now) * before / fma(before, before, 1e-12)
            else:
                x, before = maximum(load(needed, at) - 1.0, 0.0), repeat(_NO_SECANT)
                slope = x / (1.0 + x) * _r(powers, x)
            step = (now + load(pace, at) - log_c) / (1.0 + minimum(maximum(slope, 0.0), b))
            store(pace, at, load(pace, at) - step)
            store(found, at, now)
            store(steps, at, step)
            if any_lane(absolute(step * before) * b > _SETTLED):
                groups[unsettled] = group
                unsettled += 1
        active = unsettled
        if not active:
            break
    out = segments.log_peak.copy()
    for place in range(count):
        out[segments.order[place]] += (log_c - pace[place]) / 2
    return out
