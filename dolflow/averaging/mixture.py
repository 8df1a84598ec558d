"""The posterior of p_F in one scenario: each model's draws, and all of them under the model weights."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dolflow.averaging.cells import Cells, beta_of
from dolflow.estimate.effort import density, standard_error
from dolflow.estimate.seeds import stream
from dolflow.numerics import Array

BMA = "bma"
NEGLIGIBLE = 1e-3  # a weight too small to show in an average


def band(values: Array, weight: Array, level: float) -> Array:
    """The two ends of the central credible interval."""
    tail = (1 - level) / 2
    return np.quantile(values, [tail, 1 - tail], axis=0, weights=weight, method="inverted_cdf")


@dataclass(frozen=True)
class Mixture:
    """Weighted draws. Arrays are over (draw, case, φ, life), and means lack the first axis."""

    parts: list[Cells]
    shares: list[Array]  # each part's draws' weights; all together sum to 1
    resolution: tuple[float, float]
    level: float

    @cached_property
    def weight(self) -> Array:
        return np.concatenate(self.shares)

    @cached_property
    def counted(self) -> NDArray[np.bool_]:
        """Whether each draw is of a model whose weight is not negligible."""
        return np.concatenate([np.full(len(share), share.sum() >= NEGLIGIBLE) for share in self.shares])

    @cached_property
    def p(self) -> Array:
        return np.concatenate([part.p for part in self.parts])

    @cached_property
    def beta(self) -> Array:
        return beta_of(self.p, self.resolution)

    @cached_property
    def unresolved(self) -> Array:
        """1 where p_F is too near 0 or 1 for the estimator, so that β is only a bound that could show."""
        beyond = (self.p < self.resolution[0]) | (self.p > self.resolution[1])
        return (beyond & self.counted[:, None, None, None]).astype(float)

    @cached_property
    def cell_variance(self) -> Array:
        return np.concatenate([part.beta_se for part in self.parts]) ** 2

    @cached_property
    def beta_deviation(self) -> Array:
        """Of the mean β, over (case, φ, life, replicate)."""
        deviations = [part.beta_deviation for part in self.parts]
        return np.einsum("m,m...->...", [share.sum() for share in self.shares], deviations)

    @cached_property
    def beta_se(self) -> Array:
        """Of the mean β. An unresolved cell has no scatter to show, so it counts as a 100% error in p_F."""
        nearer = np.clip(self.p, *self.resolution)
        unknown = self.mean(self.unresolved * np.minimum(nearer, 1 - nearer) / density(self.beta))
        return np.hypot(standard_error(self.beta_deviation), unknown)

    @cached_property
    def predictive(self) -> Array:
        return beta_of(self.mean(self.p), self.resolution)

    def mean(self, values: Array) -> Array:
        return np.einsum("d,d...->...", self.weight, values)

    def sampling_error(self, values: Array) -> Array:
        """Of `mean`, were each model's draws taken afresh and independently. A lone draw has none."""
        parts = np.split(values, np.cumsum([len(share) for share in self.shares])[:-1])
        variances = [
            np.einsum("d,d...->...", share**2, (own - own.mean(axis=0)) ** 2) * len(own) / max(len(own) - 1, 1)
            for share, own in zip(self.shares, parts, strict=True)
        ]
        return np.sqrt(np.sum(variances, axis=0))

    def band(self, values: Array) -> Array:
        return band(values, self.weight, self.level)


def mixtures(
    cells: dict[str, Cells],
    weights: list[float],
    resolution: tuple[float, float],
    level: float,
    seed: int | None,
) -> dict[str, Mixture]:
    """Each model alone, then their average: exact, or with a `seed` by the paper's categorical resampling."""
    counts = [len(part.p) for part in cells.values()]
    shares = [np.full(count, weight / count) for count, weight in zip(counts, weights, strict=True)]
    if seed is not None:
        picks = stream(seed, "resample").choice(len(counts), max(counts), p=weights)
        shares = [
            np.bincount(np.flatnonzero(picks == k) % count, minlength=count) / len(picks)
            for k, count in enumerate(counts)
        ]
    alone = {
        name: Mixture([part], [np.full(count, 1 / count)], resolution, level)
        for (name, part), count in zip(cells.items(), counts, strict=True)
    }
    return alone | {BMA: Mixture(list(cells.values()), shares, resolution, level)}
