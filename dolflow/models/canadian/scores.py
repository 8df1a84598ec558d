"""The critical score at any φ, by parabolas through the critical φ of a few scores."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dolflow.models.canadian.lines import Direction, Lines, ramp_without_growth
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import clip, normal_cdf
from dolflow.numerics.lanes import any_lane, fma, load, maximum, minimum, repeat, store


class Scores(NamedTuple):
    """Those at which roots are found."""

    lowest: float
    width: float
    intervals: int


LOWEST, SPAN = -6.0, 8.0
_KNEE = Scores(-9.0, 0.25, 56)  # strength all but stops rising with the score once the c term acts in a ramp


@inline
def usual_scores(mu: Array, sigma: Array, along: Direction) -> Scores:
    """The curve bends as σ0 changes along a line, and as (c x)^n does."""
    logit, growth = sigma[4] * along.sigma0, math.exp(mu[3] + sigma[3]) * sigma[0] * along.a
    intervals = max(2, math.ceil(min(SPAN * max(2.5 * logit, growth), 16.0)))
    return Scores(LOWEST, SPAN / intervals, intervals)


@inline
def scores_for(lines: Lines, rate: float, usual: Scores) -> Scores:
    strong = lines.log_a + 3 * lines.log_a_slope
    return _KNEE if any_lane(ramp_without_growth(strong, lines.b, lines.n, lines.n_log_c, rate)[1] > 0.1) else usual


@kernel
def failures(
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
def space() -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """For the `roots` and `spare` of `failures`."""
    return np.empty((_KNEE.intervals + 1, WIDTH), np.float32), np.empty((_KNEE.intervals, 2, WIDTH), np.float32)
