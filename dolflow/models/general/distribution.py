"""The distribution of the failure time in a test.

Times in the same phase of the same test lie on one curve. Roots are found at a few of them, and the rest are
interpolated. Wherever a cubic does not suit the values and slopes at its ends, roots are found at more of the
times, and if need be at all of them.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from dolflow.errors import RunError
from dolflow.models.base import DamageModel, Theta
from dolflow.models.general.shares import scores
from dolflow.models.general.staircase import HOLD, RAMP, SECOND_RAMP, fineness, phases
from dolflow.numerics import Array

_SPACING = np.array([0.45, 1.2, 0.1])  # by phase: between the first roots, in log time
_LOADING = 0.01  # a hold's clock starts from this share of its ramp, which does about as much damage
_TURN = 0.55  # the most by which the log of the slope may change between two roots
_BOW = 0.025  # and by which the chord's slope may differ from their mean, as a share of it
_PARTS = 5  # into which a stretch that fails is cut
_INSTANT = 1e-12  # hours


class Curves:
    """Maps rows of `columns` to values over (row, [CDF, survival, density], time). Each time has its own test."""

    def __init__(self, model: DamageModel, columns: Sequence[str], times: Array, tests: Array, effort: float) -> None:
        self._model, self._columns, self._effort = model, columns, effort
        phase, elapsed = phases(times, tests)
        rate, load, hold = tests.T
        reached = [rate, np.where(phase == RAMP, np.inf, load), np.where(phase == SECOND_RAMP, hold, np.inf)]
        points = np.column_stack([phase, *reached, np.maximum(elapsed, _INSTANT)])
        points, places = np.unique(points, axis=0, return_inverse=True)  # by curve, and then by time
        self._places, self._phase = places.ravel(), points[:, 0].astype(int)
        self._tests, self._elapsed = points[:, 1:4], points[:, 4]
        self._clock = self._elapsed + np.where(self._phase == HOLD, _LOADING * points[:, 2] / points[:, 1], 0.0)
        self._x = np.log(self._clock)
        self._first = self._first_knots(np.r_[True, (points[1:, :4] != points[:-1, :4]).any(axis=1)])

    def _first_knots(self, starts: np.ndarray) -> np.ndarray:
        """Both ends of each curve, and one time in each step between."""
        cell = np.floor(self._x / _SPACING[self._phase] * fineness(self._effort))
        # The weakest survivors of a hold bend its second ramp sharply, at a stress that only they tell.
        index = np.arange(len(starts))
        rank = index - np.maximum.accumulate(index * starts)
        early = (self._phase == SECOND_RAMP) & np.isin(rank, (1, 2, 3, 4, 6, 8, 11, 15))
        return np.flatnonzero(starts | np.roll(starts, -1) | (cell != np.roll(cell, 1)) | early)

    def __call__(self, parameters: Array) -> Array:
        out = np.zeros((len(parameters), 3, len(self._places)))
        for row, values in zip(parameters.tolist(), out, strict=True):
            theta = dict(zip(self._columns, row, strict=True))
            if self._model.check(theta):  # nothing at all can happen
                continue
            try:
                with np.errstate(all="ignore"):
                    score, slope = self._everywhere(theta)
            except RunError as error:
                # Samplers visit absurd corners of the priors. `own_warnings` looks for this near the posterior.
                if isinstance(error.__cause__, ArithmeticError):
                    continue
                raise
            density = np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi) * slope / self._clock
            values[:] = np.array([ndtr(score), ndtr(-score), density])[:, self._places]
        return out

    def _everywhere(self, theta: Theta) -> tuple[Array, Array]:
        """The score of the share failed, and its slope in x."""
        score, slope = np.full((2, len(self._x)), np.nan)
        new = self._first
        while len(new):
            tests, phase, elapsed = self._tests[new], self._phase[new], self._elapsed[new]
            score[new], rise = scores(self._model, theta, tests, phase, elapsed, self._effort)
            slope[new] = rise * self._clock[new]
            new = self._more(score, slope)
        knots, rest = np.flatnonzero(~np.isnan(score)), np.flatnonzero(np.isnan(score))
        after = np.searchsorted(knots, rest)
        a, b = knots[after - 1], knots[after]
        width = self._x[b] - self._x[a]
        t, chord = (self._x[rest] - self._x[a]) / width, (score[b] - score[a]) / width
        square, cube = 3 * chord - 2 * slope[a] - slope[b], slope[a] + slope[b] - 2 * chord
        score[rest] = score[a] + width * t * (slope[a] + t * (square + t * cube))
        slope[rest] = slope[a] + t * (2 * square + 3 * t * cube)
        return score, slope

    def _more(self, score: Array, slope: Array) -> np.ndarray:
        """The times that need roots next."""
        knots = np.flatnonzero(~np.isnan(score))
        a, b = knots[:-1], knots[1:]
        chord, finer = (score[b] - score[a]) / (self._x[b] - self._x[a]), fineness(self._effort)
        smooth = abs(np.log(slope[b] / slope[a])) <= _TURN / finer
        smooth &= abs(2 * chord / (slope[a] + slope[b]) - 1) <= _BOW / finer**2
        flat = (chord == 0) & (slope[a] == 0) & (slope[b] == 0)
        rough = (b - a > 1) & ~smooth & ~flat
        cuts = np.unique(a[rough, None] + (b - a)[rough, None] * np.arange(1, _PARTS) // _PARTS)
        return cuts[np.isnan(score[cuts])]
