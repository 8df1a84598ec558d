"""What a reader must be told about these results."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
import xarray as xr

from dolflow.averaging.cells import beta_of
from dolflow.averaging.mixture import BMA, NEGLIGIBLE
from dolflow.decision.row import DRAWS_ERROR
from dolflow.estimate.effort import LARGEST_BETA
from dolflow.reporting.labels import listed
from dolflow.store.layout import Layout

_NOISY = 0.05  # in β
_FEW_DRAWS = 0.05  # the error of a design φ, as a share of it
_STRENGTH_MISMATCH = 1.35
_HARMLESS = "With next to no weight, that does not affect the average."


def cautions(layout: Layout, nodes: dict[str, xr.Dataset]) -> dict[str, list[str]]:
    """The `warnings`, and the `notes`, which cast no doubt on the average."""
    record, curves = layout.record, nodes["service_life"]
    light = [name for name, model in record.averaging.models.items() if model.weight < NEGLIGIBLE]
    heavy = [name for name in layout.draws if name not in light]
    warnings = [*record.description.warnings, *_of_strength(layout, nodes["strength"])]
    warnings = [f"{text} {_HARMLESS}" if text.partition(": ")[0] in light else text for text in warnings]
    warnings += _of_estimates(layout, curves, heavy)
    if not record.code:  # a code's factors follow the mean β
        warnings += _of_draws(nodes["design"].sel(model=BMA))
    return {
        "warnings": list(dict.fromkeys(warnings)),
        "notes": [*record.description.notes, *(f"{text} {_HARMLESS}" for text in _of_estimates(layout, curves, light))],
    }


def _of_strength(layout: Layout, strength: xr.Dataset) -> Iterator[str]:
    given = layout.record.computation.characteristic_strength
    for name, fifth in strength["fifth_percentile"].to_series().items():
        if not 1 / _STRENGTH_MISMATCH < fifth / given < _STRENGTH_MISMATCH:
            yield (
                f"{name}: these draws put the 5th percentile of short-term strength at {fifth:.3g} MPa, but the "
                f"characteristic strength is {given:.4g} MPa. Check the units, and that both describe one product."
            )


def _of_draws(design: xr.Dataset) -> Iterator[str]:
    shares, targets = np.nan_to_num(design[DRAWS_ERROR] / design.phi_predictive), design.target_beta.values
    for scenario, own in zip(design.scenario.values.tolist(), shares, strict=True):
        if own.max() > _FEW_DRAWS:
            yield (
                f"{scenario}: the design φ for β = {targets[own.argmax()]:g} rests on a few weak draws, and other "
                f"draws would move it by about {own.max():.0%}. Calibrate with more --draws, and run them all."
            )


def _where(flagged: np.ndarray, names: list[str], grid: list[float]) -> str:
    """Each model with its own φ, from flags over (φ, life, model). Only neighbours on the grid make a range."""
    models: dict[str, list[str]] = {}
    for name, own in zip(names, np.any(flagged, axis=1).T.tolist(), strict=True):
        spans = []
        for flag, pairs in groupby(zip(own, grid, strict=True), key=lambda pair: pair[0]):
            phis = [f"{phi:g}" for _, phi in pairs] if flag else []
            spans += phis if len(phis) < 3 else [f"{phis[0]} to {phis[-1]}"]
        if spans:
            models.setdefault(listed(spans), []).append(name)
    return "; ".join(f"for {', '.join(names)} at φ = {spans}" for spans, names in models.items())


def _of_estimates(layout: Layout, curves: xr.Dataset, models: list[str]) -> Iterator[str]:
    precision, phis = layout.computation.precision, layout.computation.phi
    limit, places = precision or _NOISY, [list(layout.draws).index(name) for name in models]
    columns = (curves[name].values for name in ("unresolved", "cell_beta_se", "beta_mean"))
    for scenario, *values in zip(layout.scenarios, *columns, strict=True):
        unresolved, error, beta = (each[..., places] for each in values)
        if (flagged := unresolved > 0).any():
            resolution = layout.effort(scenario).resolution
            high, low = beta_of(np.array(resolution), resolution)
            yield (
                f"{scenario}: no failures were seen, or p_F is too near 0 or 1 to resolve, "
                f"{_where(flagged, models, phis)}. There β is held at {high:.2f} or {low:.2f}, so means and bands "
                "are bounds. The column 'unresolved' gives the share of draws."
            )
        if (flagged := (error > limit) & (beta <= LARGEST_BETA if precision else True)).any():
            yield (
                f"{scenario}: the Monte Carlo error in β is above {limit:g}, up to {error[flagged].max():.2g}, "
                f"{_where(flagged, models, phis)}. "
                + ("Ask for a finer 'precision'." if precision else "Raise 'histories', or set 'precision'.")
            )
