"""The Canadian model's failure probability given a history, with the score along each line integrated out.

docs/kernels.md derives this, and docs/method.md gives the approximations and their tested bounds.
"""

import math

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.models.base import Theta, reference_rate
from dolflow.models.canadian.lines import EFFECTS, Direction, Lines, direction, lines_of, pieces_at, short_term_strength
from dolflow.models.canadian.parameters import moments
from dolflow.models.canadian.scores import LOWEST, SPAN, failures, scores_for, space, usual_scores
from dolflow.models.canadian.search import CELL, CHUNK, WITH_DOL, Group, critical_log_phi, surely_breaking
from dolflow.models.canadian.tiers import Tiers, tiers_of
from dolflow.models.canadian.tilt import shares_of, tilt
from dolflow.numerics import WIDTH, Array
from dolflow.numerics.jit import inline, kernel
from dolflow.numerics.lane_math import clip, log
from dolflow.numerics.lanes import Lanes, floor, fma, load, maximum, repeat, store
from dolflow.units import STANDARD_RATE

_SHEPPARD = math.sqrt(1 + 0.8 * CELL**2 / 12)  # the grid adds this much scatter to an interpolated score


@inline
def _step(lines: Lines, along: Direction) -> Lanes:
    """Of the roots' grid. Where the c term acts even in a ramp, strength rises more slowly than `along` expects."""
    weakest = short_term_strength(pieces_at(LOWEST, lines), STANDARD_RATE)
    scatter = log(short_term_strength(pieces_at(LOWEST + SPAN, lines), STANDARD_RATE) / weakest) / SPAN
    return maximum(scatter, max(0.1 * along.scatter, 1e-4)) * CELL


@kernel
def _probabilities(
    out: NDArray[np.float32],
    mu: Array,
    sigma: Array,
    effects: NDArray[np.float32],
    tiers: Tiers,
    log_phis: Array,
    rate: float,
) -> None:
    """Into `out`, over (φ, history). `rate` is that of the short-term test, or WITH_DOL."""
    with_dol, sigma0 = rate == WITH_DOL, 1 / (1 + math.exp(-mu[4]))
    along = direction(sigma, (1 + sigma0) / 2 if with_dol else sigma0)  # a lasting load would make it 1
    usual, tier = usual_scores(mu, sigma, along), 0
    scratch, z = np.empty((CHUNK, 3, WIDTH), np.float32), np.zeros((EFFECTS, WIDTH), np.float32)
    roots, spare = space()
    probed = min(2, len(effects) - 1)  # by default, these are the histories that β of 3 to 5 comes from
    group = Group(tiers.segments[probed], tiers.starts, tiers.next_tier[probed], scratch)
    shares, median = shares_of(mu, sigma, along, group, rate), pieces_at(0.0, lines_of(z, mu, sigma, along))
    for index in range(len(effects)):
        own, group = effects[index], Group(tiers.segments[index], tiers.starts, tiers.next_tier[index], scratch)
        dither, weight = load(own, EFFECTS * WIDTH) * 97.0, tilt(own, shares, z)
        lines, tier = lines_of(z, mu, sigma, along), max(tier - 3, 2)
        step = _step(lines, along) if with_dol else repeat(0.0)
        scores = scores_for(lines, STANDARD_RATE if with_dol else min(rate, STANDARD_RATE), usual)
        for k in range(scores.intervals + 1):
            pieces = pieces_at(scores.lowest + k * scores.width, lines)
            root, tier = critical_log_phi(rate, step, dither - floor(dither), pieces, group, tier)
            store(roots, k * WIDTH, root)
        failures(out, index * WIDTH, log_phis, roots, scores, spare, _SHEPPARD if with_dol else 1.0)
        # Weights are 1 only on average. This control variate takes their noise out where nearly every piece fails.
        sure = surely_breaking(median, group) if with_dol else critical_log_phi(rate, step, step, median, group, 0)[0]
        for i, log_phi in enumerate(log_phis):
            place, control = i * out.shape[1] + index * WIDTH, clip((log_phi - sure) * (0.5 / along.scatter), 0.0, 1.0)
            store(out, place, fma(load(out, place) - control, weight, control))


def conditional(theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> NDArray[np.float32]:
    """The values carry importance weights, so only their mean over histories is a probability."""
    out = np.empty((2, len(phis), len(stress)), np.float32)
    effects = others[:, : EFFECTS + 1].reshape(-1, WIDTH, EFFECTS + 1).swapaxes(1, 2).copy()  # the last is the dither
    arguments = (*moments(theta), effects, tiers_of(stress), np.log(phis))
    _probabilities(out[0], *arguments, WITH_DOL)
    _probabilities(out[1], *arguments, reference_rate(theta))
    return out
