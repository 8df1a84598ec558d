"""A fit as the xarray tree that `calibrate` returns. All of it can be saved with `to_netcdf`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dolflow.errors import InputError, located
from dolflow.fits.fitted import Fitted, FittedModel, Tests, first_study, model_of
from dolflow.fits.folder import CODE_SUFFIX, Kept, decode, encode
from dolflow.fits.memory import hand_out
from dolflow.fits.read import load_draws
from dolflow.models import MODELS
from dolflow.models.weights import bic_weights
from dolflow.plugins import Code

if TYPE_CHECKING:
    import xarray as xr

_CODE = "python_"  # before a model's name: the attribute with its class on the first line, and then its file


def is_xarray(value: object) -> bool:
    """Found out without importing xarray."""
    return hasattr(value, "data_vars")


def _column(values: list[Any]) -> list[Any]:
    return [math.nan if value is None else value for value in values]


def to_tree(fitted: Fitted) -> "xr.DataTree":
    import xarray as xr

    evidence = fitted.evidence
    assert evidence is not None
    rows = [model.statistics for model in evidence.models.values()]
    names = dict.fromkeys(name for row in rows for name in row)
    notes = dict.fromkeys(note for model in fitted.models.values() for note in model.draws.notes)
    nodes = {
        "fit": xr.Dataset(
            {name: ("model", _column([row.get(name) for row in rows])) for name in names},
            {"model": list(evidence.models)},
            {"characteristic_strength": evidence.characteristic_strength, "note": " ".join(notes)},
        ),
        "fit/tests": xr.Dataset({name: ("piece", _column(values)) for name, values in (fitted.tests or {}).items()}),
    }
    attrs = {"title": fitted.settings["title"], "seed": fitted.settings["seed"], "evidence": encode(Kept(evidence))}
    for name, model in fitted.models.items():
        draws = model.draws
        hand_out(draws)
        columns = {column: ("draw", v.copy()) for column, v in zip(draws.parameters, draws.values.T, strict=True)}
        nodes[name] = xr.Dataset(columns, attrs=draws.texts)
        if model.code:
            attrs[_CODE + name] = f"{model.code.name}\n{model.code.text}"
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **nodes})


def from_tree(tree: "xr.DataTree", *, own: bool = True) -> Fitted:
    if "fits" in getattr(tree, "children", ()):
        raise InputError(f"this compares groups. Give one fit, as in result['fits/{next(iter(tree['fits']))}'].")
    if "fit" not in getattr(tree, "children", ()) or not {"model", "bic", "weight"} <= set(tree["fit"].variables):
        raise InputError("this is not the whole result of 'calibrate', which has a node 'fit' and one for each model.")
    fit = tree["fit"].to_dataset()
    fit = fit if "model" in fit.dims else fit.expand_dims("model")
    evidence = decode(tree.attrs.get("evidence", "{}"), "The attribute 'evidence' of the fit").evidence
    bics, weights = fit["bic"].values.tolist(), fit["weight"].values
    key = "bic" if np.allclose(np.array(bic_weights(bics)) * weights.sum(), weights, rtol=1e-9, atol=0) else "weight"
    models = {}
    for name in map(str, fit["model"].values):
        code = _code(tree, name)
        if code and not own:
            continue
        if name not in tree.children or not (code or name in MODELS):
            raise InputError(f"the fit lists the model '{name}', but has no draws of it that dolflow can use.")
        row = fit.sel(model=name)
        columns = dict(tree[name].to_dataset().data_vars) | {
            "warning": row.get("warning"),
            "note": fit.attrs.get("note"),
        }
        with located(f"the fit's node '{name}'"):
            draws = replace(load_draws(name, columns, Path(), model_of(name, code)), source="the result of calibrate")
        models[name] = FittedModel(draws.backed_by(evidence, name), {key: float(row[key])}, code)
    strength = fit.attrs.get("characteristic_strength")
    return Fitted(
        "the result of calibrate",
        None if strength is None else rounded(strength),
        first_study(str(tree.attrs.get("title", "Calibrated on tests")), int(tree.attrs.get("seed", 1))),
        models,
        _tests(tree) if any(model.draws.evidence for model in models.values()) else None,
    )


def _code(tree: "xr.DataTree", model: str) -> Code | None:
    name, _, text = str(tree.attrs.get(_CODE + model, "")).partition("\n")
    return Code(text, name, Path(model + CODE_SUFFIX)) if name else None


def rounded(strength: float) -> float:
    """As study.toml has it, so that a fit gives the same run from memory as from its folder."""
    return float(f"{strength:.6g}")


def _tests(tree: "xr.DataTree") -> Tests | None:
    if "tests" not in tree["fit"].children:
        return None
    columns = tree["fit/tests"].to_dataset().data_vars
    return {str(name): [None if v != v else v for v in column.values.tolist()] for name, column in columns.items()}
