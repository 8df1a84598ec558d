"""A few weighted histories that stand for all of a scenario's. They serve every model, draw and φ.

A round simulates a pool of steered histories, cuts it into strata by severity, and takes one from each.
Rounds are independent, so the scatter between them includes the pool's own error.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from dolflow.estimate.seeds import sobol, stream
from dolflow.estimate.steering import SteeredNoise
from dolflow.histories import Histories, stack
from dolflow.loads.scenario import Scenario
from dolflow.models.base import MOST_EFFECTS
from dolflow.numerics import WIDTH, Array

_POOL = 64  # histories simulated for each one kept
_BATCH = 256
_STEERED = 8  # most load variables that are steered
_KEPT_VALUES = 5_000_000  # beyond this a pool's batches are simulated again, not held


@dataclass(frozen=True)
class Sample:
    stress: Histories
    weight: Array  # sums to 1 in each round
    others: NDArray[np.float32]  # normal piece effects over (history, effect, lane)


Samples = dict[int, Sample]  # by the multiple of the study's histories that a model takes


def piece_effects(count: int, rng: np.random.Generator) -> NDArray[np.float32]:
    """Each history gets 16 well-spread pieces, and its neighbours' pieces fill the gaps."""
    points = sobol(count * WIDTH, MOST_EFFECTS - 1, rng)
    return np.ascontiguousarray(ndtri(points).reshape(count, WIDTH, -1).transpose(0, 2, 1), np.float32)


def _features(stress: Histories) -> tuple[Array, Array]:
    """How severe each history is, and how long it stays near its peak."""
    peak = np.maximum(stress.peak, 1e-30)
    power = np.maximum(stress.level / peak[:, None], 0.01)
    for _ in range(3):
        power *= power
    lasting = (power * stress.duration).sum(axis=1)
    return peak * lasting**0.015, lasting  # strength falls by about this power of the duration


def _edges(count: int) -> Array:
    """The strata's limits as normal scores of severity: dense where β of 1 to 4 comes from, and on to 7.5."""
    z = np.linspace(-5, 9, 1401)
    share = 0.72 * ndtr((z - 0.8) / 1.35) + 0.28 * np.clip((z - 2.6) / 5, 0, 1)
    return np.interp(np.arange(1, count) / count, share, z)


def _select(weight: Array, severity: Array, lasting: Array, picks: Array) -> tuple[NDArray[np.intp], Array]:
    """One history from each stratum of severity, at the quantile `picks` of lasting, and the strata's weights."""
    order = np.argsort(severity, kind="stable")
    exceeded = np.cumsum(weight[order][::-1])[::-1] - weight[order] / 2
    score = -ndtri(np.clip(exceeded, 1e-300, 1.0))
    stratum = np.searchsorted(_edges(len(picks)), score)
    rows, masses = np.zeros(len(picks), np.intp), np.zeros(len(picks))
    for k, members in enumerate(np.split(order, np.searchsorted(stratum, np.arange(1, len(picks))))):
        if len(members):
            members = members[np.argsort(lasting[members], kind="stable")]
            cumulative = np.cumsum(weight[members])
            rows[k], masses[k] = (
                members[np.searchsorted(cumulative, picks[k] * cumulative[-1])],
                cumulative[-1],
            )
    return rows, masses


class _Pool:
    """Steered histories, in batches that can be simulated again."""

    def __init__(self, scenario: Scenario, hours: float, size: int, seed: int, number: int) -> None:
        self._scenario, self._hours, self._seed = scenario, hours, seed
        self._purpose = (scenario.name, hours, number)
        self._points = sobol(size, _STEERED, stream(seed, "pool", *self._purpose))
        self._kept: dict[int, Histories] = {}
        columns = []
        for index in range(size // _BATCH):
            stress, log_weight = self._batch(index)
            columns.append((np.exp(log_weight), *_features(stress)))
            if (index + 1) * stress.level.size <= _KEPT_VALUES:
                self._kept[index] = stress
        self._weight, self._severity, self._lasting = np.concatenate(columns, axis=1)

    def _batch(self, index: int) -> tuple[Histories, Array]:
        rng = stream(self._seed, "batch", *self._purpose, index)
        noise = SteeredNoise(self._points[index * _BATCH :][:_BATCH], rng)
        return self._scenario.stress(self._hours, noise), noise.log_weight

    def sample(self, count: int) -> Sample:
        rng = stream(self._seed, "select", *self._purpose, count)
        picks = sobol(count, 1, rng)[:, 0]
        rows, masses = _select(self._weight / self._weight.sum(), self._severity, self._lasting, picks)
        order, parts = np.argsort(rows, kind="stable"), []
        for index in np.unique(rows // _BATCH).tolist():
            stress = self._kept[index] if index in self._kept else self._batch(index)[0]
            parts.append(stress.take(rows[order][rows[order] // _BATCH == index] % _BATCH))
        return Sample(stack(parts).take(np.argsort(order)), masses, piece_effects(count, rng))


def draw_samples(scenario: Scenario, hours: float, count: int, seed: int, rounds: range) -> Samples:
    """`rounds` of `count` histories each, and of twice as many."""
    parts: dict[int, list[Sample]] = {1: [], 2: []}
    for number in rounds:
        pool = _Pool(scenario, hours, count * _POOL, seed, number)
        for multiple, own in parts.items():
            own.append(pool.sample(multiple * count))
    return {
        multiple: Sample(
            stack([part.stress for part in own]),
            np.concatenate([part.weight for part in own]),
            np.concatenate([part.others for part in own]),
        )
        for multiple, own in parts.items()
    }
