"""Starting points: a population drawn from the prior and cooled to the posterior.

This is sequential Monte Carlo with adaptive tempering (Del Moral, Doucet and Jasra 2006), too small
to be trusted as a sample, but it needs no guess and visits several modes.
"""

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from dolflow.calibration.sampling.jobs import Job, Target
from dolflow.calibration.sampling.proposal import differences, log_prior
from dolflow.numerics import Array

_KEPT = 0.5  # the effective share of the population that survives each cooling
_MOVES = 5


class Anneal(Job):
    """`populations` ends with one population for each power of the likelihood in `ladder`.

    `rough` is a cheaper likelihood, and the power up to which it may stand in for `target`.
    """

    def __init__(
        self,
        target: Target,
        size: tuple[int, int],
        ladder: Array,
        rng: np.random.Generator,
        rough: tuple[Target, float] | None = None,
    ) -> None:
        self.final, self.ladder, self.rng = target, ladder, rng
        self.target, self.rough_until = rough or (target, np.inf)
        self.scores = rng.standard_normal(size)
        self.values = np.empty(0)
        self.power, self.moves_left = 0.0, 0
        self.populations: list[Array] = []

    def step(self) -> None:
        if len(self.values) == 0:
            self.values = self.target(self.scores, self.rng)
        if self.moves_left == 0:
            self._cool()
        if self.power > self.rough_until:
            self.target, self.rough_until = self.final, np.inf
            self.values = self.target(self.scores, self.rng)
        proposed = self.scores + differences(self.scores, len(self.scores), self.rng)
        values = self.target(proposed, self.rng)
        gain = self.power * (values - self.values) + log_prior(proposed) - log_prior(self.scores)
        accept = gain > -self.rng.exponential(size=len(gain))
        self.scores[accept], self.values[accept] = proposed[accept], values[accept]
        self.moves_left -= 1
        if self.moves_left == 0 and self.power in self.ladder:
            self.populations.insert(0, self.scores.copy())
            self.done = self.power == 1

    def _cool(self) -> None:
        def surplus(power: float) -> float:
            return 1 / (softmax((power - self.power) * self.values) ** 2).sum() - _KEPT * len(self.values)

        power = self.ladder[self.ladder > self.power].min()
        if surplus(power) < 0:
            power = brentq(surplus, self.power, power)
        shares = np.cumsum(softmax((power - self.power) * self.values))
        kept = np.searchsorted(shares[:-1], (np.arange(len(shares)) + self.rng.random()) / len(shares))
        self.scores, self.values = self.scores[kept], self.values[kept]
        self.power, self.moves_left = power, _MOVES
