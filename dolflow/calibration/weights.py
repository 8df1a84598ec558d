"""The weight of each model."""

import warnings
from typing import Any

from dolflow.calibration.result import Result
from dolflow.calibration.sampling.diagnostics import arviz
from dolflow.models.weights import bic_weights


def weigh(results: dict[str, Result], method: str) -> list[float]:
    """By BIC, or by stacking leave-one-out predictions (Yao, Vehtari, Simpson and Gelman 2018)."""
    if method == "bic" or len(results) == 1:
        return bic_weights([result.posterior.bic for result in results.values()])
    scores: dict[str, Any] = {name: result.loo for name, result in results.items()}
    with warnings.catch_warnings(action="ignore"):  # of Pareto k, which each result reports
        table = arviz.compare(scores, method="stacking")
    weights = table["weight"][list(results)].clip(lower=0).round(6)
    return list(map(float, weights / weights.sum()))
