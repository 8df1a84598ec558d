"""Strength under a constant load, for any model, from its conditional probabilities."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from dolflow.estimate.sample import piece_effects
from dolflow.estimate.seeds import stream
from dolflow.histories import Histories
from dolflow.models import paths
from dolflow.models.base import DamageModel, Theta
from dolflow.numerics import WIDTH, Array

_COARSE = np.geomspace(0.01, 3000, 14)  # MPa
_AROUND_MEDIAN = np.geomspace(0.04, 2.0, 56)


def _quantile(share: float, failed: Array, stresses: Array) -> float:
    scores = np.maximum.accumulate(ndtri(np.clip(failed, 1e-7, 1 - 1e-7)))
    return float(np.exp(np.interp(ndtri(share), scores, np.log(stresses), left=np.nan, right=np.nan)))


def strength_curves(model: DamageModel, thetas: Sequence[Theta], hours: Array) -> tuple[Array, Array]:
    """Per draw: the load that half the pieces survive for each of `hours`, over the median short-term
    strength; and the 5th percentile of short-term strength in MPa."""
    stress = Histories(1.0, np.repeat(hours, WIDTH)[:, None])
    others = np.tile(piece_effects(WIDTH, stream(0, "constant load")), (len(hours), 1, 1))
    ratios, fifth = np.empty((len(thetas), len(hours))), np.empty(len(thetas))
    instant = Histories(np.ones((WIDTH, 1)), hours[0])
    for index, theta in enumerate(thetas):
        rough = _quantile(
            0.5, paths.conditional(model, theta, others[:WIDTH], instant, _COARSE)[1].mean(axis=-1), _COARSE
        )
        stresses = _AROUND_MEDIAN * np.nan_to_num(rough, nan=1.0)
        given = paths.conditional(model, theta, others, stress, stresses)
        lasting, short = given.reshape(2, len(stresses), len(hours), WIDTH).mean(axis=-1)
        ratios[index] = [_quantile(0.5, failed, stresses) for failed in lasting.T]
        ratios[index] /= _quantile(0.5, short[:, 0], stresses)
        fifth[index] = _quantile(0.05, short[:, 0], stresses)
    return ratios, fifth
