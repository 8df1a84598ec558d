"""Choosing a few histories to stand for a pool. docs/kernels.md explains the design."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from dolflow.numerics import Array

_SLICES = 2  # of a stratum; a round takes its history from the same one in each
_GOLDEN = (5**0.5 - 1) / 2  # its multiples spread most evenly over a circle

# How the histories are spread over the normal score of severity: dense where β of 0 to 3 comes from, and on to 7.
_SCORES = np.linspace(-6, 9, 1501)
_DENSITY = 0.18 * np.exp(-((_SCORES - 0.4) ** 2) / 4.5) + 0.07 * ndtr(2 * _SCORES - 4.4) * ndtr(13.6 - 2 * _SCORES)
_SHARES = np.cumsum(_DENSITY) / _DENSITY.sum()


def _scores(weight: Array, values: Array) -> Array:
    """How rare each value is, as a normal score."""
    order, scores = np.argsort(values, kind="stable"), np.empty(len(values))
    exceeded = np.cumsum(weight[order][::-1])[::-1] - weight[order] / 2
    scores[order] = -ndtri(np.clip(exceeded / weight.sum(), 1e-300, 1.0))
    return scores


def severity(weight: Array, peak: Array, lasting: Array) -> Array:
    """Strength mostly falls as a small power of the duration. Above a threshold it can fall much faster, so a
    history that is far rarer by such a power is moved up."""
    return np.maximum(_scores(weight, peak * lasting**0.025), _scores(weight, peak * lasting**0.08) - 0.3)


def select(weight: Array, severity: Array, lasting: Array, count: int, shifts: Array) -> tuple[NDArray[np.intp], Array]:
    """`count` rows from the least severe up, and their weights, which sum to 1. `shifts` are two uniform values.

    Each history owns a stretch of a line, whose length is its chance of being chosen. Evenly spaced slices of
    that line each give one, at a quantile of `lasting`.
    """
    order = np.argsort(severity, kind="stable")
    exceeded = np.cumsum(weight[order][::-1])[-2::-1] / weight.sum()
    inner = np.interp(-ndtri(np.clip(exceeded, 1e-300, 1.0)), _SCORES, _SHARES)
    edges = np.concatenate([[0.0], np.minimum(inner, 1.0), [1.0]]) * count * _SLICES
    starts = np.arange(count) * _SLICES + int(shifts[0] * _SLICES)
    first, stop = np.searchsorted(edges, starts, "right") - 1, np.searchsorted(edges, starts + 1)
    stratum = np.repeat(np.arange(count), stop - first)
    members = np.arange(len(stratum)) + (stop - np.cumsum(stop - first))[stratum]
    members = members[np.lexsort((lasting[order[members]], stratum))]
    inside = np.minimum(edges[members + 1], starts[stratum] + 1) - np.maximum(edges[members], starts[stratum])
    quantiles = np.arange(count) + (np.arange(count) * _GOLDEN + shifts[1]) % 1
    chosen = members[np.searchsorted(np.cumsum(inside)[:-1], quantiles, "right")]
    weights = weight[order[chosen]] / np.diff(edges)[chosen]
    return order[chosen], weights / weights.sum()
