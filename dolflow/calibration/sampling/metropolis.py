"""One Markov chain, with parallel tempering (Geyer 1991) if its ladder has more than one rung.

An iteration makes two Metropolis-Hastings moves on each rung, then swaps neighbours. One move is drawn
afresh from a mixture, and so can cross between modes. The other is a local step.
"""

import numpy as np

from dolflow.calibration.sampling.jobs import Job, Target
from dolflow.calibration.sampling.proposal import Mixture, differences, log_prior
from dolflow.numerics import Array

BLOCK = 25  # iterations whose random numbers and fresh proposals are made together


class Chain(Job):
    """`ladder` holds falling powers of the likelihood, from 1. `scores` has a row for each."""

    def __init__(self, target: Target, ladder: Array, scores: Array, rng: np.random.Generator) -> None:
        self.target, self.ladder, self.scores, self.rng = target, ladder, scores, rng
        self.values = np.empty(0)

    def retarget(self, target: Target) -> None:
        self.target, self.values = target, np.empty(0)

    def extend(self, iterations: int, archives: list[Array], mixtures: list[Mixture]) -> "Chain":
        """Set the next stretch, during which the proposals stay fixed."""
        self.iterations, self.archives, self.mixtures, self.done = iterations, archives, mixtures, False
        self.visited: list[Array] = []
        self.visited_values: list[float] = []
        return self

    def step(self) -> None:
        if len(self.values) == 0:
            self.values = self.target(self.scores, self.rng)
        rng, rungs = self.rng, len(self.ladder)
        fresh = np.stack([mixture.sample(BLOCK, rng) for mixture in self.mixtures], axis=1)
        fresh_values = self.target(fresh.reshape(BLOCK * rungs, -1), rng).reshape(BLOCK, rungs)
        fresh_weights = self._log_weights(fresh, fresh_values)
        steps = np.stack([differences(archive, BLOCK, rng) for archive in self.archives], axis=1)
        bars = -rng.exponential(size=(BLOCK, 3, rungs))
        for i in range(BLOCK):
            gain = fresh_weights[i] - self._log_weights(self.scores[None], self.values[None])[0]
            self._move(gain > bars[i, 0], fresh[i], fresh_values[i])
            near = self.scores + steps[i]
            values = self.target(near, rng)
            gain = self.ladder * (values - self.values) + log_prior(near) - log_prior(self.scores)
            self._move(gain > bars[i, 1], near, values)
            for k in reversed(range(rungs - 1)):
                if (self.ladder[k] - self.ladder[k + 1]) * (self.values[k + 1] - self.values[k]) > bars[i, 2, k]:
                    self.scores[[k, k + 1]] = self.scores[[k + 1, k]]
                    self.values[[k, k + 1]] = self.values[[k + 1, k]]
            self.visited.append(self.scores.copy())
            self.visited_values.append(self.values[0])
        self.done = len(self.visited) >= self.iterations

    def _log_weights(self, scores: Array, values: Array) -> Array:
        """Posterior over mixture, over (iteration, rung)."""
        proposal = np.array([mixture.log_density(scores[:, k]) for k, mixture in enumerate(self.mixtures)])
        return self.ladder * values + log_prior(scores) - proposal.T

    def _move(self, accept: np.ndarray, scores: Array, values: Array) -> None:
        self.scores[accept], self.values[accept] = scores[accept], values[accept]
