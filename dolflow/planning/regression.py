"""How far an experiment's result would leave each draw's values from their estimate.

Experiments are simulated from every draw, and summarised by the roots of their counts of failures in cells of time.
The values are regressed on those summaries, and each experiment is predicted from other draws than its own. No
estimate has a smaller mean squared error than the posterior mean, so that error bounds the expected posterior
variance from above.

The regression widens each draw into a normal cloud, and shrinks the clouds so that together they keep the draws' mean
and covariance. A width of 1 is linear regression. A width of 0 would be plain importance weights, which collapse.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import gammaln, softmax

from dolflow.numerics import Array

FOLDS = 10
_WIDTHS = (1.0, 0.6, 0.3)
_LEAST_COUNT = 2.0  # that some model expects of a cell; smaller ones are joined
_LEAST_NOISE = 0.1  # a normal law would otherwise take one unexpected failure for proof
_LEAST_SIGNAL = 1e-3  # variance between draws, over that of the noise, in a direction that is used
_CACHED = 30_000  # weights that are held at once
_SHIFT = 3 / 8  # Anscombe's, which steadies the variance of a count's root


class Summaries(NamedTuple):
    """Of one model's draws."""

    mean: Array  # over (draw, summary)
    noise: Array  # their variances, over (draw, summary)
    simulated: Array  # over (repeat, draw, summary)


class Losses(NamedTuple):
    """Mean squared errors, over all models' draws."""

    within: Array  # of the estimate by the draw's own model, over (draw, value)
    between: Array  # from that estimate to the average's, over (weighting, draw, value)


def summarise(
    cells: Sequence[Sequence[Array]], pieces: Sequence[int], repeats: Sequence[int], rng: np.random.Generator
) -> list[Summaries]:
    """By model. `cells` has, by group and model, the chance of each outcome over (draw, cell)."""
    joined = [_joined(group, count) for group, count in zip(cells, pieces, strict=True)]
    found = []
    for times, chances in zip(repeats, zip(*joined, strict=True), strict=True):
        groups = list(zip(pieces, chances, strict=True))
        expected = np.hstack([count * p for count, p in groups])
        counts = np.concatenate([rng.multinomial(count, p, (times, len(p))) for count, p in groups], axis=2)
        grid, bias, variance = _roots()
        mean = np.sqrt(expected + _SHIFT) + np.interp(expected, grid, bias, right=0.0)
        found.append(Summaries(mean, np.interp(expected, grid, variance), np.sqrt(counts + _SHIFT)))
    return found


def _joined(chances: Sequence[Array], pieces: int) -> list[Array]:
    starts, total = [0], np.zeros(len(chances))
    for index, expected in enumerate(pieces * np.array([p.mean(axis=0) for p in chances]).T):
        if total.max() >= _LEAST_COUNT:
            starts.append(index)
            total[:] = 0
        total += expected
    if total.max() < _LEAST_COUNT and len(starts) > 2:
        starts.pop()
    return [np.minimum(np.add.reduceat(p, starts, axis=1), 1.0) for p in chances]


@cache
def _roots() -> tuple[Array, Array, Array]:
    """Means of Poisson counts, and the bias and variance of those counts' roots."""
    means, counts = np.geomspace(1e-3, 1000, 120), np.arange(1300)
    chances = np.exp(np.log(means)[:, None] * counts - means[:, None] - gammaln(counts + 1))
    root = chances @ np.sqrt(counts + _SHIFT)
    return means, root - np.sqrt(means + _SHIFT), means + _SHIFT - root**2


