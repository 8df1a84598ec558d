"""Failures over a service life. `paths` describes the arguments."""

import numpy as np
from numpy.typing import NDArray

from dolflow.histories import Histories
from dolflow.models.base import DamageModel, Theta
from dolflow.models.general.roots import bisect
from dolflow.numerics import Array

_ROUNDS = range(16)  # leaves the critical score within 1.4e-4


def crude(model: DamageModel, theta: Theta, pieces: Array, stress: Histories, phis: Array) -> Array:
    return np.stack([model.fails(theta, pieces, stress.scaled(phi)) for phi in phis], axis=1).astype(float)


def conditional(model: DamageModel, theta: Theta, others: NDArray[np.float32], stress: Histories, phis: Array) -> Array:
    """Finds the critical first effect by bisection."""
    from scipy.special import ndtr

    pieces = np.empty((len(stress), model.effects))
    pieces[:, 1:] = others[:, : model.effects - 1]
    scores = np.empty((2, len(phis), len(stress)))
    for index, phi in enumerate(phis):
        scaled = stress.scaled(phi)
        for case in range(2):
            pieces[:, 0] = 0.0
            scores[case, index] = bisect(model, theta, pieces, scaled, _ROUNDS, case)
    return ndtr(scores)
