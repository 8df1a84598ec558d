"""Posterior model probabilities."""

import math
from collections.abc import Sequence


def bic_weights(bics: Sequence[float], priors: Sequence[float] | None = None) -> list[float]:
    """Weights proportional to prior × exp(−BIC / 2)."""
    priors = [1.0] * len(bics) if priors is None else priors
    logs = [math.log(p) - bic / 2 if p > 0 else -math.inf for bic, p in zip(bics, priors, strict=True)]
    relative = [math.exp(value - max(logs)) for value in logs]
    return [value / sum(relative) for value in relative]