def losses(summaries: Sequence[Summaries], values: Sequence[Array], weightings: Array) -> Losses:
    """`values` are by model over (draw, value), and `weightings` over (weighting, model)."""
    sizes = [len(each) for each in values]
    first = np.cumsum([0, *sizes])
    seen = np.vstack([each.simulated.reshape(-1, each.mean.shape[1]) for each in summaries])
    draw = np.concatenate([np.tile(np.arange(sizes[m]), len(s.simulated)) + first[m] for m, s in enumerate(summaries)])
    model = np.searchsorted(first, draw, "right") - 1
    folds = np.concatenate([np.arange(size) * FOLDS // size for size in sizes])  # runs, since a chain's draws are alike
    truth, fold = np.vstack(values)[draw], folds[draw]
    estimates, evidence = np.empty((len(values), *truth.shape)), np.empty((len(values), len(seen)))
    for m, (own, value) in enumerate(zip(summaries, values, strict=True)):
        by_width = np.empty((len(_WIDTHS), *truth.shape))
        for k in range(FOLDS):
            others, tested = folds[first[m] : first[m + 1]] != k, fold == k
            by_width[:, tested], evidence[m, tested] = _predict(
                own.mean[others], own.noise[others], value[others], seen[tested]
            )
        for k in range(FOLDS):
            others, tested = (model == m) & (fold != k), fold == k
            for column in range(truth.shape[1]):
                blend = _blend(by_width[:, others, column] - truth[others, column])
                estimates[m, tested, column] = blend @ by_width[:, tested, column]
    by_own = estimates[model, np.arange(len(seen))]
    with np.errstate(divide="ignore"):
        after = softmax(np.log(weightings)[..., None] + evidence, axis=1)
    averaged = np.einsum("wms,msv->wsv", after, estimates)

    def by_draw(errors: Array) -> Array:
        return np.column_stack([np.bincount(draw, column**2) for column in errors.T]) / np.bincount(draw)[:, None]

    return Losses(by_draw(by_own - truth), np.array([by_draw(each - by_own) for each in averaged]))


def _predict(mean: Array, noise: Array, values: Array, seen: Array) -> tuple[Array, Array]:
    """Estimates over (width, experiment, value), and each experiment's log density under this model."""
    scale, centre, middle = np.sqrt(np.maximum(noise.mean(axis=0), _LEAST_NOISE)), mean.mean(axis=0), values.mean(0)
    signal, whole, centred = (mean - centre) / scale, (seen - centre) / scale, values - middle
    spread, axes = np.linalg.eigh(signal.T @ signal / len(signal))
    spread, axes = spread[spread > _LEAST_SIGNAL], axes[:, spread > _LEAST_SIGNAL]
    signal, seen = signal @ axes, whole @ axes
    elsewhere = (whole**2).sum(axis=1) - (seen**2).sum(axis=1)
    covariance = signal.T @ centred / len(signal)
    estimates, densities = [], []
    for width in _WIDTHS:
        shrink, variance = np.sqrt(1 - width**2), width**2 * spread + 1
        slopes = width**2 * covariance / variance[:, None]
        estimate, density = middle + seen @ slopes, -(seen**2 @ (1 / variance) + np.log(variance).sum()) / 2
        if shrink:
            clouds = shrink * signal
            pulls = np.vstack([(clouds / variance).T, -(clouds**2) @ (1 / variance) / 2])
            offset, log_weight = _weighted(seen, pulls, shrink * centred - clouds @ slopes)
            estimate, density = estimate + offset, density + log_weight
        estimates.append(estimate)
        densities.append(density)
    log_density = np.logaddexp.reduce(densities) - elsewhere / 2 - np.log(scale).sum()
    return np.clip(estimates, values.min(axis=0), values.max(axis=0)), log_density


def _weighted(seen: Array, pulls: Array, offsets: Array) -> tuple[Array, Array]:
    """Weighted means of `offsets`, and the log of the mean weight. Log weights are `seen`, with a 1, times `pulls`."""
    rows, columns = (np.column_stack([each, np.ones(len(each))]).astype(np.float32) for each in (seen, offsets))
    tops, sums, single = [], [], pulls.astype(np.float32)
    for start in range(0, len(rows), step := max(_CACHED // len(columns), 16)):
        weights = rows[start : start + step] @ single
        tops.append(weights.max(axis=1, keepdims=True))
        weights -= tops[-1]
        np.maximum(weights, np.float32(-40), out=weights)  # denormal numbers are slow
        sums.append(np.exp(weights, out=weights) @ columns)
    total = np.vstack(sums).astype(float)
    return total[:, :-1] / total[:, -1:], np.vstack(tops)[:, 0] + np.log(total[:, -1] / len(columns))


def _blend(errors: Array) -> Array:
    """The shares of the widths, summing to 1, that give the least error. `errors` is over (width, experiment)."""
    spread, axes = np.linalg.eigh(errors @ errors.T / max((errors**2).sum(), 1e-300) + 1e-6 * np.eye(len(errors)))
    shares = nnls(np.vstack([(axes * np.sqrt(spread)).T, np.ones(len(errors))]), np.eye(len(errors) + 1)[-1])[0]
    return shares / shares.sum()
