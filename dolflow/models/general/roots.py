"""The critical first effect: the score of the piece that a history only just breaks."""

import numpy as np

from dolflow.errors import RunError
from dolflow.histories import Histories
from dolflow.models.base import DamageModel, Theta
from dolflow.numerics import Array

SCORE_LIMIT = 9.0


def failed(model: DamageModel, theta: Theta, pieces: Array, stress: Histories, case: int = 0) -> np.ndarray:
    """One of the two results of `fails`: with DOL, or for `case` 1 without."""
    try:
        return model.fails(theta, pieces, stress)[case]
    except Exception as error:
        raise RunError(
            f"{type(model).__name__}.fails raised {type(error).__name__}: {error}, at {spelled(theta)}. "
            "Mend it, or have `check` refuse such values."
        ) from error


def spelled(theta: Theta) -> str:
    return ", ".join(f"{name} = {value:.5g}" for name, value in theta.items())


def bisect(model: DamageModel, theta: Theta, pieces: Array, stress: Histories, rounds: range, case: int = 0) -> Array:
    """Go on from the scores in the first column of `pieces`, which are 0 before round 0. Changes that column.

    After round n a score is within `SCORE_LIMIT` / 2^(n + 1) of the critical one, or of the limit.
    """
    score = pieces[:, 0].copy()
    for number in rounds:
        step = SCORE_LIMIT / 2.0 ** (number + 1)
        score += np.where(failed(model, theta, pieces, stress, case), step, -step)
        pieces[:, 0] = score
    return score
