"""The weight of each model, and what it was won on."""

import math
import warnings
from typing import Any

from dolflow.calibration.prepared import Prepared
from dolflow.calibration.result import Result
from dolflow.calibration.sampling.diagnostics import arviz
from dolflow.models.weights import bic_weights

_WON_ON_SHAPE = 0.25  # of weight


def weigh(results: dict[str, Result], prepared: Prepared) -> list[float]:
    """By BIC, or by stacking leave-one-out predictions (Yao, Vehtari, Simpson and Gelman 2018).

    With borrowing, the source's weights are updated by any long tests, and never by the short ones.
    """
    if len(results) == 1:
        return [1.0]
    if prepared.source:
        deviances = [-2 * result.split.mean_long for result in results.values()]
        return bic_weights(deviances, [prepared.source.weights[name] for name in results])
    if prepared.options.weights == "bic":
        return bic_weights([result.posterior.bic for result in results.values()])
    scores: dict[str, Any] = {name: result.loo for name, result in results.items()}
    with warnings.catch_warnings(action="ignore"):  # of Pareto k, which each result reports
        table = arviz.compare(scores, method="stacking")
    weights = table["weight"][list(results)].clip(lower=0).round(6)
    return list(map(float, weights / weights.sum()))


def weight_warnings(results: dict[str, Result], prepared: Prepared) -> list[str]:
    """Whether the leading model owes its weight to the short-term tests."""
    if len(results) == 1 or prepared.source:
        return []
    splits = {name: result.split for name, result in results.items()}
    start = "The weights were won on the shape of the strength distribution rather than on duration"
    if any(math.isnan(split.duration_bic) for split in splits.values()):
        return [f"{start}, since all the tests are short."]
    weights = dict(zip(results, weigh(results, prepared), strict=True))
    by_duration = dict(zip(results, bic_weights([split.duration_bic for split in splits.values()]), strict=True))
    leader = max(results, key=lambda name: weights[name])
    rival = max(results, key=lambda name: by_duration[name] - weights[name])
    gain = splits[leader].short - splits[rival].short
    if weights[leader] - by_duration[leader] < _WON_ON_SHAPE or gain < 1:
        return []
    labels = {name: model.label or name for name, model in prepared.models.items()}
    return [
        f"{start}: the {labels[leader]} model has {weights[leader]:.2f}, but the long-term tests alone would "
        f"give it {by_duration[leader]:.2f}, and the {labels[rival]} model {by_duration[rival]:.2f}. "
        "Compare the models' own K_D, and not only their average."
    ]
