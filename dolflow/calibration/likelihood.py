"""The likelihood of the tests under any model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dolflow.calibration.sampling.jobs import Target
from dolflow.calibration.sampling.proposal import log_prior
from dolflow.calibration.trials import Trials
from dolflow.calibration.wrapped import Form
from dolflow.models.fitting import REACH, Distribution
from dolflow.numerics import Array
from dolflow.numerics.jit import kernel

_FLOOR = 1e-60  # keeps a start far from the data finite, so that a sampler can leave it
_EXACT, _CENSORED, _INTERVAL = range(3)


class Likelihood:
    """A rounded time counts as the probability of its interval over the interval's width.

    That is a density per hour, as for an exact time, so log-likelihoods do not jump with the rounding.
    A failure found at an inspection counts as the plain probability. Identical pieces are computed once.
    """

    def __init__(self, fit: Form, trials: Trials, effort: float = 1) -> None:
        self.fit, self.effort = fit, effort
        first, self._places, self._counts = trials.distinct()
        trials = trials[first]
        half = np.where(trials.coarse & ~trials.inspected, trials.resolution / 2, 0.0)
        early = np.where(trials.inspected, trials.intact_at, np.maximum(trials.time - half, 0.0))
        late = trials.time + half
        self._kind = np.where(trials.failed, np.where(early < late, _INTERVAL, _EXACT), _CENSORED)
        self._width = late - early
        self._per = np.where(trials.inspected, 1.0, self._width)
        # A start at 0 stands in as the end, and is marked −1. Rounding lets neighbours share an edge.
        edges = np.r_[np.where(early > 0, early, late), late]
        edges = np.where(np.r_[half, half] > 0, np.round(edges, 11), edges)
        points, index = np.unique(np.column_stack([edges, np.tile(trials.tests, (2, 1))]), axis=0, return_inverse=True)
        self._times, self._tests = points[:, 0].copy(), points[:, 1:].copy()
        self._early, self._late = index.reshape(2, -1)
        self._early[early == 0] = -1

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_distribution"}

    @cached_property
    def _distribution(self) -> Distribution:
        return self.fit.distribution(self._times, self._tests, self.effort)

    def _distinct(self, parameters: Array) -> Array:
        values = self._distribution(parameters)
        return np.log(_pieces(values, self._kind, self._early, self._late, self._width, self._per))

    def pointwise(self, parameters: Array) -> Array:
        """Log-likelihoods over (row of parameters, piece)."""
        return self._distinct(parameters)[:, self._places]

    def total(self, parameters: Array) -> Array:
        return (self._distinct(parameters) * self._counts).sum(axis=1)

    def shares(self, parameters: Array) -> tuple[Array, Array]:
        """The mean fitted share failed at the earliest and the latest that each piece's test can have ended."""
        failed = np.r_[sum(self._distribution(row[None])[0, 0] for row in parameters) / len(parameters), 0.0]
        return failed[self._early][self._places], failed[self._late][self._places]

    def __call__(self, scores: Array, rng: np.random.Generator | None = None) -> Array:
        return within_reach(self.fit, scores, self.total)


@dataclass(frozen=True)
class Straightened:
    """`target` in the model's straight coordinates. Chains assume a normal prior there, so swap it out."""

    fit: Form
    target: Target

    def __call__(self, straight: Array, rng: np.random.Generator) -> Array:
        scores = self.fit.bend(straight)
        return self.target(scores, rng) + (log_prior(scores) - log_prior(straight))


def within_reach(fit: Form, scores: Array, function: Callable[[Array], Array]) -> Array:
    """`function` of the parameters, or a value that no sampler accepts where the priors are cut off."""
    inside = np.flatnonzero(abs(scores).max(axis=1) <= REACH)
    values = np.full(len(scores), -1e12)
    if len(inside):
        rows = fit.parameters(scores[inside])
        if (allowed := fit.allows(rows)).any():
            values[inside[allowed]] = function(rows[allowed])
    return values


@kernel
def _pieces(values: Array, kind: NDArray, early: NDArray, late: NDArray, width: Array, per: Array) -> Array:
    out = np.empty((len(values), len(kind)))
    for row in range(len(values)):
        failed, surviving, density = values[row, 0], values[row, 1], values[row, 2]
        for i in range(len(kind)):
            a, b = early[i], late[i]
            if kind[i] == _EXACT:
                value = density[b]
            elif kind[i] == _CENSORED:
                value = surviving[b]
            elif a < 0:
                value = failed[b] / per[i]
            else:
                value = (failed[b] - failed[a] if failed[b] < 0.5 else surviving[a] - surviving[b]) / per[i]
                if value <= 0:  # lost to cancellation
                    value = min(density[a], density[b]) * (width[i] / per[i])
            out[row, i] = value if _FLOOR < value < np.inf else _FLOOR
    return out
