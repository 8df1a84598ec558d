"""The Canadian model's failure-time distribution at many times, for the price of a few.

Within each phase of each test, the integral is taken at some of the times, and the logit of the CDF
is interpolated between them by monotone cubics. The density is that curve's own derivative.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dolflow.models.canadian.quadrature import integrate
from dolflow.numerics import Array
from dolflow.numerics.jit import kernel

_NODES = 128
_WIDENING = 1.15  # nodes reach further into the tails than a plain sample would


@cache
def _rule(count: int) -> NDArray[np.float32]:
    """Mirrored Sobol points with weights, adjusted to have exactly the normal's first three moments."""
    from scipy.special import ndtri
    from scipy.stats import qmc

    cells = np.floor(qmc.Sobol(4, rng=np.random.default_rng(0)).random(count // 2) * (count // 2))
    half = ndtri((cells + 0.25 + 0.5 * (cells % 2)) / (count // 2)) * _WIDENING
    scores = np.concatenate([half, -half])
    weights = np.exp(-0.5 * (1 - _WIDENING**-2) * (scores**2).sum(axis=1))
    weights /= weights.sum()
    scores = np.linalg.solve(np.linalg.cholesky(scores.T * weights @ scores), scores.T)
    order = np.argsort(scores[0])  # neighbouring lanes then need about as many iterations
    return np.ascontiguousarray(np.vstack([scores, weights])[:, order], np.float32)


class Quadrature:
    """`spread`, the rough standard deviation of log strength, sets the spacing in ramps."""

    def __init__(self, times: Array, tests: Array, spread: float, effort: int) -> None:
        rate, load, hold = tests.T
        phase = (times > load / rate).astype(int) + (times > hold)
        top = np.minimum(rate * times, load)
        held = np.maximum(np.minimum(times, hold) - load / rate, 0.0)
        again = np.maximum(rate * (times - hold), 0.0)
        self._clock = np.choose(phase, [times, held + 0.003 * top / rate, again / rate])
        self._place = np.log(self._clock)
        spacing = np.array([0.5 * spread, 1.0, 0.2 * spread])[phase] / math.sqrt(effort)
        key = np.column_stack([rate, phase, top * (phase > 0), held * (phase > 1)])
        order = np.lexsort([times, *key.T[::-1]])
        starts = np.r_[True, (np.diff(key[order], axis=0) != 0).any(axis=1)]
        chosen: list[int] = []
        self._before = np.empty(len(times), np.int64)  # each time's knot, or the last one before it
        for i, start, following, end in zip(order, starts, np.roll(order, -1), np.roll(starts, -1), strict=True):
            if start or end or self._place[following] - self._place[chosen[-1]] > spacing[i]:
                chosen.append(i)
            self._before[i] = len(chosen) - 1
        self._chosen = np.array(chosen)
        self._joined = ~np.isin(self._chosen, order[starts])  # to the knot before
        lead = np.r_[0.0, self._clock[chosen[:-1]] * np.diff(self._place[chosen])]
        lead *= self._joined & (phase[chosen] > 0)
        self._knots = np.column_stack([rate[chosen], top[chosen], held[chosen], again[chosen], lead])
        self._rule = _rule(_NODES * effort)

    def __call__(self, parameters: Array) -> Array:
        out = np.empty((len(parameters), 3, len(self._place)))
        for theta, values in zip(parameters, out, strict=True):
            at_knots = integrate(theta, self._knots, self._rule)
            _interpolate(at_knots, self._chosen, self._joined, self._before, self._place, self._clock, values)
        return out


@kernel
def _interpolate(
    at_knots: Array, chosen: NDArray, joined: NDArray, before: NDArray, place: Array, clock: Array, out: Array
) -> None:
    logits, slopes = np.empty(len(chosen)), np.empty(len(chosen))
    for k in range(len(chosen)):
        failed, surviving, density = at_knots[k]
        logits[k] = math.log(failed / surviving)
        slopes[k] = density * clock[chosen[k]] / (failed * surviving)
        if joined[k] and logits[k] - logits[k - 1] < 1e-4:  # too small a rise for float32 to resolve
            rise = (slopes[k] + slopes[k - 1]) / 2 * (place[chosen[k]] - place[chosen[k - 1]])
            logits[k] = logits[k - 1] + min(rise, 2e-4)
    for i in range(len(place)):
        k = before[i]
        logit, slope = logits[k], slopes[k]
        if place[i] > place[chosen[k]]:
            width = place[chosen[k + 1]] - place[chosen[k]]
            t, secant = (place[i] - place[chosen[k]]) / width, (logits[k + 1] - logits[k]) / width
            left, right = min(slopes[k], 2.9 * secant), min(slopes[k + 1], 2.9 * secant)
            square, cube = 3 * secant - 2 * left - right, left + right - 2 * secant
            logit += width * t * (left + t * (square + t * cube))
            slope = left + t * (2 * square + 3 * t * cube)
        odds = math.exp(logit)
        out[0, i], out[1, i] = odds / (1 + odds), 1 / (1 + odds)
        out[2, i] = slope * out[0, i] * out[1, i] / clock[i]
