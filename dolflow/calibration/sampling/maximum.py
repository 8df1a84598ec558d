"""The greatest likelihood, or posterior, by SciPy's differential evolution.

It needs no derivatives: the gamma likelihood jumps whenever a breakpoint passes a failure time.
"""

import numpy as np
from scipy.optimize import differential_evolution

from dolflow.calibration.sampling.jobs import Job, Target
from dolflow.calibration.sampling.proposal import log_prior
from dolflow.models.fitting import REACH
from dolflow.numerics import Array

_SETTLED = 0.01  # spread of the population's log-likelihoods
_STRIDE = 10  # generations in one step


class Maximum(Job):
    def __init__(
        self,
        target: Target,
        starts: Array,
        generations: int,
        rng: np.random.Generator,
        *,
        prior: bool = False,
    ) -> None:
        self.target, self.population, self.rng, self.prior = target, starts, rng, prior
        self.generations = generations

    def step(self) -> None:
        found = differential_evolution(
            lambda columns: -self.target(columns.T, self.rng) - self.prior * log_prior(columns.T),
            [(-REACH, REACH)] * self.population.shape[1],
            strategy="randtobest1bin",
            mutation=(0.4, 0.9),
            recombination=0.9,
            init=self.population,
            maxiter=_STRIDE,
            tol=0,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=self.rng,
        )
        self.population, self.scores, self.value = found.population, found.x, -float(found.fun)
        self.generations -= _STRIDE
        self.done = self.generations <= 0 or found.population_energies.std() < _SETTLED
