"""The Canadian model's failure probability given a history, with the score along each line integrated out.

The critical φ is found for a few scores, and parabolas through those give the critical score at any φ.
docs/kernels.md derives this, and docs/method.md gives the approximations and their tested bounds.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.models.base import Theta, reference_rate
from dolflow.models.canadian.lines import (
    EFFECTS,
    Direction,
    Lines,
    direction,
    lines_of,
    pieces_at,
    ramp_without_growth,
    short_term_strength,
)
from dolflow.models.canadian.parameters import moments
from dolflow.models.canadian.search import CELL, CHUNK, Group, critical_log_phi, peak_of, surely_breaking
from dolflow.models.canadian.tiers import Tiers, tiers_of
from dolflow.models.canadian.tilt import shares_of, tilt
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import clip, log, normal_cdf
from dolflow.numerics.lanes import Lanes, any_lane, floor, fma, load, maximum, minimum, repeat, store
from dolflow.units import STANDARD_RATE

_SHEPPARD = math.sqrt(1 + 0.8 * CELL**2 / 12)  # the grid adds this much scatter to an interpolated score


class Scores(NamedTuple):
    """Those at which roots are found."""

    lowest: float
    width: float
    intervals: int


_LOWEST, _SPAN = -6.0, 8.0
_KNEE = Scores(-9.0, 0.25, 56)  # strength all but stops rising with the score once the c term acts in a ramp


@inline
def _usual_scores(mu: Array, sigma: Array, along: Direction) -> Scores:
    """The curve bends as σ0 changes along a line, and as (c x)^n does."""
    logit, growth = sigma[4] * along.sigma0, math.exp(mu[3] + sigma[3]) * sigma[0] * along.a
    intervals = max(2, math.ceil(min(_SPAN * max(2.5 * logit, growth), 16.0)))
    return Scores(_LOWEST, _SPAN / intervals, intervals)


@inline
def _has_knee(lines: Lines, rate: float) -> bool:
    return any_lane(
        ramp_without_growth(lines.log_a + 3 * lines.log_a_slope, lines.b, lines.n, lines.n_log_c, rate)[1] > 0.1
    )


@kernel
def _failures(
    out: NDArray[np.float32],
    column: int,
    log_phis: Array,
    roots: NDArray[np.float32],
    scores: Scores,
    spare: NDArray[np.float32],
    scale: float,
) -> None:
    """Φ(scale × critical score) at each φ, into 16 columns. `roots` has the critical ln φ over (score, lane)."""
    intervals = scores.intervals
    for k in range(intervals):  # `spare` gets each interval's slope and bend
        store(spare, 2 * k * WIDTH, 1.0 / maximum(load(roots, (k + 1) * WIDTH) - load(roots, k * WIDTH), 1e-6))
    before = repeat(0.0)
    for k in range(intervals):
        slope, after = load(spare, 2 * k * WIDTH), before
        if k < intervals - 1:  # the second divided difference
            following = load(spare, 2 * (k + 1) * WIDTH)
            after = (following - slope) * slope * following / (slope + following)
        bend = (after if k == 0 else (before + after) * 0.5) / (slope * slope)
        store(spare, (2 * k + 1) * WIDTH, clip(bend, -0.8, 0.8))  # so that the score always rises
        before = after
    first, last = load(roots, 0), load(roots, intervals * WIDTH)
    below = load(spare, 0) * (1.0 - load(spare, WIDTH))
    above = load(spare, (2 * intervals - 2) * WIDTH) * (1.0 + load(spare, (2 * intervals - 1) * WIDTH))
    for i, log_phi in enumerate(log_phis):
        passed = fma(minimum(log_phi - first, 0.0), below, maximum(log_phi - last, 0.0) * above)
        for k in range(intervals):
            s = clip((log_phi - load(roots, k * WIDTH)) * load(spare, 2 * k * WIDTH), 0.0, 1.0)
            passed = fma(s, fma(s - 1.0, load(spare, (2 * k + 1) * WIDTH), 1.0), passed)
        store(out, i * out.shape[1] + column, normal_cdf(fma(passed, scale * scores.width, scale * scores.lowest)))


@inline
def _space() -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """For the `roots` and `spare` of `_failures`."""
    return np.empty((_KNEE.intervals + 1, WIDTH), np.float32), np.empty((_KNEE.intervals, 2, WIDTH), np.float32)


@inline
def _step(lines: Lines, along: Direction) -> Lanes:
    """Of the roots' grid. Where the c term acts even in a ramp, strength rises more slowly than `along` expects."""
    weakest = short_term_strength(pieces_at(_LOWEST, lines), STANDARD_RATE)
    scatter = log(short_term_strength(pieces_at(_LOWEST + _SPAN, lines), STANDARD_RATE) / weakest) / _SPAN
    return maximum(scatter, max(0.1 * along.scatter, 1e-4)) * CELL


