"""The Canadian model's failure-time distribution at many times, for the price of a few.

Within each phase of each test, the integral is taken at some of the times, and the logit of the CDF
is interpolated between them by monotone cubics. The density is that curve's own derivative.
Where pieces have their own rates, loads or holds, the logit is a blend of those of a few nominal tests.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from dolflow.models.canadian.blend import blend
from dolflow.models.canadian.curves import curves_of, interpolate
from dolflow.models.canadian.quadrature import integrate
from dolflow.numerics import WIDTH, Array

_NODES, _ROUGH_NODES = 128, 32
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


def _choose(key: Array, place: Array, spacing: Array) -> tuple[NDArray, NDArray, NDArray]:
    """The times that are knots, whether each is joined to the one before, and each time's knot or the last before."""
    order = np.lexsort([place, *key.T[::-1]])
    starts = np.r_[True, (np.diff(key[order], axis=0) != 0).any(axis=1)]
    chosen: list[int] = []
    before = np.empty(len(place), np.int64)
    for i, start, following, end in zip(order, starts, np.roll(order, -1), np.roll(starts, -1), strict=True):
        if start or end or place[following] - place[chosen[-1]] > spacing[i]:
            chosen.append(i)
        before[i] = len(chosen) - 1
    return np.array(chosen), ~np.isin(chosen, order[starts]), before


class Quadrature:
    """`spread`, the rough standard deviation of log strength, sets the spacing in ramps and between loads.

    Without ramps it is only a guess, so parameters that scatter far less get loads that lie closer together.
    """

    def __init__(self, times: Array, tests: Array, spread: float, effort: float) -> None:
        self._count, self._spread = len(times), spread
        self._table = cache(lambda halvings: _Table(times, tests, spread, spread / 2**halvings, effort))

    def __call__(self, parameters: Array) -> Array:
        out = np.empty((len(parameters), 3, self._count))
        for theta, values in zip(parameters, out, strict=True):
            own = math.hypot(theta[1], theta[9] / (1 + math.exp(-theta[8])))  # from σ_a, σ_σ0 and μ_σ0
            self._table(sum(own < self._spread * share for share in (0.6, 0.3, 0.15))).fill(theta, values)
        return out


class _Table:
    """Where to integrate, and how to get from those knots to every time."""

    def __init__(self, times: Array, tests: Array, spread: float, load_spread: float, effort: float) -> None:
        rate, load, hold = tests.T
        phase = (times > load / rate).astype(int) + (times > hold)
        top = np.minimum(rate * times, load)
        held = np.maximum(np.minimum(times, hold) - load / rate, 0.0)
        second_top = np.maximum(rate * (times - hold), 0.0)
        settings = np.column_stack([rate, top * (phase > 0), held * (phase > 1)])
        nominal, rough, self._weights = blend(settings, load_spread, effort)
        base_rate, base_top, base_held = nominal[:, 0].T
        # Times line up across a band by stress in a ramp, hours in a hold, and stress over load in a second ramp.
        self._clock = np.choose(phase, [times, held + 0.003 * base_top / base_rate, second_top / rate])
        aligned = self._clock * np.choose(phase, [rate / base_rate, 1.0, rate / base_rate * (base_top / top)])
        self._place = np.log(aligned)
        spacing = np.array([0.5 * spread, 1.0, 0.2 * spread])[phase] / math.sqrt(effort)
        key = np.column_stack([base_rate, phase, base_top, base_held])
        chosen, self._joined, self._before = _choose(key, self._place, spacing)
        self._places = self._place[chosen]
        lead = np.r_[0.0, aligned[chosen[:-1]] * np.diff(self._places)] * (self._joined & (phase[chosen] > 0))
        # Each curve's knots lie together, since one root is the start for the next. Rough curves come last.
        present = ~np.isnan(nominal[chosen, :, 0].T)
        is_rough, curve, knot = np.nonzero([present & ~rough[chosen].T, rough[chosen].T])
        i = chosen[knot]
        rates, tops, helds = nominal[i, curve].T
        tops, helds = np.where(phase[i] > 0, tops, top[i]), np.where(phase[i] > 1, helds, held[i])
        second_tops = second_top[i] * (tops / top[i])
        self._cells = np.column_stack([knot, curve])
        self._clocks = np.choose(phase[i], [times[i] * (rate[i] / rates), self._clock[i], second_tops / rates])
        rows, nodes = np.column_stack([rates, tops, helds, second_tops, lead[knot]]), (_NODES, _ROUGH_NODES)
        self._parts = [(rows[is_rough == k], _rule(max(round(nodes[k] * effort), WIDTH))) for k in np.unique(is_rough)]

    def fill(self, theta: Array, out: Array) -> None:
        at_knots = np.concatenate([integrate(theta, knots, rule) for knots, rule in self._parts])
        curves = curves_of(at_knots, self._clocks, self._cells, self._joined, self._places, self._weights.shape[1])
        interpolate(curves, self._places, self._weights, self._before, self._place, self._clock, out)
