"""Variances over the mixture of models, with the error that comes from having only so many draws."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dolflow.numerics import Array

_RESAMPLES = 500


@dataclass(frozen=True)
class Mixture:
    """Its methods take values whose last axis is all the models' draws."""

    sizes: Sequence[int]
    weights: Array

    @cached_property
    def _each(self) -> Array:
        return np.repeat(self.weights / np.array(self.sizes), self.sizes)

    def mean(self, values: Array) -> Array:
        return values @ self._each

    def by_model(self, values: Array) -> Array:
        """Means, over (…, model)."""
        return np.add.reduceat(values, np.cumsum([0, *self.sizes[:-1]]), axis=-1) / self.sizes

    def centred(self, values: Array) -> Array:
        """Less the mean of each draw's own model."""
        return values - np.repeat(self.by_model(values), self.sizes, axis=-1)

    def error(self, values: Array) -> Array:
        """The standard error of `mean`."""
        return np.sqrt(self.centred(values) ** 2 @ self._each**2)

    def optimism(self, losses: Array, rng: np.random.Generator) -> float:
        """How far the least mean of `losses`, over (candidate, draw), is expected to be low by having been chosen.

        A multiplier bootstrap. Mirrored pairs cancel the error that all candidates share.
        """
        noise = self.centred(losses) * self._each @ rng.standard_normal((losses.shape[1], _RESAMPLES))
        noise = np.hstack([noise, -noise])
        chosen = (self.mean(losses)[:, None] + noise).argmin(axis=0)
        return max(-float(noise[chosen, np.arange(len(chosen))].mean()), 0.0)