@kernel
def _with_dol(
    out: NDArray[np.float32], mu: Array, sigma: Array, effects: NDArray[np.float32], tiers: Tiers, log_phis: Array
) -> None:
    along = direction(sigma, 1 - 0.5 / (1 + math.exp(mu[4])))  # between σ0, for a ramp, and 1, for a lasting load
    usual, tier = _usual_scores(mu, sigma, along), 0
    scratch, z = np.empty((CHUNK, 3, WIDTH), np.float32), np.zeros((EFFECTS, WIDTH), np.float32)
    roots, spare = _space()
    probed = min(2, len(effects) - 1)  # by default, these are the histories that β of 3 to 5 comes from
    shares = shares_of(mu, sigma, along, Group(tiers.segments[probed], tiers.starts, tiers.next_tier[probed], scratch))
    median = pieces_at(0.0, lines_of(z, mu, sigma, along))
    for index in range(len(effects)):
        own, group = effects[index], Group(tiers.segments[index], tiers.starts, tiers.next_tier[index], scratch)
        dither, weight = load(own, EFFECTS * WIDTH) * 97.0, tilt(own, shares, z)
        lines, tier = lines_of(z, mu, sigma, along), max(tier - 3, 2)
        step, scores = _step(lines, along), _KNEE if _has_knee(lines, STANDARD_RATE) else usual
        for k in range(scores.intervals + 1):
            pieces = pieces_at(scores.lowest + k * scores.width, lines)
            root, tier = critical_log_phi(step, dither - floor(dither), pieces, group, tier)
            store(roots, k * WIDTH, root)
        _failures(out, index * WIDTH, log_phis, roots, scores, spare, _SHEPPARD)
        # Weights are 1 only on average. This control variate takes their noise out where nearly every piece fails.
        sure = surely_breaking(median, group)
        for i, log_phi in enumerate(log_phis):
            place, control = i * out.shape[1] + index * WIDTH, clip((log_phi - sure) * (0.5 / along.scatter), 0.0, 1.0)
            store(out, place, fma(load(out, place) - control, weight, control))


@kernel
def _without_dol(
    out: NDArray[np.float32],
    mu: Array,
    sigma: Array,
    effects: NDArray[np.float32],
    tiers: Tiers,
    log_phis: Array,
    rate: float,
) -> None:
    along = direction(sigma, 1 / (1 + math.exp(-mu[4])))
    usual = _usual_scores(mu, sigma, along)
    roots, spare = _space()
    for index in range(len(effects)):
        lines, peak = lines_of(effects[index], mu, sigma, along), peak_of(tiers.segments[index])
        scores = _KNEE if _has_knee(lines, min(rate, STANDARD_RATE)) else usual
        for k in range(scores.intervals + 1):
            strength = short_term_strength(pieces_at(scores.lowest + k * scores.width, lines), rate)
            store(roots, k * WIDTH, log(strength / peak))
        _failures(out, index * WIDTH, log_phis, roots, scores, spare, 1.0)


def conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> NDArray[np.float32]:
    """The values with DOL carry importance weights, so only their mean over histories is a probability."""
    out = np.empty((2, len(phis), len(stress)), np.float32)
    (mu, sigma), tiers, log_phis = moments(theta), tiers_of(stress), np.log(phis)
    effects = others[:, : EFFECTS + 1].reshape(-1, WIDTH, EFFECTS + 1).swapaxes(1, 2).copy()  # the last is the dither
    _with_dol(out[0], mu, sigma, effects, tiers, log_phis)
    _without_dol(out[1], mu, sigma, effects, tiers, log_phis, reference_rate(theta))
    return out
