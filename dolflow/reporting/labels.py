"""Words and numbers as they appear in the terminal, figures and report."""

import math

import numpy as np
import xarray as xr

from dolflow.averaging.mixture import BMA


def model_label(results: xr.DataTree, name: str) -> str:
    return "Model average" if name == BMA else str(results.attrs["study"]["description"]["models"][name]["label"])


def shown_models(results: xr.DataTree) -> list[str]:
    """With one model, the average would only repeat it."""
    names = [str(name) for name in results["summary"].model.values]
    return names if len(names) > 2 else names[:1]


def level(results: xr.DataTree) -> str:
    return f"{100 * results.attrs['study']['averaging']['credible_level']:g}%"


def notes(results: xr.DataTree) -> list[str]:
    """Where the draws come from."""
    models = results.attrs["study"]["description"]["models"]
    return list(dict.fromkeys(note for model in models.values() for note in model["notes"]))


def number(value: float, digits: int = 2) -> str:
    return "–" if math.isnan(value) else f"{value:.{digits}f}"


def interval(middle: float, lower: float, upper: float, digits: int = 2) -> str:
    if all(map(math.isnan, (middle, lower, upper))):
        return "–"
    return f"{number(middle, digits)} ({number(lower, digits)} to {number(upper, digits)})"


def some_phis(results: xr.DataTree, most: int) -> list[float]:
    """Evenly spread values of φ, all of them if they are few."""
    phis = results["summary"].phi.values
    return [float(phi) for phi in phis[np.unique(np.linspace(0, len(phis) - 1, most).round().astype(int))]]


def reference_phi(results: xr.DataTree) -> float:
    """The computed φ nearest to 0.9, a usual value for bending."""
    return float(results["summary"].phi.sel(phi=0.9, method="nearest"))
