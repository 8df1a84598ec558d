"""Results as rows of text, for the terminal and the report."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from dolflow.averaging.mixture import BMA
from dolflow.reporting.labels import (
    interval,
    level,
    model_label,
    number,
    reference_phi,
    shown_models,
    some_phis,
)


class Text(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    labels: int = 1  # leading columns that are words


def _frame(results: xr.DataTree, node: str, *order: str) -> dict:
    """Each row as a dict, by its coordinates."""
    data = results[node].to_dataset()
    return data.drop_dims(set(data.dims) - set(order)).to_dataframe(dim_order=order).to_dict("index")


def _scenarios(results: xr.DataTree) -> list[str]:
    return [str(name) for name in results["summary"].scenario.values]


def _beta(row: dict) -> str:
    """An asterisk marks a bound."""
    return number(row["beta_mean"]) + ("*" if row.get("unresolved", 0) > 0 else "")


def _band(row: dict) -> str:
    return f"{_beta(row)} ({number(row['beta_lower'])} to {number(row['beta_upper'])})"


def weights(results: xr.DataTree) -> Text:
    study = results.attrs["study"]
    rows = [
        [
            model_label(results, name),
            str(study["computation"]["models"][name]["number of draws"]),
            "–" if model["bic"] is None or model["given_weight"] is not None else f"{model['bic']:.1f}",
            f"{model['prior']:g}",
            f"{model['weight']:.2f}",
        ]
        for name, model in study["averaging"]["models"].items()
    ]
    return Text(["Model", "Draws", "BIC", "Prior", "Weight"], rows)


def betas(results: xr.DataTree, most: int) -> Text:
    data, alone = _frame(results, "summary", "scenario", "phi", "model"), shown_models(results)[:-1]
    rows = [
        [
            scenario,
            f"{phi:g}",
            *(_beta(data[scenario, phi, name]) for name in alone),
            _band(data[scenario, phi, BMA]),
            number(data[scenario, phi, BMA]["beta_predictive"]),
            number(data[scenario, phi, BMA]["beta_se"], 4),
        ]
        for scenario in _scenarios(results)
        for phi in some_phis(results, most)
    ]
    last = f"{model_label(results, shown_models(results)[-1])} ({level(results)})"
    return Text(
        ["Scenario", "φ", *(model_label(results, name) for name in alone), last, "Predictive", "MC error"],
        rows,
    )


def design(results: xr.DataTree, models: list[str]) -> Text:
    rows = [
        [
            str(scenario),
            model_label(results, name),
            f"{target:g}",
            interval(row["phi"], row["phi_lower"], row["phi_upper"], 3),
            number(row["phi_predictive"], 3),
            interval(row["k_d"], row["k_d_lower"], row["k_d_upper"]),
            number(row["beta_tolerance"], 3),
        ]
        for (scenario, target, name), row in _frame(results, "design", "scenario", "target_beta", "model").items()
        if name in models
    ]
    header = [
        "Scenario",
        "Model",
        "Target β",
        f"φ ({level(results)})",
        "Predictive φ",
        f"K_D ({level(results)})",
    ]
    return Text([*header, "Error in β"], rows, 2)


def design_notes(results: xr.DataTree, models: list[str]) -> list[str]:
    """Why values are missing, once for each scenario and reason."""
    found: dict[tuple[str, str], list[str]] = {}
    for (scenario, _, name), row in _frame(results, "design", "scenario", "target_beta", "model").items():
        if row["note"] and name in models:
            found.setdefault((scenario, row["note"]), []).append(model_label(results, name))
    return [f"{scenario} ({', '.join(names)}): {note}" for (scenario, note), names in found.items()]


def lives(results: xr.DataTree) -> Text:
    data, phi = _frame(results, "service_life", "scenario", "phi", "life", "model"), reference_phi(results)
    years = results["service_life"].life.values
    rows = [[scenario, *(_band(data[scenario, phi, life, BMA]) for life in years)] for scenario in _scenarios(results)]
    return Text(["Scenario", *(f"{life:g} year{'s' * int(life != 1)}" for life in years)], rows)


def uncertainty(results: xr.DataTree) -> Text:
    data, rows = _frame(results, "uncertainty", "scenario", "phi"), []
    for scenario in _scenarios(results):
        parts = np.array(list(data[scenario, reference_phi(results)].values()))
        shares = [f"{100 * part / parts.sum():.2f}%" if parts.sum() else "–" for part in parts]
        rows.append([scenario, number(np.sqrt(parts.sum()), 3), *shares])
    return Text(["Scenario", "Standard deviation of β", "Between models", "Parameters", "Monte Carlo"], rows)


def priors(results: xr.DataTree) -> Text:
    data, phi = _frame(results, "priors", "scenario", "phi", "priors"), reference_phi(results)
    rows = [
        [
            str(case),
            " / ".join(f"{weight:.2f}" for weight in shares),
            *(_beta(data[scenario, phi, case]) for scenario in _scenarios(results)),
        ]
        for case, shares in zip(results["priors"].priors.values, results["priors"].weight.values, strict=True)
    ]
    return Text(["Priors", "Weights", *_scenarios(results)], rows)
