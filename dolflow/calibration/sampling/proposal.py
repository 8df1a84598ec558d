"""Proposals learnt from earlier draws."""

import numpy as np
from scipy.special import softmax

from dolflow.numerics import Array

_FREEDOM = 6.0
_COMPONENTS = 16
_DRAWS_PER_COMPONENT = 10  # for each dimension


def log_prior(scores: Array) -> Array:
    return -0.5 * (scores * scores).sum(axis=-1)


def differences(archive: Array, count: int, rng: np.random.Generator) -> Array:
    """Steps along differences of past draws (ter Braak and Vrugt 2008), some in a few coordinates only."""
    first, second = archive[rng.integers(len(archive), size=(2, count))]
    moving = rng.random(first.shape) < rng.choice([0.2, 1.0], size=(count, 1))
    moving[np.arange(count), rng.integers(archive.shape[1], size=count)] = True
    scale = 2.38 / np.sqrt(2 * moving.sum(axis=1, keepdims=True)) * rng.uniform(0.2, 1.1, size=(count, 1))
    return scale * moving * (first - second + 1e-3 * rng.standard_normal(first.shape))


class Mixture:
    """Student's t components fitted to draws by EM, and a wide one that guards the tails."""

    def __init__(self, draws: Array, rng: np.random.Generator) -> None:
        count, size = draws.shape
        overall = np.cov(draws.T) + 1e-8 * np.eye(size)
        distinct = len(np.unique(draws[:, 0]))
        components = int(np.clip(distinct // (_DRAWS_PER_COMPONENT * size), 1, _COMPONENTS))
        self._set(np.ones(components), draws[rng.choice(count, components, replace=False)], [overall] * components)
        shrinkage = size * count / distinct  # repeated draws say less than their number
        for _ in range(25):
            shares = softmax(np.log(self.weights) + self._log_scale - 0.5 * self._distances(draws), axis=1)
            totals = shares.sum(axis=0) + 1e-9
            means = shares.T @ draws / totals[:, None]
            offsets = draws - means[:, None]
            scatter = (offsets * shares.T[:, :, None]).transpose(0, 2, 1) @ offsets
            typical = 0.98 * scatter.sum(axis=0) / count + 0.02 * overall  # keeps thin ridges thin
            covariances = (scatter + shrinkage * typical) / (totals + shrinkage)[:, None, None]
            self._set(totals, means, covariances)
        self._set(np.r_[totals, 0.08 * count], np.r_[means, [draws.mean(axis=0)]], [*covariances, 2 * overall])

    def _set(self, weights: Array, means: Array, covariances: Array | list[Array]) -> None:
        self.weights, self.means = weights / weights.sum(), means
        self._roots = np.linalg.cholesky(np.array(covariances))
        self._whiten = np.linalg.inv(self._roots).transpose(0, 2, 1).copy()
        self._log_scale = -np.log(np.diagonal(self._roots, axis1=1, axis2=2)).sum(axis=1)

    def _distances(self, points: Array) -> Array:
        white = (points - self.means[:, None]) @ self._whiten
        return (white * white).sum(axis=2).T

    def log_density(self, points: Array) -> Array:
        """Up to a constant."""
        tails = (1 + self._distances(points) / _FREEDOM) ** (-(_FREEDOM + points.shape[1]) / 2)
        return np.log(tails @ (self.weights * np.exp(self._log_scale)))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        which = rng.choice(len(self.weights), size=count, p=self.weights)
        normal = self._roots[which] @ rng.standard_normal((count, self.means.shape[1], 1))
        return self.means[which] + normal[:, :, 0] / np.sqrt(rng.chisquare(_FREEDOM, (count, 1)) / _FREEDOM)
