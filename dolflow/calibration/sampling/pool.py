"""All the jumps that the chains have tried, accepted or not, as one importance sample (Cornuet and others 2012).

A chain learns of a corner that its mixture neglects only by sticking there. The pool learns of it from one point.
"""

import math

import numpy as np

from dolflow.calibration.sampling.proposal import Mixture, log_prior
from dolflow.numerics import Array

_MOST = 5000  # points kept of one mixture
_FLAT = 0.85  # a power of the posterior: a proposal had better be too wide
_CAP = 0.35  # the greatest n to this power of n weights are made equal
_MOST_TILT = 100.0


class Pool:
    def __init__(self, size: int) -> None:
        self._sources: list[tuple[Mixture, int]] = []
        self._points, self._values, self._log_supply = np.empty((0, size)), np.empty(0), np.empty(0)

    def __len__(self) -> int:
        return len(self._values)

    def add(self, mixture: Mixture, points: Array, values: Array) -> None:
        """`points` were drawn from `mixture`, and have the log-likelihoods `values`."""
        points, values = points[:_MOST], values[:_MOST]
        self._sources.append((mixture, len(points)))
        old = np.logaddexp(self._log_supply, math.log(len(points)) + mixture.log_density(self._points))
        new = np.log(sum(count * np.exp(source.log_density(points)) for source, count in self._sources))
        self._points, self._values = np.r_[self._points, points], np.r_[self._values, values]
        self._log_supply = np.r_[old, new]

    def resample(self, power: float, most: int, rng: np.random.Generator) -> Array:
        """Points to fit a proposal to, for the likelihood to this `power`. Uneven weights give fewer than `most`."""
        logs = _FLAT * (power * self._values + log_prior(self._points)) - self._log_supply
        logs = np.nan_to_num(logs, nan=-np.inf)
        cap = np.sort(logs)[-math.ceil(len(logs) ** _CAP)]  # so that no few points decide (Koblents and Míguez 2015)
        weights = np.exp(np.minimum(logs - cap, 0.0))
        # Chains stick in thin horns with a hundredth of the mass, so outlying points count for more than their share.
        squares = (self._points - np.average(self._points, axis=0, weights=weights)) ** 2
        squares /= np.average(squares, axis=0, weights=weights) + 1e-30
        weights *= np.minimum(1 + (squares * squares).mean(axis=1), _MOST_TILT)
        count = min(most, int(4 * weights.sum() ** 2 / (weights @ weights)))
        shares = np.cumsum(weights) / weights.sum()
        return self._points[np.searchsorted(shares[:-1], (np.arange(count) + rng.random()) / count)]
