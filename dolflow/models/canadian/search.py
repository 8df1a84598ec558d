"""The φ at which a history just breaks a Canadian piece, for 16 histories and their pieces at a time."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dolflow.models.canadian.lines import Pieces, short_term_strength
from dolflow.numerics import WIDTH
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import LN2, LOG2_E, exp, log, rough_exp2, rough_log2
from dolflow.numerics.lanes import Lanes, any_lane, floor, fma, load, maximum, minimum, repeat, store, where

CELL = 0.08  # width of a root's grid cell, in standard deviations of log strength
WITH_DOL = 0.0  # in place of the rate of a short-term test
CHUNK = 32  # segments taken through each step together
_TINY = 1e-20


class Group(NamedTuple):
    """One group of `Tiers`, and scratch space over (CHUNK, 3, lane)."""

    segments: NDArray[np.float32]
    starts: NDArray[np.int64]
    next_tier: NDArray[np.float32]
    scratch: NDArray[np.float32]


@inline
def _peak(group: Group) -> Lanes:
    return maximum(load(group.segments, 0), _TINY)


@inline
def surely_breaking(pieces: Pieces, group: Group) -> Lanes:
    """The ln φ at which the peak alone gives α = 1, without the c term."""
    x = exp(0.0 - pieces.log_a - log(maximum(load(group.segments, WIDTH), _TINY)) / pieces.b)
    return log((pieces.threshold + x) / _peak(group))


@inline
def _kept_share(y: Lanes) -> Lanes:
    """(1 − e^−y) / y, to 0.16%."""
    return fma(fma(y, 0.0992951, 0.264834), y, 1.0) / fma(fma(fma(y, 0.0992951, 0.275208), y, 0.780623), y, 1.0)


@inline
def _damage(phi: Lanes, threshold: Lanes, pieces: Pieces, group: Group, tier: int) -> tuple[Lanes, Lanes]:
    """α from one tier, and the log2 of all its growth.

    It is summed backwards in time, so that each segment's share carries the growth that follows it.
    Three short loops overlap better in the processor than one long one, and fit AVX2's registers.
    """
    segments, scratch = group.segments, group.scratch
    log2_a, n_log2_c = pieces.log_a * LOG2_E, pieces.n_log_c * LOG2_E
    alpha, growth = repeat(0.0), repeat(0.0)
    for first in range(group.starts[tier], group.starts[tier + 1], CHUNK):
        count = min(CHUNK, group.starts[tier + 1] - first)
        for j in range(count):
            x = phi * load(segments, (first + j) * 2 * WIDTH) - threshold
            store(scratch, j * 3 * WIDTH, rough_log2(maximum(x, _TINY)))
            store(scratch, (j * 3 + 1) * WIDTH, where(x > _TINY, load(segments, ((first + j) * 2 + 1) * WIDTH), 0.0))
        for j in range(count):
            log2_x, hours = load(scratch, j * 3 * WIDTH), load(scratch, (j * 3 + 1) * WIDTH)
            y = minimum(rough_exp2(fma(pieces.n, log2_x, n_log2_c)) * hours, 1e6)
            growth = fma(y, LOG2_E, growth)
            store(scratch, j * 3 * WIDTH, fma(pieces.b, log2_x + log2_a, growth))
            store(scratch, (j * 3 + 2) * WIDTH, y)
        for j in range(count):
            hours = load(scratch, (j * 3 + 1) * WIDTH) * _kept_share(load(scratch, (j * 3 + 2) * WIDTH))
            alpha = fma(rough_exp2(load(scratch, j * 3 * WIDTH)), hours, alpha)
    return alpha, growth


@inline
def _most_damage(
    alpha: Lanes, growth: Lanes, phi: Lanes, threshold: Lanes, pieces: Pieces, group: Group, tier: int
) -> Lanes:
    """A bound on α from the whole history: as if all that the tier leaves out were at its top, and did its worst."""
    hours = repeat(0.0)
    for later in range(tier, len(group.starts) - 2):
        above = phi * load(group.next_tier, later * 2 * WIDTH) > threshold
        hours = hours + where(above, load(group.next_tier, (later * 2 + 1) * WIDTH), 0.0)
    log_x = log(maximum(phi * load(group.next_tier, tier * 2 * WIDTH) - threshold, _TINY))
    alpha = minimum(fma(exp(fma(pieces.b, pieces.log_a + log_x, growth * LN2)), hours, alpha), 2.0)
    further = exp(fma(pieces.n, log_x, pieces.n_log_c)) * hours
    return where(further > 60.0, 2.0, alpha * exp(further))  # exp saturates there


@kernel
def critical_log_phi(
    rate: float, step: Lanes, dither: Lanes, pieces: Pieces, group: Group, tier: int
) -> tuple[Lanes, int]:
    """The root, and the tier that it needed. `tier` is only where to begin.

    Damage jumps where a sustained load meets the threshold, so with DOL this is a bisection, and gives the middle of
    a cell of the grid step × (whole numbers + dither). A `dither` from 0 to 1 makes that right on average.
    """
    if rate != WITH_DOL:
        return log(short_term_strength(pieces, rate) / _peak(group)), tier
    whole = floor(log(pieces.threshold / _peak(group)) / step - dither)
    broken = floor(surely_breaking(pieces, group) / step - dither) + 1.0
    for _ in range(40):
        searching = broken - whole > 1.0
        if not any_lane(searching):
            break
        probe = floor((broken + whole) * 0.5)
        phi, threshold = exp((probe + dither) * step), where(searching, pieces.threshold, math.inf)
        complete = 0  # the first tier that holds every segment above a threshold
        while any_lane(phi * load(group.next_tier, complete * 2 * WIDTH) > threshold):
            complete += 1
        while True:
            used = min(tier, complete)
            alpha, growth = _damage(phi, threshold, pieces, group, used)
            if used == complete:
                break
            most = _most_damage(alpha, growth, phi, threshold, pieces, group, used)
            if not any_lane(where(alpha > 1.0, 0.0, most) > 1.0):
                break
            tier = used + 2
        broken = where(searching, where(alpha > 1.0, probe, broken), broken)
        whole = where(searching, where(alpha > 1.0, whole, probe), whole)
    return (whole + dither + 0.5) * step, tier
