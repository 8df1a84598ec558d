"""Reading a model's draws from a file, a bundled set or columns in memory."""

import logging
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dolflow.errors import InputError, located, suggest
from dolflow.fits.bundled import STUDIES, bundled_sets, published_evidence
from dolflow.fits.draws import Draws
from dolflow.fits.folder import read_record
from dolflow.fits.memory import with_texts
from dolflow.models import MODELS
from dolflow.models.base import DamageModel
from dolflow.models.extras import extras_of, required_columns
from dolflow.tables import Table, rate_factor, read_table, stress_factor, time_factor

_log = logging.getLogger(__name__)


def load_draws(model_name: str, source: Any, base: Path, model: DamageModel | None = None) -> Draws:
    """`source` is a path from `base`, a bundled name, or columns in memory."""
    model = model or MODELS[model_name]
    if isinstance(source, Draws):
        return source
    if not isinstance(source, str):
        return with_texts(_from_columns(model, source), source)
    bundled = bundled_sets(model_name)
    if (path := base / source).is_file():
        return _backed(_from_file(model, path, source), model_name, path.parent)
    if (name := source.lower()) not in bundled:
        offer = f" It is not a bundled set either. {suggest(source, bundled)}" if bundled else ""
        raise InputError(f"{path}: no such file.{offer if not path.suffix else ''}")
    draws = replace(_from_file(model, bundled[name], name), bundled=True)
    if STUDIES[name] == "paper":
        return replace(draws, evidence=published_evidence(model_name))
    return _backed(draws, model_name, bundled[name].parent)


def _backed(draws: Draws, model_name: str, folder: Path) -> Draws:
    try:
        return draws.backed_by(read_record(folder).evidence, model_name)
    except InputError as error:  # the draws are whole without it
        return draws.warned(f"{error} Until then, the tests behind these draws are not shown.")


def _from_file(model: DamageModel, path: Path, source: str) -> Draws:
    file = extras_of(model).draws_file
    table = read_table(
        path,
        [*model.parameters, *file.optional, "note", "warning"],
        required=required_columns(model, ()),
        headerless=file.headerless,
    )
    if table.headerless:
        _log.info("%s has no header, so it is read as a parameter file of the paper's authors, in psi.", path)
        columns = {name: table.numbers(name) for name in table.columns}
        with located(str(path)):
            columns = file.from_headerless(columns)
    else:
        columns = {name: table.numbers(name) * _unit(model, table, name) for name in _names(model, table.columns, path)}
    notes, warnings = (
        tuple(dict.fromkeys(filter(None, table.texts(name)))) if name in table.columns else ()
        for name in ("note", "warning")
    )
    if table.headerless:
        notes = ("Read as a headerless parameter file of the paper's authors, in psi.",)
    values = np.column_stack(list(columns.values()))
    draws = Draws(source, tuple(columns), values, notes, warnings)
    reading = " (read as psi, since there is no header)" if table.headerless else ""
    return _checked(model, draws, lambda index: table.where(index) + reading)


def _names(model: DamageModel, found: list[str], source: object) -> tuple[str, ...]:
    names = required_columns(model, found)
    if missing := [name for name in names if name not in found]:
        raise InputError(f"{source}: there is no column '{missing[0]}'. This model needs {', '.join(names)}.")
    return names


def _unit(model: DamageModel, table: Table, name: str) -> float:
    unit, file = table.unit(name), extras_of(model).draws_file
    if unit in (None, "-"):
        return 1.0
    try:
        if name in file.stresses:
            return stress_factor(unit)
        if name in file.times:
            return time_factor(unit)
        if name in file.per_hour and (per := re.fullmatch(r"(?:1?\s*/|per\s)\s*(.+)", unit, re.IGNORECASE)):
            return 1 / time_factor(per[1])
        if name in file.rates:
            return rate_factor(unit)
    except InputError as error:
        raise InputError(f"{table.path}, column '{name}': {error}") from None
    raise InputError(
        f"{table.path}, column '{name}': cannot convert from {unit}. Give it for MPa and hours, with no unit."
    )


def _from_columns(model: DamageModel, source: Any) -> Draws:
    try:
        names = _names(model, list(source.keys()), "draws")
        columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(source[name], float)) for name in names))
    except InputError:
        raise
    except (AttributeError, TypeError, ValueError):
        raise InputError("'draws' must be a file name, a bundled name, or equally long columns of numbers.") from None
    if columns[0].ndim != 1 or not len(columns[0]):
        raise InputError("each column of 'draws' must be a flat list of at least one number.")
    return _checked(
        model, Draws("given in the study", names, np.column_stack(columns)), lambda i: f"draws, row {i + 1}"
    )


def _checked(model: DamageModel, draws: Draws, where: Callable[[int], str]) -> Draws:
    for index, finite in enumerate(np.isfinite(draws.values)):
        if problem := model.check(draws.row(index)) if finite.all() else "a value is not a finite number.":
            raise InputError(f"{where(index)}: {problem}")
    return draws
