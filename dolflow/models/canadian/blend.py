"""Tests that differ piece by piece, each as a weighted sum of a few nominal tests.

Similar tests form a band. Across a band, a smooth quantity is taken to be a polynomial in the log of each setting
(rate, load, hours held) through Chebyshev nodes, and the settings' effects to add. So a band has one base test,
and variants that each depart from it in one setting. A slight departure needs only a rough integral.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dolflow.numerics import Array

_MOST_NOMINAL, _LEAST_GAP = 12, 0.01  # so few values, so far apart in log, each keep a band of their own
_LOAD = 1  # its place among the settings
_LARGE_CHANGE = 0.5  # in log: a change of rate or hold that moves the sharp onset of failures in a second ramp


class Blend(NamedTuple):
    nominal: Array  # over (test, base and variants, setting), padded with NaN
    rough: NDArray[np.bool_]  # over (test, base and variants)
    weights: Array  # over (test, variant): of the variant's difference from the base


def _reaches(spread: float) -> list[Array]:
    """For each setting, the half-width in log that 1, 2, … nodes can span."""
    rate, load, held = [0.25 * spread, 0.9, 2.0], [0.01, 0.4, 1.2, 2.4, 3.6], [0.02, 0.35, 1.0, 2.0]
    return [np.array(rate), spread * np.array(load), np.array(held)]


def blend(settings: Array, spread: float, effort: float) -> Blend:
    """`settings` has rows of rate, load and hours held, which end in zeros where those do not yet apply."""
    reaches = [reach / math.sqrt(effort) for reach in _reaches(spread)]
    counts, bands = np.count_nonzero(settings, axis=1), []
    for count in np.unique(counts):
        parts = [np.flatnonzero(counts == count)]
        for column, reach in enumerate(reaches[:count]):
            parts = [part[own] for part in parts for own in _split(np.log(settings[part, column]), reach)]
        bands += [(part, *_band(settings[part], reaches[:count])) for part in parts]
    shape = len(settings), max(len(tests) for _, tests, _, _ in bands)
    whole = Blend(np.full((*shape, 3), np.nan), np.zeros(shape, bool), np.zeros((shape[0], shape[1] - 1)))
    for members, tests, rough, weights in bands:
        whole.nominal[members, : len(tests)], whole.rough[members, : len(tests)] = tests, rough
        whole.weights[members, : len(weights)] = np.transpose(weights)
    return whole


def _split(logs: Array, reach: Array) -> Iterator[NDArray[np.intp]]:
    """At gaps that would cost more nodes than they save, and then into parts that the most nodes can span."""
    order = np.argsort(logs, kind="stable")
    gaps = np.diff(logs[order])
    gap = _LEAST_GAP if np.count_nonzero(gaps) < _MOST_NOMINAL else reach[1]
    for run in np.split(order, np.flatnonzero(gaps > gap) + 1):
        low, high = logs[run[[0, -1]]]
        edges = np.linspace(low, high, math.ceil((high - low) / (2 * reach[-1])) + 1)[1:-1]
        yield from filter(len, np.split(run, np.searchsorted(logs[run], edges)))


def _band(settings: Array, reaches: Sequence[Array]) -> tuple[list[Array], list[bool], list[Array]]:
    """The base and its variants, whether each is rough, and the variants' weights."""
    nodes = [_nodes(values, reach) for values, reach in zip(settings.T, reaches, strict=False)]
    base = np.r_[[own[0] for own in nodes], settings[0, len(nodes) :]]
    tests, rough, weights = [base], [False], []
    for column, own in enumerate(nodes):
        for node in own[1:]:
            others = own[own != node]
            tests.append(np.where(np.arange(len(base)) == column, node, base))
            large = (
                len(own) > 2 if column == _LOAD else len(nodes) == 3 and abs(math.log(node / own[0])) > _LARGE_CHANGE
            )
            rough.append(not large)
            weights.append((np.log(settings[:, [column]] / others) / np.log(node / others)).prod(axis=1))
    if any(rough):  # they count from a base as rough as themselves, whose error cancels theirs
        return [*tests, base], [*rough, True], [*weights, -np.sum(np.compress(rough[1:], weights, axis=0), axis=0)]
    return tests, rough, weights


def _nodes(values: Array, reach: Array) -> Array:
    """The one nearest the median comes first."""
    median, half = np.median(values), math.log(values.max() / values.min()) / 2
    count = np.searchsorted(reach[:-1], half) + 1
    if count == 1:
        return np.array([median])
    nodes = values.min() * np.exp(half * (1 + np.cos(np.pi * (np.arange(count) + 0.5) / count)))
    return nodes[np.argsort(abs(np.log(nodes / median)), kind="stable")]
