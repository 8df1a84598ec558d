"""Proposals learnt from earlier draws."""

import numpy as np

from dolflow.calibration.sampling.shear import Shear
from dolflow.numerics import Array

_FREEDOM = 8.0
_COMPONENTS = 16
_DRAWS_PER_COMPONENT = 5  # effective ones, for each dimension
_GUARD = 0.05  # the share of the wide component
_SCOUTS, _ONWARD = 0.2, 0.3  # the share of the outward copies, and how far they go for a unit from the centre
_STEPS = 15  # of EM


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
    """Student's t components fitted to draws by EM, and a wide one that guards the tails.

    A point enters through the products of its coordinates, so that all components together cost one matrix product.
    """

    def __init__(self, draws: Array, rng: np.random.Generator) -> None:
        count, size = draws.shape
        _, first, repeats = np.unique(draws.sum(axis=1), return_index=True, return_counts=True)
        weights, effective = repeats / count, count**2 / (repeats @ repeats)
        self._shear = Shear(draws[first], weights, effective)
        draws = self._shear.apply(draws)
        self._centre, self._pairs = draws.mean(axis=0), np.triu_indices(size + 1)
        overall, products = np.cov(draws.T) + 1e-8 * np.eye(size), self._products(draws[first])
        components = int(np.clip(effective // (_DRAWS_PER_COMPONENT * size), 1, _COMPONENTS))
        means = draws[rng.choice(first, components, replace=False, p=weights)] - self._centre
        self._set(np.ones(components), means, np.array([overall] * components))
        shrinkage, moments = size / effective, np.empty((components, size + 1, size + 1))
        for _ in range(_STEPS):
            logs = self._log_heights[:, None] - 0.5 * (self._forms @ products)
            shares = np.exp(np.maximum(logs - logs.max(axis=0), -100.0))
            sums = (shares * (weights / shares.sum(axis=0))) @ products.T
            moments[:, *self._pairs] = moments[:, *self._pairs[::-1]] = sums
            totals = moments[:, 0, 0] + 1e-12
            means = moments[:, 0, 1:] / totals[:, None]
            scatter = moments[:, 1:, 1:] - means[:, :, None] * moments[:, None, 0, 1:]
            typical = 0.98 * scatter.sum(axis=0) + 0.02 * overall  # keeps thin ridges thin
            covariances = (scatter + shrinkage * typical) / (totals + shrinkage)[:, None, None]
            self._set(totals, means, covariances)
        # A copy of each component reaches further out, where a ridge may go on though no draw has been there yet.
        reaching = 1.5 * covariances + _ONWARD**2 * means[:, :, None] * means[:, None]
        self._set(
            np.r_[totals, _SCOUTS * totals, _GUARD],
            np.r_[means, (1 + _ONWARD) * means, np.zeros((1, size))],
            np.r_[covariances, reaching, [2 * overall]],
        )

    def _products(self, points: Array) -> Array:
        """Over (pair of coordinates, point), with 1 as the first coordinate."""
        extended = np.ones((points.shape[1] + 1, len(points)))
        extended[1:] = (points - self._centre).T
        return extended[self._pairs[0]] * extended[self._pairs[1]]

    def _set(self, weights: Array, means: Array, covariances: Array) -> None:
        self._weights, self._means, self._roots = weights / weights.sum(), means, np.linalg.cholesky(covariances)
        self._log_heights = np.log(self._weights) - np.log(np.diagonal(self._roots, axis1=1, axis2=2)).sum(axis=1)
        inverse = np.linalg.inv(self._roots)
        whiten = np.concatenate([-inverse @ means[:, :, None], inverse], axis=2)
        rows, columns = self._pairs
        # With the products, these give each component's squared Mahalanobis distance.
        self._forms = (whiten.transpose(0, 2, 1) @ whiten)[:, rows, columns] * np.where(rows == columns, 1, 2)

    def log_density(self, points: Array) -> Array:
        """Up to a constant that all mixtures of this dimension share."""
        tails = (1 + self._forms @ self._products(self._shear.apply(points)) / _FREEDOM) ** (
            -(_FREEDOM + points.shape[1]) / 2
        )
        return np.log(np.exp(self._log_heights) @ tails) - self._shear.log_volume

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        which = rng.choice(len(self._weights), size=count, p=self._weights)
        normal = self._roots[which] @ rng.standard_normal((count, len(self._centre), 1))
        spread = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (count, 1)))
        return self._shear.undo(self._centre + self._means[which] + normal[:, :, 0] * spread)
