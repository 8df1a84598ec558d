"""The critical τ_s of each history, in float32 for 16 at a time. Damage depends on φ / τ_s, so one serves every φ.

A history is followed back from its end, to the R² that a new piece needs. Unlike the way forward, that never breaks
off, and is smooth in τ_s. Stresses are over the peak, m is 1/b, and logs are to base 2.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.models.nielsen.crack import POLYNOMIAL_AT, RAMP_AT, STRETCH
from dolflow.models.nielsen.segments import Segments
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import LN2, LOG2_E, clip, exp, log, rough_exp2, rough_log2
from dolflow.numerics.lanes import Lanes, absolute, any_lane, fma, load, maximum, minimum, repeat, store, where

Single = NDArray[np.float32]
Powers = tuple[np.float32, ...]
_LEAST_MARGIN = 1e-7
_LARGEST = 45.0  # log of a dose over x^m, beyond which the reserve adds nothing to it
_SMALL = 0.25  # a rise in log x that needs no correction
_SETTLED = 2e-3  # b times the square of Newton's step, which is over ten times the error that it leaves


@inline
def _powers(table: Array) -> Powers:
    """As a tuple, which stays in registers."""
    c = table[POLYNOMIAL_AT:RAMP_AT].astype(np.float32)
    return c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], c[8]


@inline
def _r(c: Powers, x: Lanes) -> Lanes:
    u = x / (x + STRETCH)
    square = u * u
    odd = fma(fma(fma(square, c[7], c[5]), square, c[3]), square, c[1])
    return fma(odd, u, fma(fma(fma(fma(square, c[8], c[6]), square, c[4]), square, c[2]), square, c[0]))


@inline
def _corrected(c: Powers, m: float, x: Lanes, rest: Lanes, growth: Lanes, rise: Lanes) -> tuple[Lanes, Lanes]:
    """Newton's method for the margin whose log G is `growth` above that of `x`, from an estimate of its `rise` in
    log x. `rest` is G / x^m at `x`, and is also returned for the new margin."""
    for _ in range(8):
        raised = x * exp(rise * LN2)
        r = _r(c, raised)
        new_rest = raised / (1.0 + raised) * r
        step = (growth - fma(rise, m, rough_log2(new_rest / rest))) * r
        rise = rise + step
        if not any_lane(absolute(step) > 0.015):
            break
    return raised * fma(fma(step, LN2 * LN2 / 2, LN2), step, 1.0), new_rest


@kernel
def _follow_back(c: Powers, m: float, segments: Segments, groups: NDArray, pace: Single, out: Single) -> None:
    """For these groups, R² at the start, and the slope of its log in `pace`, which is log(C / τ_s²).

    A step is three loops over the groups. As one, it would be a chain too long for the processor to overlap.
    """
    count, active, steps, squared, log_dose = (
        len(pace),
        len(groups),
        segments.steps,
        segments.squared,
        segments.log_dose,
    )
    work = np.empty((6, count), np.float32)
    margins, rests, rs, bends, growths, log_slopes = work[0], work[1], work[2], work[3], work[4], work[5]
    needed, slopes = out[0], out[1]
    for group in groups:
        store(needed, group * WIDTH, repeat(0.0))
    for step in range(steps[groups[0]]):
        while steps[groups[active - 1]] <= step:
            active -= 1
        for k in range(active):
            at = groups[k] * WIDTH
            stress = load(squared, step * count + at)
            x = maximum((load(needed, at) - stress) / stress, _LEAST_MARGIN)
            p, r = x / (1.0 + x), _r(c, x)
            store(margins, at, x)
            store(rests, at, p * r)
            store(rs, at, r)
            store(bends, at, fma(r, p - (m + 1), 1.0))  # dr / d ln x
            store(growths, at, fma(rough_log2(x), -m, load(pace, at) + load(log_dose, step * count + at)))
        for k in range(active):
            at = groups[k] * WIDTH
            log_dose_over, rest = load(growths, at), load(rests, at)
            factor = 1.0 + rough_exp2(minimum(log_dose_over, _LARGEST)) / rest  # by which G grows
            store(growths, at, rough_log2(factor) + maximum(log_dose_over - _LARGEST, 0.0))
            slope = where(load(margins, at) > _LEAST_MARGIN, load(slopes, at), 0.0)
            store(log_slopes, at, 1.0 + (slope - rest) / (rest * factor))  # the slope of the new log G
        for k in range(active):
            at = groups[k] * WIDTH
            x, rest, growth = load(margins, at), load(rests, at), load(growths, at)
            rise = growth * load(rs, at) * fma(minimum(growth, m) * (LN2 / 2), load(bends, at), 1.0)
            if any_lane(rise > _SMALL):
                raised, rest = _corrected(c, m, x, rest, growth, rise)
            else:
                raised, rest = x * rough_exp2(rise), rest * rough_exp2(fma(rise, -m, growth))
            stress = load(squared, step * count + at)
            store(needed, at, fma(raised - x, stress, maximum(load(needed, at), stress)))
            store(slopes, at, load(log_slopes, at) * rest)


@kernel
def solve(table: Array, log_c: float, segments: Segments, start: Single) -> tuple[Single, Array]:
    """The log of the hours at each history's peak that do what it does, and its critical ln τ_s.

    `start` is a guess of the first. Under a constant load, a piece lasts for x^(m + 1) r / C hours.
    """
    b, m, c, count = table[0], 1 / table[0], _powers(table), len(start)
    log_c *= LOG2_E
    pace, hours, back = np.empty(count, np.float32), np.empty(count, np.float32), np.ones((2, count), np.float32)
    groups, active = np.arange(count // WIDTH), count // WIDTH
    for at in range(0, count, WIDTH):
        x = repeat(1.0)
        for _ in range(2):
            x = rough_exp2((load(start, at) + log_c - rough_log2(_r(c, x))) / (m + 1))
        store(pace, at, log_c - rough_log2(1.0 + x))
    for _ in range(12):
        _follow_back(c, m, segments, groups[:active], pace, back)
        unsettled = 0
        for group in groups[:active]:
            at = group * WIDTH
            needed, slope = maximum(load(back, at), 1.0), clip(load(back, count + at), 0.0, b)
            step = (fma(log(needed), LOG2_E, load(pace, at)) - log_c) / (1.0 + slope)
            store(pace, at, load(pace, at) - step)
            if any_lane(step * step * b > _SETTLED):
                groups[unsettled] = group
                unsettled += 1
        active = unsettled
        if not active:
            break
    for at in range(0, count, WIDTH):
        x = maximum(exp((log_c - load(pace, at)) * LN2) - 1.0, _LEAST_MARGIN)
        store(hours, at, fma(rough_log2(x), m + 1, rough_log2(_r(c, x)) - log_c))
    log_strength = segments.log_peak.copy()
    for place in range(count):
        log_strength[segments.order[place]] += (log_c - pace[place]) * (math.log(2.0) / 2)
    return hours, log_strength
