"""The failures that a technician is to expect."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import bdtr

from dolflow.calibration.synthetic import Group
from dolflow.numerics import Array
from dolflow.planning.compute import Simulator
from dolflow.planning.experiments import MONTH, Experiment, Product
from dolflow.planning.outcomes import shares_failed
from dolflow.planning.spread import Mixture

LEVEL = 0.9


def failures(experiment: Experiment, simulator: Simulator, mixture: Mixture) -> Iterator[dict[str, Any]]:
    """Rows for each group that lasts: the pieces broken so far, before any second ramp."""
    for number, group in enumerate(experiment.groups, 1):
        if moments := _moments(group, simulator.product):
            times = np.array(list(moments.values()))
            shares = np.vstack([shares_failed(each, group, times, simulator.product) for each in simulator.sources]).T
            count = int(group.pieces)
            lower, upper = (quantile(count, shares, mixture, (1 + side * LEVEL) / 2) for side in (-1, 1))
            for k, (when, hours) in enumerate(moments.items()):
                failed = round(count * float(mixture.mean(shares[k])), 1)
                row = {"group": number, "by": when, "hours": hours, "month": round(hours / MONTH, 3)}
                yield row | {"failed": failed, "failed_lower": int(lower[k]), "failed_upper": int(upper[k])}


def _moments(group: Group, product: Product) -> dict[str, float]:
    if not (end := min(product.hours(group), group.hold)):
        return {}
    early = {"end of loading": group.load / group.rate, "day 1": 24.0, "week 1": 168.0}
    months = {f"month {k}": k * MONTH for k in range(1, math.ceil(end / MONTH - 1e-9))}
    moments = {when: hours for when, hours in (early | months).items() if hours < end}
    return dict(sorted((moments | {f"month {end / MONTH:.4g}": end}).items(), key=lambda item: item[1]))


def quantile(pieces: int, shares: Array, mixture: Mixture, level: float) -> np.ndarray:
    """Of the count that has failed: a binomial for each draw. `shares` are over (time, draw)."""
    low, high = np.zeros(len(shares), int), np.full(len(shares), pieces)
    while (low < high).any():
        middle = (low + high) // 2
        enough = mixture.mean(bdtr(middle[:, None], pieces, shares)) >= level
        low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
    return low
