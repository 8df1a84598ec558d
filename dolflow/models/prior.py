"""The prior of one quantity."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dolflow.numerics import Array

_Z95 = 1.959964


@dataclass(frozen=True)
class Prior:
    """The prior of one quantity, as a map from a standard normal score.

    `low` and `high` are the central 95% of a lognormal or logit-normal, and the ends of the uniform shapes.
    """

    shape: Literal["lognormal", "logit-normal", "uniform", "log-uniform"]
    low: float
    high: float
    limits: tuple[float, float] = (0.0, math.inf)  # a lognormal starts at the first

    def value(self, score: Array) -> Array:
        from scipy.special import expit, logit, ndtr

        share = ndtr(score) if self.bounded else 0.5 + score / (2 * _Z95)
        if self.shape == "uniform":
            return self.low + share * (self.high - self.low)
        if self.shape == "logit-normal":
            return expit(logit(self.low) + share * (logit(self.high) - logit(self.low)))
        start = self.limits[0]
        return start + (self.low - start) * ((self.high - start) / (self.low - start)) ** share

    def score(self, value: Array) -> Array:
        """The inverse of `value`, for a lognormal that starts at 0."""
        return (np.log(value / self.low) / math.log(self.high / self.low) - 0.5) * 2 * _Z95

    @property
    def bounded(self) -> bool:
        return self.shape.endswith("uniform")

    def allows(self, low: float, high: float) -> bool:
        least, most = self.limits
        if self.shape == "uniform":
            return least <= low < high <= most and math.isfinite(high)
        return least < low < high < most
