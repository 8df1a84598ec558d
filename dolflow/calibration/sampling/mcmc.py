"""Several chains, run in growing rounds until they have mixed.

Between rounds the proposals are refitted to the draws and the jumps of all chains. Rounds grow, so adaptation fades.
"""

import logging
from collections.abc import Callable

import numpy as np

from dolflow.calibration.sampling.diagnostics import Mixing
from dolflow.calibration.sampling.jobs import Procedure
from dolflow.calibration.sampling.metropolis import BLOCK, Chain
from dolflow.calibration.sampling.pool import Pool
from dolflow.calibration.sampling.proposal import Mixture, log_prior
from dolflow.numerics import Array

_log = logging.getLogger(__name__)
_STATES, _RESAMPLED = 1000, 4000  # behind a proposal: of the chains, and from the pool
_WARM_UP = (25, 25, 25, 50, 75)
_FIRST_ROUND = 600
_LAG = 10.0  # in mean log posterior: a chain so far below the best is trapped in a negligible mode


def _round(chains: list[Chain], past: Array, pool: Pool, iterations: int, rng: np.random.Generator) -> Procedure[Array]:
    """Advance `chains` in place. `past` and the result are over (chain, iteration, rung, score)."""
    states = past.reshape(-1, *past.shape[2:])
    archives = list(np.moveaxis(states[rng.permutation(len(states))[:_STATES]], 1, 0))
    if len(pool):
        resampled = [pool.resample(power, _RESAMPLED, rng) for power in chains[0].ladder]
        archives = [np.concatenate(both) for both in zip(archives, resampled, strict=True)]
    mixtures = [Mixture(archive, rng) for archive in archives]
    chains[:] = yield [chain.extend(iterations, archives, mixtures) for chain in chains]
    for rung, mixture in enumerate(mixtures):
        points, values = zip(*(block for chain in chains for block in chain.tried[rung]), strict=True)
        pool.add(mixture, np.concatenate(points), np.concatenate(values))
    return np.array([chain.visited for chain in chains])


def _regroup(chains: list[Chain], past: Array) -> bool:
    """Move trapped chains, and their `past`, to the best one (Vrugt and others 2009). Says whether there were any."""
    levels = np.array([np.mean(chain.visited_values + log_prior(np.array(chain.visited)[:, 0])) for chain in chains])
    best, trapped = levels.argmax(), np.flatnonzero(levels < levels.max() - _LAG)
    for index in trapped:
        chains[index].restart(chains[best].visited[-1 - index * BLOCK // len(chains)])
        past[index] = past[best]
    return len(trapped) > 0


def warm_up(chains: list[Chain], past: Array, pool: Pool, rng: np.random.Generator, *, quick: bool) -> Procedure[Array]:
    for iterations in _WARM_UP[: 2 if quick else None]:
        latest = yield from _round(chains, past, pool, iterations, rng)
        past = np.concatenate([past[:, past.shape[1] // 2 :], latest], axis=1)
        if iterations > BLOCK:  # by then each has climbed its own mode
            _regroup(chains, past)
    return past


def sample(
    name: str,
    chains: list[Chain],
    past: Array,
    pool: Pool,
    most: int,
    judge: Callable[[Array], Mixing],
    rng: np.random.Generator,
) -> Procedure[tuple[Array, Array, Mixing]]:
    """Scores over (chain, draw, score), their log-likelihoods, and how well they have mixed."""
    visited, values, regrouped = past[:, :0], np.empty((len(chains), 0)), 0
    while True:
        done = visited.shape[1]
        latest = yield from _round(
            chains, past, pool, min(max(_FIRST_ROUND, (done - regrouped) // 2), most - done), rng
        )
        visited = np.concatenate([visited, latest], axis=1)
        values = np.concatenate([values, [chain.visited_values for chain in chains]], axis=1)
        done = visited.shape[1]
        first = max(done // 5, regrouped)  # a long run drops its start, where the proposals were poorer
        past = visited[:, first:]
        mixing = judge(past[:, :, 0])
        _log.info("%s: %d iterations, R-hat %.3f, ESS %.0f", name, done, mixing.r_hat, mixing.ess)
        if mixing.ample or done >= most:
            return past[:, :, 0], values[:, first:], mixing
        if most - done >= _FIRST_ROUND and _regroup(chains, past):
            regrouped = done
