"""The share of pieces that a test has broken by a time, as a normal score, and how fast that rises.

The first effect is integrated out by its critical value, and the others over Sobol nodes. The rise is the
difference between the roots just before and just after the time.
"""

from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from dolflow.histories import Histories
from dolflow.models.base import DamageModel, Theta
from dolflow.models.general.roots import SCORE_LIMIT, bisect
from dolflow.models.general.staircase import fineness, staircases
from dolflow.numerics import Array

_APART = np.array([2e-3, 2e-2, 1e-3])  # by phase: the share of the elapsed time on either side of it
_FIRST, _LAST = 24, 48  # rounds of bisection: for all roots, and at most for those that lie close together
_RESOLVED = 200  # the last step of bisection, in the difference between two roots
_NODES = 16
_MOST_ROWS = 8192  # in one call of `fails`


@cache
def nodes(effects: int, effort: float) -> Array:
    """Equally likely pieces, with a first effect of 0. The others have exact means and covariances."""
    if effects == 1:
        return np.zeros((1, 1))
    from scipy.stats import qmc

    count = _NODES * max(effort, 1) * (1 if effects <= 3 else 2)
    half = ndtri(qmc.Sobol(effects - 1, rng=np.random.default_rng(0)).random_base2(round(np.log2(count / 2))))
    half = np.linalg.solve(np.linalg.cholesky(half.T @ half / len(half)), half.T).T
    return np.column_stack([np.zeros(2 * len(half)), np.vstack([half, -half])])


def scores(
    model: DamageModel, theta: Theta, tests: Array, phase: np.ndarray, elapsed: Array, effort: float
) -> tuple[Array, Array]:
    """Φ⁻¹ of the share failed, and its rise per hour, `elapsed` hours into the `phase` of each test."""
    pieces, apart = nodes(model.effects, effort), _APART[phase] * elapsed / fineness(effort)
    roots = np.empty((len(tests), len(pieces), 2))
    batch = max(_MOST_ROWS // (2 * len(pieces)), 1)
    for start in range(0, len(tests), batch):
        rows = np.arange(start, min(start + batch, len(tests))).repeat(2 * len(pieces))
        sides = np.resize([-1.0, 1.0], len(rows))
        stress = staircases(tests[rows], phase[rows], elapsed[rows] + sides * apart[rows], effort)
        paired = np.resize(pieces.repeat(2, axis=0), (len(rows), model.effects))
        roots[start : start + batch] = _pairs(model, theta, paired, stress, effort).reshape(-1, len(pieces), 2)
    each, rise = roots.mean(axis=2), np.maximum(roots[..., 1] - roots[..., 0], 0.0) / (2 * apart[:, None])
    if len(pieces) == 1:
        return each[:, 0], rise[:, 0]
    below, above = ndtr(each).mean(axis=1), ndtr(-each).mean(axis=1)
    score = np.where(below < 0.5, ndtri(below), -ndtri(above))
    return score, (rise * np.exp((score[:, None] ** 2 - each**2) / 2)).mean(axis=1)


def _pairs(model: DamageModel, theta: Theta, pieces: Array, stress: Histories, effort: float) -> Array:
    """The roots of histories that come in pairs, each found well enough to tell it from the other."""
    roots, done = bisect(model, theta, pieces, stress, range(_FIRST)), _FIRST
    while done < _LAST:
        step, before, after = SCORE_LIMIT / 2.0**done, roots[::2], roots[1::2]
        close = (abs(after - before) < _RESOLVED * fineness(effort) * step) & (abs(before) < SCORE_LIMIT - 0.01)
        if not len(rows := np.flatnonzero(close.repeat(2))):
            break
        some = pieces[rows]
        roots[rows] = bisect(model, theta, some, stress.take(rows), range(done, done + 6))
        pieces[rows], done = some, done + 6
    return roots
