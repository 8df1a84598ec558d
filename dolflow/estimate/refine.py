"""More pieces and histories for the cells whose error is too large. A cell's own replicates alone decide."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from dolflow.estimate import block
from dolflow.estimate.effort import DEFAULT_HISTORIES, LARGEST_BETA, MOST_HISTORIES, Effort, density
from dolflow.estimate.sample import PIECES, Samples
from dolflow.models.base import DamageModel, Theta
from dolflow.numerics import Array

LEAST_BETA = -1.0  # nobody designs for less
LIMITS = ((5.5, 0.015), (LARGEST_BETA, 0.03))  # the standard error of β, up to each β
_KEPT_SEGMENTS = 3_000_000  # of about 40 bytes each
_MARGIN = 1.5  # an error from 16 skewed replicates is itself uncertain, and stopping favours those that came out low


@dataclass
class Further:
    """Simulates further rounds, and keeps the first that it is asked for, since the next block will want them too."""

    simulate: Callable[[range], Samples]
    _kept: dict[range, Samples] = field(default_factory=dict)

    def __call__(self, rounds: range) -> Samples:
        samples = self._kept.get(rounds) or self.simulate(rounds)
        if (len(self._kept) + 1) * sum(each.stress.level.size for each in samples.values()) <= _KEPT_SEGMENTS:
            self._kept[rounds] = samples
        return samples


def _too_rough(replicates: Array, effort: Effort) -> NDArray[np.bool_]:
    p, error = block.mean_and_error(replicates, effort)
    beta = -ndtri(np.clip(p, *effort.resolution))
    error = error / density(beta)
    rough = [(beta - 3 * error <= top) & (_MARGIN * error > limit) for top, limit in LIMITS]
    return (beta >= LEAST_BETA) & np.any(rough, axis=0)


def refined(
    values: Array,
    model: DamageModel,
    thetas: Sequence[Theta],
    phis: Array,
    effort: Effort,
    samples: Sequence[Samples],
    further: Callable[[range], Samples],
) -> Array:
    """`values` are what `block` gave for the row `phis` from `samples`, and `further` simulates any rounds.

    Fewer histories than the default ask for a quick look, and get no more.
    """
    if effort.estimator != "conditional" or effort.histories < DEFAULT_HISTORIES["conditional"]:
        return values
    hard, pieces = _too_rough(values, effort), range(PIECES if model.effects > 1 else 1)

    def summed(parts: Iterable[Samples], which: range) -> Array:
        """Over those of each history's pieces, at the φ of the hard cells."""
        order = np.argsort(~hard.any(axis=0), axis=1, kind="stable")
        wanted = np.take_along_axis(np.where(hard.any(axis=0), phis, np.nan), order, axis=1)
        found = block.conditional(model, thetas, wanted, parts, effort, which)
        return np.take_along_axis(found, np.argsort(order, axis=1)[None, :, :, None], axis=2)

    if len(pieces) > 1 and hard.any():  # more pieces come first, since they need no new pool
        values = np.where(hard[..., None], (values + summed(samples, pieces[1:])) / len(pieces), values)
        hard &= _too_rough(values, effort)
    while hard.any() and 2 * effort.histories <= MOST_HISTORIES:
        parts = (further(range(effort.rounds + part.start, effort.rounds + part.stop)) for part in effort.parts)
        values = np.where(hard[..., None], (values + summed(parts, pieces) / len(pieces)) / 2, values)
        effort = replace(effort, rounds=2 * effort.rounds)
        hard &= _too_rough(values, effort)
    return values
