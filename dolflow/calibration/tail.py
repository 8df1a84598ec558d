"""A model fitted to the lower tail of strength, which still learns from the stronger pieces in holds.

A law that suits the weakest pieces is wrong about the rest, and a hold goes on to break those. Read through
that law, their failure times would bias the duration parameters. So above the cut the model says only which
short-term strength is as rare as a failure. How rare that strength is comes from the ramps, through one free
share for each band. Below the cut, the distribution is the model's own.
"""

import math

import numpy as np
from scipy.special import ndtr

from dolflow.calibration.warp import warp
from dolflow.calibration.wrapped import Form, Wrapped
from dolflow.models.fitting import Distribution
from dolflow.numerics import Array


class TailFit(Wrapped):
    """`knots` are the cut and the ends of the bands, as strengths in the reference ramp."""

    def __init__(self, base: Form, knots: Array) -> None:
        super().__init__(base)
        self.knots = knots
        bands = tuple(f"band{k}" for k in range(1, len(knots)))  # the share that breaks there, of those that reach it
        self.columns, self.coordinates = base.columns + bands, base.coordinates + bands
        self._own = len(base.coordinates)

    def parameters(self, scores: Array) -> Array:
        return np.hstack([self.base.parameters(scores[:, : self._own]), ndtr(scores[:, self._own :])])

    def straighten(self, scores: Array) -> Array:
        return np.concatenate([self.base.straighten(scores[..., : self._own]), scores[..., self._own :]], axis=-1)

    def bend(self, straight: Array) -> Array:
        return np.concatenate([self.base.bend(straight[..., : self._own]), straight[..., self._own :]], axis=-1)

    def distribution(self, times: Array, tests: Array, effort: float = 1) -> Distribution:
        rate = self.setting.rate
        ramps = np.tile([rate, math.inf, math.inf], (len(self.knots), 1))
        inner = self.base.distribution(np.r_[times, self.knots / rate], np.vstack([tests, ramps]), effort)
        width = len(self.base.columns)
        return lambda rows: warp(inner(np.ascontiguousarray(rows[:, :width])), np.ascontiguousarray(rows[:, width:]))
