"""Several chains, run in growing rounds until they have mixed.

Between rounds the proposals are refitted to the draws of all chains. Rounds grow, so adaptation fades.
"""

import logging
from collections.abc import Callable

import numpy as np

from dolflow.calibration.sampling.diagnostics import Mixing
from dolflow.calibration.sampling.jobs import Procedure
from dolflow.calibration.sampling.metropolis import Chain
from dolflow.calibration.sampling.proposal import Mixture
from dolflow.numerics import Array

_log = logging.getLogger(__name__)
_ARCHIVE = 4000
_WARM_UP = (100, 150, 250)
_FIRST_ROUND = 600


def _round(chains: list[Chain], past: Array, iterations: int, rng: np.random.Generator) -> Procedure[Array]:
    """Advance `chains` in place. `past` and the result are over (chain, iteration, rung, score)."""
    pooled = past.reshape(-1, *past.shape[2:])
    archives = list(np.moveaxis(pooled[rng.permutation(len(pooled))[:_ARCHIVE]], 1, 0))
    mixtures = [Mixture(archive, rng) for archive in archives]
    chains[:] = yield [chain.extend(iterations, archives, mixtures) for chain in chains]
    return np.array([chain.visited for chain in chains])


def warm_up(chains: list[Chain], past: Array, rng: np.random.Generator, *, quick: bool) -> Procedure[Array]:
    for iterations in _WARM_UP[: 1 if quick else None]:
        latest = yield from _round(chains, past, iterations, rng)
        past = np.concatenate([past[:, past.shape[1] // 2 :], latest], axis=1)
    return past


def sample(
    name: str,
    chains: list[Chain],
    past: Array,
    most: int,
    judge: Callable[[Array], Mixing],
    rng: np.random.Generator,
) -> Procedure[tuple[Array, Array, Mixing]]:
    """Scores over (chain, draw, score), their log-likelihoods, and how well they have mixed."""
    visited, values = past[:, :0], np.empty((len(chains), 0))
    while True:
        done = visited.shape[1]
        latest = yield from _round(chains, past, min(max(_FIRST_ROUND, done // 2), most - done), rng)
        visited = np.concatenate([visited, latest], axis=1)
        values = np.concatenate([values, [chain.visited_values for chain in chains]], axis=1)
        done = visited.shape[1]
        first = done // 5  # a long run drops its start, where the proposals were poorer
        past = visited[:, first:]
        mixing = judge(past[:, :, 0])
        _log.info("%s: %d iterations, R-hat %.3f, ESS %.0f", name, done, mixing.r_hat, mixing.ess)
        if mixing.ample or done >= most:
            return past[:, :, 0], values[:, first:], mixing
