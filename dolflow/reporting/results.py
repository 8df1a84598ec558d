"""The reduction's tables as one xarray tree."""

from typing import Any

import numpy as np
import xarray as xr

from dolflow.averaging.curves import other_weights
from dolflow.averaging.mixture import BMA
from dolflow.reporting.cautions import cautions
from dolflow.store.arrays import read
from dolflow.store.layout import CURVE_HOURS, EXAMPLE_STEPS, Layout


def _pick(nested: Any, name: str) -> Any:
    return nested[name] if isinstance(nested, dict) else [_pick(item, name) for item in nested]


def _dataset(nested: list[Any], **coords: Any) -> xr.Dataset:
    """From nested lists of dicts of arrays, whose axes are `coords` in order."""
    first = nested
    while not isinstance(first, dict):
        first = first[0]
    return xr.Dataset({name: (tuple(coords), np.array(_pick(nested, name))) for name in first}, coords)


def assemble(layout: Layout, tables: list[dict[str, Any]], targets: list[float]) -> xr.DataTree:
    study, names = layout.computation, list(layout.draws)
    weights = [layout.attrs["study"]["averaging"]["models"][name]["weight"] for name in names]
    scenario, model, grid = (
        layout.scenarios,
        [*names, BMA],
        {"phi": study["phi"], "life": study["service_lives"]},
    )

    def table(name: str, **coords: Any) -> xr.Dataset:
        return _dataset([each[name] for each in tables], scenario=scenario, **coords)

    def at_years(data: xr.Dataset) -> xr.Dataset:
        return data.sel(life=study["years"], drop=True).transpose("scenario", "phi", ...)

    lives = table("curves", model=model, **grid).transpose("scenario", "phi", "life", "model")
    lives = xr.Dataset({"weight": ("model", [*weights, 1.0])} | dict(lives.data_vars))
    others = other_weights(names, weights)
    priors = at_years(table("priors", priors=list(others), **grid))
    priors = priors[["beta_mean", "beta_lower", "beta_upper", "beta_predictive"]]
    priors = priors.assign(weight=(("priors", "model"), list(others.values()))).assign_coords(model=names)
    time = np.arange(EXAMPLE_STEPS) * study["years"] / EXAMPLE_STEPS
    results = xr.DataTree.from_dict(
        {
            "summary": at_years(lives),
            "service_life": lives,
            "uncertainty": at_years(table("uncertainty", **grid)),
            "priors": priors,
            "design": table("design", target_beta=targets, model=model),
            "strength": _strength(layout),
            "loads": xr.Dataset(
                {"live_load": (("scenario", "time"), read(layout, "example_load"))},
                {"scenario": scenario, "time": time},
            ),
        }
    )
    results.attrs = layout.attrs | {"warnings": cautions(layout, results)}
    return results


def _strength(layout: Layout) -> xr.Dataset:
    tail = (1 - layout.attrs["study"]["averaging"]["credible_level"]) / 2
    rows = []
    for m, count in enumerate(layout.draws.values()):
        ratio = read(layout, "strength_ratio", m)[:count]
        lower, upper = np.quantile(ratio, [tail, 1 - tail], axis=0, method="inverted_cdf")
        rows.append({"ratio_mean": ratio.mean(axis=0), "ratio_lower": lower, "ratio_upper": upper})
    fifth = [read(layout, "fifth_percentile", m)[:count].mean() for m, count in enumerate(layout.draws.values())]
    return _dataset(rows, model=list(layout.draws), hours=CURVE_HOURS).assign(fifth_percentile=("model", fifth))
