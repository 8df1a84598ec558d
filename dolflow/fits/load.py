"""Finding a fit, in whatever form it was kept."""

import tomllib
from os import PathLike
from pathlib import Path
from typing import Any

from dolflow.errors import InputError, located, suggest
from dolflow.fits.bundled import DATA, STUDIES, bundled_study
from dolflow.fits.fitted import Fitted, FittedModel, model_of
from dolflow.fits.folder import RECORD, read_record, refuse_folder_of_fits
from dolflow.fits.quantities import in_plain_units
from dolflow.fits.read import load_draws
from dolflow.fits.tree import from_tree, is_xarray
from dolflow.models import MODELS
from dolflow.plugins import Code
from dolflow.tables.encoding import decode


def load_fit(source: Any, base: Path = Path(), *, own: bool = True) -> Fitted:
    """`source` is a fit's folder from `base`, a bundled name, or the result of `calibrate` or its netCDF file.

    Without `own`, the user's own models are left out, and none of their code is run.
    """
    if isinstance(source, Fitted):
        return source
    if is_xarray(source):
        return from_tree(source, own=own)
    if not isinstance(source, str | PathLike):
        raise InputError("give the folder that 'calibrate' wrote, or in Python its result.")
    path, name = base / source, str(source)
    if path.is_file() and path.suffix.lower() == ".nc":
        return _from_netcdf(path, own)
    folder = path.parent if path.is_file() and path.name in ("study.toml", RECORD) else path
    if (study := folder / "study.toml").is_file():
        with located(str(study)):
            return _from_study(name, _tables(study), folder, own)
    if name.lower() in STUDIES:
        return _from_study(name.lower(), bundled_study(name.lower()), DATA, own)
    if path.exists():
        refuse_folder_of_fits(path)
        raise InputError(f"{path} is not a folder with a study.toml. Give the --out folder of 'dolflow calibrate'.")
    raise InputError(f"{path}: no such folder, and no bundled fit has that name. {suggest(name, STUDIES)}")


def _from_netcdf(path: Path, own: bool) -> Fitted:
    import xarray as xr

    try:
        with xr.open_datatree(path) as opened:
            tree = opened.load()
    except (OSError, ValueError):
        raise InputError(f"{path} cannot be read as netCDF. Give the folder that 'calibrate' wrote.") from None
    with located(str(path)):
        return from_tree(tree, own=own)


def _tables(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decode(path, path.read_bytes())[0])
    except (OSError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"cannot be read: {error}.") from None


def _from_study(name: str, tables: dict[str, Any], folder: Path, own: bool) -> Fitted:
    strength = in_plain_units(tables).get("characteristic_strength")
    settings = {key: value for key, value in tables.items() if key != "characteristic_strength"}
    given = settings.pop("models", None)
    if not isinstance(given, dict) or not given or "fit" in settings:
        raise InputError("this is not the study of a calibration, which lists its [models] and has no 'fit'.")
    models = {}
    for model, table in given.items():
        with located(f"[models.{model}]"):
            if not isinstance(table, dict) or not isinstance(table.get("draws"), str):
                raise InputError("each model of a fit needs a file of 'draws'.")
            code = Code.read(str(table["python"]), folder) if "python" in table else None
            if code is None and model not in MODELS:
                raise InputError(f"no such model. {suggest(model, MODELS)} A model of your own needs the key 'python'.")
            if own or code is None:
                weighing = {key: value for key, value in table.items() if key not in ("draws", "python")}
                draws = load_draws(model, table["draws"], folder, model_of(model, code))
                models[model] = FittedModel(draws, weighing, code)
    if "loads" in settings:
        settings["loads"] = _anchored(settings["loads"], folder)
    tested = any(model.draws.evidence and not model.draws.bundled for model in models.values())
    return Fitted(name, strength, settings, models, read_record(folder).tests if tested else None)


def _anchored(value: Any, folder: Path) -> Any:
    """With the files that it names made absolute, since another study has another folder."""
    if isinstance(value, dict):
        return {key: _anchored(item, folder) for key, item in value.items()}
    if isinstance(value, str) and any((folder / name).is_file() for name in (value, value.rpartition(":")[0])):
        return str(folder.resolve() / value)
    return value
