"""One Markov chain, with parallel tempering (Geyer 1991) if its ladder has more than one rung.

An iteration makes Metropolis-Hastings moves of two kinds on each rung, then swaps neighbours. Jumps are drawn
afresh from a mixture, and so can cross between modes and be evaluated many at a time. The first rung makes as many
as there are coordinates, and the others one. One local step follows them.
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

    def restart(self, scores: Array) -> None:
        self.scores, self.values = scores.copy(), np.empty(0)

    def extend(self, iterations: int, archives: list[Array], mixtures: list[Mixture]) -> "Chain":
        """Set the next stretch, during which the proposals stay fixed."""
        self.iterations, self.archives, self.mixtures, self.done = iterations, archives, mixtures, False
        self.visited: list[Array] = []
        self.visited_values: list[float] = []
        self.tried: list[list[tuple[Array, Array]]] = [[] for _ in self.ladder]  # jumps and their log-likelihoods
        return self

    def step(self) -> None:
        if len(self.values) == 0:
            self.values = self.target(self.scores, self.rng)
        rng, rungs = self.rng, len(self.ladder)
        jumps = [self._jumps(k) for k in range(rungs)]
        steps = np.stack([differences(archive, BLOCK, rng) for archive in self.archives], axis=1)
        bars = -rng.exponential(size=(BLOCK, 2, rungs))
        own = np.full(rungs, np.nan)  # the log weight of each state, where it is known
        for i in range(BLOCK):
            for k, (fresh, fresh_values, weights, limits) in enumerate(jumps):
                if np.isnan(own[k]):
                    own[k] = self._log_weights(k, self.scores[k : k + 1], self.values[k : k + 1])[0]
                for j, limit in enumerate(limits[i].tolist()):
                    if own[k] < limit:
                        self.scores[k], self.values[k], own[k] = fresh[i, j], fresh_values[i, j], weights[i, j]
            near = self.scores + steps[i]
            values = self.target(near, rng)
            gain = self.ladder * (values - self.values) + log_prior(near) - log_prior(self.scores)
            accept = gain > bars[i, 0]
            self.scores[accept], self.values[accept], own[accept] = near[accept], values[accept], np.nan
            for k in reversed(range(rungs - 1)):
                if (self.ladder[k] - self.ladder[k + 1]) * (self.values[k + 1] - self.values[k]) > bars[i, 1, k]:
                    pair = slice(k, k + 2)
                    self.scores[pair], self.values[pair] = self.scores[pair][::-1], self.values[pair][::-1]
                    own[pair] = np.nan
            self.visited.append(self.scores.copy())
            self.visited_values.append(self.values[0])
        self.done = len(self.visited) >= self.iterations

    def _jumps(self, rung: int) -> tuple[Array, Array, Array, Array]:
        """Over (iteration, jump): points, log-likelihoods, log weights, and the weights below which each is taken."""
        shape = BLOCK, 1 if rung else self.scores.shape[1]
        fresh = self.mixtures[rung].sample(shape[0] * shape[1], self.rng)
        values = self.target(fresh, self.rng)
        self.tried[rung].append((fresh, values))
        weights = self._log_weights(rung, fresh, values).reshape(shape)
        return fresh.reshape(*shape, -1), values.reshape(shape), weights, weights + self.rng.exponential(size=shape)

    def _log_weights(self, rung: int, scores: Array, values: Array) -> Array:
        """Posterior over mixture."""
        return self.ladder[rung] * values + log_prior(scores) - self.mixtures[rung].log_density(scores)
