"""A change of coordinates that straightens curved ridges: a triangular map, as in Parno and Marzouk (2018).

Each coordinate loses what a polynomial in the earlier ones predicts of it. Volumes do not change.
"""

from itertools import combinations_with_replacement

import numpy as np

from dolflow.numerics import Array

_REACH = 5.0  # standard deviations, beyond which the polynomials stay level
_PENALTIES = np.array([1e-6, 1e-3, 1.0, 3.0])  # on the terms of each degree, counted in effective points


class Shear:
    """Fitted to `points`, whose `weights` add up to 1 and are worth `effective` equal ones."""

    def __init__(self, points: Array, weights: Array, effective: float) -> None:
        size = points.shape[1]
        self._centre = weights @ points
        self._scale = np.sqrt(weights @ (points - self._centre) ** 2) + 1e-9
        self._order = np.argsort(-self._scale, kind="stable")  # those that tests fix least come first
        # Products of three coordinates, of which number 0 is the constant 1: all quadratics, and pure cubes.
        terms = [t for t in combinations_with_replacement(range(size + 1), 3) if t[0] in (0, t[2])]
        self._terms = np.array(sorted(terms, key=lambda t: t[-1])).T
        self._ends = np.searchsorted(self._terms[-1], np.arange(size), "right")  # of those before each coordinate
        standard = self._standard(points)
        features = self._features(standard, self._terms.shape[1])
        gram, cross = (features * weights) @ features.T, (features * weights) @ standard.T
        degree = (self._terms > 0).sum(axis=0)
        gram += np.diag(_PENALTIES[degree] / effective)
        self._coefficients = np.zeros((size, len(gram)))
        for k, end in enumerate(self._ends):
            self._coefficients[k, :end] = np.linalg.solve(gram[:end, :end], cross[:end, k])
        self.log_volume = np.log(self._scale).sum()

    def _standard(self, points: Array) -> Array:
        return ((points - self._centre) / self._scale).T[self._order]

    def _features(self, standard: Array, end: int) -> Array:
        extended = np.ones((len(standard) + 1, standard.shape[1]))
        extended[1:] = np.minimum(np.maximum(standard, -_REACH), _REACH)
        first, second, third = self._terms[:, :end]
        return extended[first] * extended[second] * extended[third]

    def apply(self, points: Array) -> Array:
        standard = self._standard(points)
        return (standard - self._coefficients @ self._features(standard, self._terms.shape[1])).T

    def undo(self, sheared: Array) -> Array:
        standard = sheared.T.copy()
        for k, end in enumerate(self._ends):
            standard[k] += self._coefficients[k, :end] @ self._features(standard, end)
        return standard[np.argsort(self._order)].T * self._scale + self._centre
