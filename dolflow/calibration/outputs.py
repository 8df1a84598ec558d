"""What a calibration returns and writes."""

from pathlib import Path

import numpy as np
import xarray as xr

from dolflow import plotting
from dolflow.calibration.curves import Panel
from dolflow.calibration.plots import chain_figure
from dolflow.calibration.prepared import Prepared
from dolflow.calibration.result import Result
from dolflow.calibration.sampling.diagnostics import arviz
from dolflow.calibration.value import fitted_of
from dolflow.fits.figure import fit_figure
from dolflow.fits.folder import write_fit
from dolflow.fits.tree import to_tree
from dolflow.tables import write_csv, write_text
from dolflow.version import __version__


def write(folder: Path, prepared: Prepared, panels: list[Panel], results: dict[str, Result]) -> xr.DataTree:
    """Fill the folder, and return the same fit as a tree."""
    fitted = fitted_of(prepared, panels, results)
    tree, evidence = to_tree(fitted), fitted.evidence
    assert evidence is not None
    write_fit(folder, fitted)
    fit = tree["fit"].to_dataset()
    write_csv(folder / "fit.csv", ["model", *map(str, fit.data_vars)], fit.to_pandas().itertuples())
    write_text(folder / "tests.txt", prepared.understood + "\n")
    write_text(folder / "priors-used.toml", _priors(results))
    for name, result in results.items():
        draws = fitted.models[name].draws
        _chains(result, {"dolflow_version": __version__, **draws.texts}).to_netcdf(str(folder / f"{name}.nc"))
        chain_figure(result, _footnote(prepared, bool(draws.warnings))).savefig(folder / f"{name}_chains.png", dpi=100)
    shown = len(evidence.groups)
    left_out = f"The {shown} largest of {len(panels)} panels. " * (shown < len(panels))
    footnote = left_out + _footnote(prepared, any(fit["warning"].values))
    plotting.save(fit_figure(evidence, range(shown), footnote), folder / "fit")
    return tree


def _footnote(prepared: Prepared, warned: bool) -> str:
    note = prepared.note if len(prepared.note) <= 90 else prepared.note[:89] + "…"
    return " ".join(["Read the warnings in fit.csv."] * warned + [note])


def _chains(result: Result, attrs: dict[str, str]) -> "arviz.InferenceData":
    """Constants, such as τ_M, go apart: they have no R-hat."""
    columns = dict(zip(result.posterior.fit.columns, np.moveaxis(result.posterior.parameters, 2, 0), strict=True))
    return arviz.from_dict(
        posterior={name: values for name, values in columns.items() if np.ptp(values)},
        constant_data={name: values[0, :1] for name, values in columns.items() if not np.ptp(values)} or None,
        attrs={"method": result.posterior.method, **attrs},
    )


def _priors(results: dict[str, Result]) -> str:
    lines = ["# To change these, edit a copy and pass it with --priors. Units are MPa and hours."]
    for name, result in results.items():
        lines += ["", f"[{name}]"]
        for quantity, prior in result.posterior.fit.priors.items():
            key = quantity if quantity.isascii() else f'"{quantity}"'
            meaning = prior.shape + ("" if prior.bounded else ", central 95%")
            lines.append(f"{key} = [{float(prior.low)!r}, {float(prior.high)!r}]  # {meaning}")
    return "\n".join(lines) + "\n"
