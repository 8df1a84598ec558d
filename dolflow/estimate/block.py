"""The two estimators. Each gives p_F over (with and without DOL, draw, φ, replicate).

Every draw and φ sees the same random numbers, so a value does not depend on which block holds it.
`phis` is one row for all draws, or a row for each that may end in NaN. p_F is NaN there.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from dolflow.estimate.effort import REPLICATES, Effort
from dolflow.estimate.sample import Samples
from dolflow.estimate.seeds import stream
from dolflow.loads.base import Noise
from dolflow.loads.scenario import Scenario
from dolflow.models import paths
from dolflow.models.base import DamageModel, Theta
from dolflow.models.extras import extras_of
from dolflow.numerics import Array


def _start(thetas: Sequence[Theta], phis: Array) -> tuple[Array, list[tuple[int, Theta, Array]]]:
    """Zeros to add to, and each draw that has any φ."""
    rows = np.broadcast_to(phis, (len(thetas), phis.shape[-1]))
    out = np.zeros((2, *rows.shape, REPLICATES))
    out[:, np.isnan(rows)] = np.nan
    return out, [(k, thetas[k], row[~np.isnan(row)]) for k, row in enumerate(rows) if not np.isnan(row[0])]


def conditional(
    model: DamageModel,
    thetas: Sequence[Theta],
    phis: Array,
    samples: Iterable[Samples],
    effort: Effort,
    pieces: range = range(1),
) -> Array:
    """`samples` has one entry for each of the effort's parts. Values are summed over each history's `pieces`."""
    from dolflow.estimate.kernels import add_rounds

    out, wanted = _start(thetas, phis)
    for rounds, both in zip(effort.parts, samples, strict=True):
        sample = both[extras_of(model).history_multiple]
        for others in map(sample.effects, pieces):
            for index, theta, own in wanted:
                given = np.ascontiguousarray(paths.conditional(model, theta, others, sample.stress, own), np.float32)
                add_rounds(out, index, given, sample.weight, rounds.start, len(sample.weight) // len(rounds))
    return out * (REPLICATES / effort.rounds)


def crude(
    model: DamageModel,
    thetas: Sequence[Theta],
    phis: Array,
    scenario: Scenario,
    hours: float,
    effort: Effort,
    seed: int,
) -> Array:
    """One piece and one history per trial, and count the failures."""
    out, wanted = _start(thetas, phis)
    for number in range(effort.rounds):
        rng = stream(seed, "crude", scenario.load_name, hours, number)
        stress = scenario.stress(hours, Noise(effort.per_round, rng))
        pieces = rng.standard_normal((effort.per_round, model.effects))
        for index, theta, own in wanted:
            out[:, index, : len(own), number % REPLICATES] += paths.crude(model, theta, pieces, stress, own).sum(
                axis=-1
            )
    return out / (effort.histories / REPLICATES)


def mean_and_error(replicates: Array, effort: Effort) -> tuple[Array, Array]:
    """p_F and its standard error, from replicates along the last axis."""
    replicates = np.ascontiguousarray(replicates)  # so that sums run in one order
    p = np.minimum(replicates.mean(axis=-1), 1.0)
    if effort.estimator == "crude":
        seen = np.clip(p, *effort.resolution)  # no failures does not mean no error
        return p, np.sqrt(seen * (1 - seen) / effort.histories)
    return p, replicates.std(axis=-1, ddof=1) / np.sqrt(REPLICATES)
