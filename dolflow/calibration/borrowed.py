"""A model whose prior for the effect of duration is the posterior of another product."""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri
from scipy.stats import rankdata

from dolflow.calibration.wrapped import Wrapped
from dolflow.models.fitting import Fit
from dolflow.numerics import Array


class BorrowedFit(Wrapped):
    """The prior is a Gaussian copula with the marginals and the correlations of `draws`.

    Quantities named in `kept` keep their own priors, as do the strength and its scatter.
    """

    def __init__(self, base: Fit, draws: Mapping[str, Array], kept: Collection[str]) -> None:
        super().__init__(base)
        self._fit = base
        found = {at: values for at, values in base.duration(draws).items() if base.coordinates[at] not in kept}
        self._places = list(found)
        taken = {base.coordinates[at] for at in found}
        self.priors = {name: prior for name, prior in base.priors.items() if name not in taken}
        count = len(next(iter(draws.values())))
        values = np.reshape(list(found.values()), (len(found), count))
        self._sorted, self._scores = np.sort(values), ndtri((np.arange(count) + 0.5) / count)
        ranks = ndtri((rankdata(values, axis=1) - 0.5) / count)
        covariance = ranks @ ranks.T / count + 1e-6 * np.eye(len(found))  # a quantity may be constant
        self._root = np.linalg.cholesky(covariance) / np.sqrt(covariance.diagonal())[:, None]

    def allows(self, rows: Array) -> NDArray[np.bool_]:
        """Whatever the source found."""
        return np.ones(len(rows), bool)

    def parameters(self, scores: Array) -> Array:
        quantities = self._fit.quantities(scores)
        for at, score, values in zip(self._places, self._root @ scores[:, self._places].T, self._sorted, strict=True):
            quantities[at] = np.interp(score, self._scores, values)
        return self._fit.assemble(quantities)
