"""What a reader must be told about these results."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from dolflow.averaging.cells import beta_of
from dolflow.averaging.mixture import BMA
from dolflow.graph.pilot import LARGEST_BETA
from dolflow.store.layout import Layout

_NOISY = 0.05  # in β
_STRENGTH_MISMATCH = 1.35


def cautions(layout: Layout, results: xr.DataTree) -> list[str]:
    found = list(layout.attrs["study"]["description"]["warnings"])
    for scenario in layout.scenarios:
        curves = results["service_life"].to_dataset().sel(scenario=scenario).drop_sel(model=BMA)
        found += [f"{scenario}: {text}" for text in _of_estimates(layout, scenario, curves)]
    given = layout.computation["characteristic_strength"]
    for name, fifth in results["strength"]["fifth_percentile"].to_series().items():
        if not 1 / _STRENGTH_MISMATCH < fifth / given < _STRENGTH_MISMATCH:
            found.append(
                f"{name}: these draws put the 5th percentile of short-term strength at {fifth:.3g} MPa, but the "
                f"characteristic strength is {given:.4g} MPa. Check the units, and that both describe one product."
            )
    return list(dict.fromkeys(found))


def _where(flagged: xr.DataArray) -> str:
    models = flagged.model[flagged.any(["phi", "life"])].values
    phis = flagged.phi[flagged.any(["model", "life"])].values
    span = f"{phis[0]:g}" if len(phis) == 1 else f"{phis[0]:g} to {phis[-1]:g}"
    return f"for {', '.join(models)} at φ = {span}"


def _of_estimates(layout: Layout, scenario: str, curves: xr.Dataset) -> Iterator[str]:
    resolution = layout.effort(scenario).resolution
    if (flagged := curves.unresolved > 0).any():
        high, low = beta_of(np.array(resolution), resolution)
        yield (
            f"no failures were seen, or p_F is too near 0 or 1 to resolve, {_where(flagged)}. There β is held at "
            f"{high:.2f} or {low:.2f}, so means and bands are bounds. The column 'unresolved' gives the share of draws."
        )
    precision = layout.computation["precision"]
    limit, in_range = precision or _NOISY, curves.beta_mean <= LARGEST_BETA if precision else True
    if (flagged := (curves.cell_beta_se > limit) & in_range).any():
        worst = float(curves.cell_beta_se.where(flagged).max())
        yield (
            f"the Monte Carlo error in β is above {limit:g}, up to {worst:.2g}, {_where(flagged)}. "
            + ("Ask for a finer 'precision'." if precision else "Raise 'histories', or set 'precision'.")
        )
