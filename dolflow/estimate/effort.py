"""How a number of histories is divided into replicates and rounds, and the error that follows."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dolflow.numerics import WIDTH, Array

Estimator = Literal["conditional", "crude"]

REPLICATES = 16  # independent repeats of the whole design; their scatter is the standard error
DEFAULT_HISTORIES: dict[Estimator, int] = {"conditional": 512, "crude": 100_000}
_LARGEST_ROUND: dict[Estimator, int] = {"conditional": 128, "crude": 250}
_PART = 512  # histories that a kernel takes at once
MOST_HISTORIES = 8192  # that a hard cell is given unasked
LARGEST_BETA = 6.0  # a precision applies up to here


def density(beta: Array) -> Array:
    """|dp / dβ|."""
    return np.exp(-(beta**2) / 2) / np.sqrt(2 * np.pi)


def standard_error(deviations: Array) -> Array:
    """From replicates' deviations from their mean, along the last axis."""
    return np.sqrt((deviations**2).sum(axis=-1) / (REPLICATES * (REPLICATES - 1)))


@dataclass(frozen=True)
class Effort:
    estimator: Estimator
    per_round: int
    rounds: int  # in all; a multiple of the number of replicates

    @classmethod
    def of(cls, estimator: Estimator, histories: int) -> "Effort":
        """The smallest design with at least this many histories."""
        each = math.ceil(histories / REPLICATES)
        rounds = math.ceil(each / _LARGEST_ROUND[estimator])
        per_round = math.ceil(each / rounds)
        if estimator == "conditional":  # Sobol points are balanced at powers of two
            per_round = max(WIDTH, 2 ** math.ceil(math.log2(per_round)))
        return cls(estimator, per_round, rounds * REPLICATES)

    @property
    def histories(self) -> int:
        return self.per_round * self.rounds

    @property
    def parts(self) -> list[range]:
        step = max(1, _PART // self.per_round)
        return [range(start, min(start + step, self.rounds)) for start in range(0, self.rounds, step)]

    @property
    def resolution(self) -> tuple[float, float]:
        """The least and greatest p_F that this design can tell from 0 and 1."""
        if self.estimator == "crude":
            return 0.5 / self.histories, 1 - 0.5 / self.histories
        return 3.19e-14, 1 - 2.33e-4  # β of 7.5 and −3.5
