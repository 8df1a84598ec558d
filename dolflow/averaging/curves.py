"""φ-β curves with their bands, and where their uncertainty comes from. Each table is a dict of arrays."""

import numpy as np

from dolflow.averaging.cells import beta_of
from dolflow.averaging.mixture import BMA, Mixture
from dolflow.numerics import Array

_FAVOUR = 10.0


def curves(mixture: Mixture) -> dict[str, Array]:
    """Over (φ, life)."""
    low, high = mixture.band(mixture.p[:, 0])
    return {
        "beta_mean": mixture.mean(mixture.beta)[0],
        "beta_lower": beta_of(high, mixture.resolution),
        "beta_upper": beta_of(low, mixture.resolution),
        "beta_predictive": mixture.predictive[0],
        "p_f_mean": mixture.mean(mixture.p)[0],
        "p_f_lower": low,
        "p_f_upper": high,
        "beta_se": mixture.beta_se[0],
        "cell_beta_se": np.sqrt(mixture.mean(mixture.cell_variance))[0],
        "beta_no_dol": mixture.mean(mixture.beta)[1],
        "unresolved": mixture.mean(mixture.unresolved)[0],
    }


def variance_split(rows: dict[str, Mixture], weights: list[float]) -> dict[str, Array]:
    """The law of total variance for β, over (φ, life)."""
    models = [mixture for name, mixture in rows.items() if name != BMA]
    means = np.array([mixture.mean(mixture.beta) for mixture in models])
    within = [mixture.mean((mixture.beta - mean) ** 2) for mixture, mean in zip(models, means, strict=True)]
    # The part of the Monte Carlo error that differs between draws would pass for parameter scatter.
    unshared = [np.maximum(mixture.mean(mixture.cell_variance) - mixture.beta_se**2, 0) for mixture in models]

    def average(values: Array | list[Array]) -> Array:
        return np.average(values, axis=0, weights=weights)

    return {
        "var_models": average((means - average(means)) ** 2)[0],
        "var_parameters": average(np.maximum(np.subtract(within, unshared), 0))[0],
        "var_monte_carlo": average([mixture.mean(mixture.cell_variance) for mixture in models])[0],
    }


def other_weights(names: list[str], weights: list[float]) -> dict[str, list[float]]:
    """The model weights under the study's priors and under others, by a description of each."""
    cases = {"as in the study": np.array(weights)}
    if len(names) > 1:
        for k, name in enumerate(names):
            cases[f"prior of {name} × {_FAVOUR:g}"] = np.where(np.arange(len(names)) == k, _FAVOUR, 1.0) * weights
        cases["equal weights, ignoring the fit"] = np.ones(len(names))
    return {case: (values / values.sum()).tolist() for case, values in cases.items()}
