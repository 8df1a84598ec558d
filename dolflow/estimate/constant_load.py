"""Strength under a constant load, for any model, from its conditional probabilities."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from dolflow.estimate.sample import piece_effects
from dolflow.estimate.seeds import stream
from dolflow.histories import Histories
from dolflow.models import paths
from dolflow.models.base import DamageModel, Theta
from dolflow.models.extras import extras_of
from dolflow.numerics import WIDTH, Array

_COARSE = np.geomspace(0.01, 3000, 14)  # MPa
_AROUND_MEDIAN = np.geomspace(0.04, 2.0, 56)


def _quantiles(share: float, failed: Array, stresses: Array) -> Array:
    """Along the last axis of `failed`, over which `stresses` rise geometrically. NaN where that is beyond them."""
    scores = np.maximum.accumulate(ndtri(np.clip(failed, 1e-7, 1 - 1e-7)), axis=-1) - ndtri(share)
    below = np.clip((scores < 0).sum(axis=-1, keepdims=True) - 1, 0, len(stresses) - 2)
    left, right = (np.take_along_axis(scores, below + k, axis=-1)[..., 0] for k in (0, 1))
    place = below[..., 0] + left / np.where((left <= 0) & (right >= 0) & (left < right), left - right, np.nan)
    return stresses[0] * (stresses[1] / stresses[0]) ** place


def strength_curves(model: DamageModel, thetas: Sequence[Theta], hours: Array) -> tuple[Array, Array]:
    """Per draw: the load that half the pieces survive for each of `hours`, over the median short-term
    strength; and the 5th percentile of short-term strength in MPa."""
    count = 8 * WIDTH if model.effects > 1 and extras_of(model).conditional else WIDTH
    stress, instant = Histories(1.0, np.repeat(hours, count)[:, None]), Histories(np.ones((WIDTH, 1)), hours[0])
    others = np.tile(piece_effects(count, stream(0, "constant load")), (len(hours), 1))
    coarse = [paths.conditional(model, theta, others[:WIDTH], instant, _COARSE)[1].mean(axis=-1) for theta in thetas]
    rough = np.nan_to_num(_quantiles(0.5, np.array(coarse, float), _COARSE), nan=1.0)
    failed = np.empty((len(thetas), len(hours) + 1, len(_AROUND_MEDIAN)))  # the last is without DOL
    for theta, median, own in zip(thetas, rough, failed, strict=True):
        lasting, short = paths.conditional(model, theta, others, stress, _AROUND_MEDIAN * median)
        own[:-1] = np.einsum("shp->hs", lasting.reshape(-1, len(hours), count)) / count
        own[-1] = short[:, :count].mean(axis=-1)
    medians = _quantiles(0.5, failed, _AROUND_MEDIAN)
    return medians[:, :-1] / medians[:, -1:], rough * _quantiles(0.05, failed[:, -1], _AROUND_MEDIAN)
