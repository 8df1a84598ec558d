"""The design φ under other priors, from a store."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.special import ndtr

from dolflow.averaging.mixture import NEGLIGIBLE
from dolflow.decision.sensitivity import LEAST_EFFECTIVE, Case, changes, parameter_cases, prior_cases, threshold_cases
from dolflow.estimate.beta_curves import SPAN, BetaCurves
from dolflow.fits.evidence import Evidence
from dolflow.models import MODELS
from dolflow.models.extras import extras_of
from dolflow.numerics import Array
from dolflow.store.arrays import read
from dolflow.store.layout import Layout

_MOST_DRAWS = 4000
_POINTS = 40  # values of φ, over which β is interpolated


def prior_sensitivity(
    layout: Layout, fits: list[Evidence], thetas: dict[str, dict[str, Array]], design: xr.Dataset, scenarios: list[int]
) -> xr.Dataset:
    """Over (scenario, case). `design` has the model average's rows at one target."""
    rows = {name: slice(0, count, math.ceil(count / _MOST_DRAWS)) for name, count in layout.draws.items()}
    weights = {name: m.weight for name, m in layout.record.averaging.models.items() if m.weight >= NEGLIGIBLE}
    cases = [case for name in thetas for case in _cases(name, fits, thetas[name], rows[name], name in weights)]
    target, found = float(design.target_beta), np.full((len(scenarios), len(cases), 3), np.nan)
    needed = {name: own for name, own in rows.items() if name in {*weights, *(case.model for case in cases)}}
    for row, scenario in enumerate(scenarios if cases else []):
        found[row] = changes(cases, weights, *_failing(layout, scenario, needed, target), target)
    phi = design.phi_predictive.values[scenarios, None]
    both = ("scenario", "case")
    texts = ("model", "kind", "quantity", "change")
    return xr.Dataset(
        {name: ("case", np.array([getattr(case, name) for case in cases], str)) for name in texts}
        | {
            "effective_draws": ("case", np.array([case.effective for case in cases], float)),
            "target_beta": target,
            "phi_predictive": (both, phi * found[..., 0]),
            "ratio": (both, found[..., 0]),
            "ratio_se": (both, found[..., 1]),
            "model_ratio": (both, found[..., 2]),
        },
        {"scenario": design.scenario.values[scenarios], "case": np.arange(len(cases))},
    )


def _failing(layout: Layout, scenario: int, rows: dict[str, slice], target: float) -> tuple[Array, dict[str, Array]]:
    """Values of φ, and each model's p_F over (draw, φ). The study's own φ, where the store has no whole curves."""

    def stored(variable: str, name: str) -> np.ndarray:
        return read(layout, variable, list(layout.draws).index(name), rows[name], scenario)

    if layout.has_curves and SPAN[0] <= target <= SPAN[1]:
        curves = {name: BetaCurves(stored("log_phi", name)[:, 0], np.empty(0, np.float32)) for name in rows}
        ends = np.concatenate([each.crossing(target) for each in curves.values()])
        if len(ends := ends[np.isfinite(ends)]):
            grid = np.linspace(ends.min() - 0.05, ends.max() + 0.05, _POINTS)
            return np.exp(grid), {name: ndtr(-np.array([c.at(x)[0] for x in grid]).T) for name, c in curves.items()}
    return np.array(layout.record.computation.phi), {name: stored("p_f", name) for name in rows}


def _cases(name: str, fits: list[Evidence], theta: dict[str, Array], rows: slice, counts: bool) -> Iterator[Case]:
    if len(kept := range(rows.stop)[rows]) < LEAST_EFFECTIVE or not theta:
        return
    columns = {parameter: values[rows] for parameter, values in theta.items()}
    if name in MODELS and (threshold := extras_of(MODELS[name]).threshold):
        draws = zip(*(values.tolist() for values in columns.values()), strict=True)
        thresholds = [threshold(dict(zip(columns, draw, strict=True))) for draw in draws]
        yield from threshold_cases(name, np.array(thresholds))
    if not counts:
        return
    fit = next((fit for fit in fits if name in fit.models), None)
    priors = fit.models[name].of_draws(kept).priors if fit else {}
    yield from prior_cases(name, priors)
    if not priors or (fit and fit.borrowed):
        yield from parameter_cases(name, columns)
