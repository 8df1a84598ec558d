"""A few weighted histories that stand for all of a scenario's. They serve every model, draw and φ.

A round simulates a pool of steered histories, and selects some of every severity.
Rounds are independent, so the scatter between them includes the pool's own error.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from dolflow.estimate.seeds import stream
from dolflow.estimate.selection import select, severity
from dolflow.estimate.steering import SteeredNoise
from dolflow.histories import Histories, stack
from dolflow.loads.scenario import Drawn, Scenario
from dolflow.models.base import MOST_EFFECTS
from dolflow.numerics import Array
from dolflow.numerics.sobol import sobol

_POOL = 64  # histories simulated for each one kept
_SIMPLE_POOL = 16  # where the dead load and one largest event are all that is steered
_BATCH = 256
_STEERED = 8  # most load variables that are steered
_KEPT_VALUES = 5_000_000  # beyond this a pool's batches are simulated again, not held
_QUARTERS = ((0, 0, 0, 0), (1, 2, 3, 1), (2, 3, 1, 3), (3, 1, 2, 2))  # over (piece, effect): no two effects move alike
PIECES = len(_QUARTERS)


@dataclass(frozen=True)
class Sample:
    stress: Histories
    weight: Array  # sums to 1 in each round
    others: NDArray[np.float32]  # normal piece effects over (history, effect)

    def effects(self, piece: int) -> NDArray[np.float32]:
        """Those of one of each history's PIECES. Between them they have every effect in each of its quarters."""
        if not piece:
            return self.others
        turned = (ndtr(self.others.astype(float)) + np.resize(_QUARTERS[piece], self.others.shape[1]) / PIECES) % 1
        return ndtri(np.clip(turned, 1e-9, 1 - 1e-9)).astype(np.float32)


Samples = dict[int, Sample]  # by the multiple of the study's histories that a model takes


def piece_effects(count: int, rng: np.random.Generator) -> NDArray[np.float32]:
    """One piece for each history, spread evenly over any run of neighbours."""
    return ndtri(sobol(count, MOST_EFFECTS - 1, rng)).astype(np.float32)


class _Pool:
    """One load's steered histories, in batches that can be simulated again. They serve each of its ratios."""

    def __init__(self, scenarios: Sequence[Scenario], hours: float, count: int, seed: int, number: int) -> None:
        from dolflow.estimate.kernels import features

        self._scenarios, self._hours, self._seed = scenarios, hours, seed
        self._purpose = (scenarios[0].load_name, hours, number)
        self._points = sobol(count * _POOL, _STEERED, stream(seed, "pool", *self._purpose))
        self._kept: dict[int, Drawn] = {}
        weights, found = [], []
        for index in range(count * _POOL // _BATCH):
            drawn, noise = self._batch(index)
            weights.append(np.exp(noise.log_weight))
            found.append([features(each.level, each.duration) for each in (s.stress_of(drawn) for s in scenarios)])
            if (index + 1) * drawn.live.level.size <= _KEPT_VALUES:
                self._kept[index] = drawn
            if (index + 1) * _BATCH == count * _SIMPLE_POOL and noise.simple:
                break
        self._weight = np.concatenate(weights)
        self._features = [(severity(self._weight, *own), own[1]) for own in np.concatenate(found, axis=2)]

    def _batch(self, index: int) -> tuple[Drawn, SteeredNoise]:
        rng = stream(self._seed, "batch", *self._purpose, index)
        noise = SteeredNoise(self._points[index * _BATCH :][:_BATCH], rng)
        return self._scenarios[0].draw(self._hours, noise), noise

    def samples(self, count: int) -> list[Sample]:
        """One for each scenario."""
        rng = stream(self._seed, "select", *self._purpose, count)
        shifts, others = rng.random(2), piece_effects(count, rng)
        chosen = [select(self._weight, *own, count, shifts) for own in self._features]
        parts: list[list[Histories]] = [[] for _ in chosen]
        for index in np.unique([rows // _BATCH for rows, _ in chosen]).tolist():
            drawn = self._kept[index] if index in self._kept else self._batch(index)[0]
            for scenario, (rows, _), own in zip(self._scenarios, chosen, parts, strict=True):
                if len(inside := rows[rows // _BATCH == index]):
                    own.append(scenario.stress_of(drawn.take(inside % _BATCH)))
        return [
            Sample(stack(own).take(np.argsort(np.argsort(rows // _BATCH, kind="stable"))), masses, others)
            for (rows, masses), own in zip(chosen, parts, strict=True)
        ]


def _joined(parts: Sequence[Sample]) -> Sample:
    return Sample(
        stack([part.stress for part in parts]),
        np.concatenate([part.weight for part in parts]),
        np.concatenate([part.others for part in parts]),
    )


def draw_sweep(
    scenarios: Sequence[Scenario], hours: float, count: int, seed: int, rounds: range, multiples: Sequence[int] = (1, 2)
) -> list[Samples]:
    """`draw_samples` for each of one load's scenarios, with the load simulated once."""
    parts: dict[int, list[list[Sample]]] = {multiple: [] for multiple in multiples}
    for number in rounds:
        pool = _Pool(scenarios, hours, count, seed, number)
        for multiple, own in parts.items():
            own.append(pool.samples(multiple * count))
    return [
        {multiple: _joined([each[k] for each in own]) for multiple, own in parts.items()} for k in range(len(scenarios))
    ]


def draw_samples(scenario: Scenario, hours: float, count: int, seed: int, rounds: range) -> Samples:
    """`rounds` of `count` histories each, and of twice as many."""
    return draw_sweep([scenario], hours, count, seed, rounds)[0]
