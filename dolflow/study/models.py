"""From a study's [models] tables to models with their draws and weights."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dolflow.errors import InputError, located, suggest
from dolflow.fits.draws import Draws
from dolflow.fits.read import load_draws
from dolflow.models import DEFAULT_MODELS, MODELS
from dolflow.models.base import REFERENCE_RATE, DamageModel
from dolflow.models.extras import extras_of
from dolflow.models.own import NAME, load_model, try_model
from dolflow.models.weights import bic_weights
from dolflow.study.schema import ModelTable, StudyFile, check


@dataclass(frozen=True)
class Candidate:
    name: str
    model: DamageModel
    draws: Draws
    table: ModelTable
    fingerprint: str | None  # of a user's code


def read_candidate(name: str, given: Any, base: Path, settings: StudyFile) -> Candidate:
    table = check(ModelTable, given, f"models.{name}")
    with located(f"[models.{name}]"):
        text = None
        if table.python is not None:
            if name in DEFAULT_MODELS or name == "bma" or not NAME.fullmatch(name):
                raise InputError("give your model a name of its own, of letters, digits and hyphens.")
            model, text = load_model(table.python, base)
        elif name.lower() in MODELS:
            name = name.lower()
            model = MODELS[name]
        else:
            raise InputError(f"no such model. {suggest(name, MODELS)} A model of your own needs the key 'python'.")
        draws = load_draws(name, table.draws, base, model)
        draws = draws.thinned(settings.max_draws or len(draws))
        if settings.reference_rate is not None and REFERENCE_RATE in (
            *extras_of(model).draws_file.optional,
            *model.parameters,
        ):
            draws = _at_rate(model, draws, settings.reference_rate)
        return Candidate(name, model, draws, table, None if text is None else try_model(model, text, draws.row(0)))


def _at_rate(model: DamageModel, draws: Draws, rate: float) -> Draws:
    stated = draws.with_column(REFERENCE_RATE, rate)
    if problem := model.check(stated.row(0)):
        raise InputError(f"with the study's 'reference_rate', {problem}")
    own = draws.row(0).get(REFERENCE_RATE, rate)
    if math.isclose(own, rate, rel_tol=1e-3):
        return stated
    note = f"The study's reference ramp, {rate:.4g} MPa/h, replaces the {own:.4g} MPa/h that came with the draws."
    return replace(stated, notes=(*stated.notes, note))


def model_weights(candidates: list[Candidate]) -> list[float]:
    tables, names = [candidate.table for candidate in candidates], [candidate.name for candidate in candidates]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"two tables of [models] are for '{twice[0]}'. Remove one.")
    if len(tables) == 1:
        return [1.0]
    key = "weight" if any(table.weight is not None for table in tables) else "bic"
    for candidate in candidates:
        if getattr(candidate.table, key) is None:
            raise InputError(
                f"[models.{candidate.name}] needs '{key}': give every model a 'bic', or every one a 'weight'."
            )
    priors = [table.prior * (1.0 if table.weight is None else table.weight) for table in tables]
    if not any(priors):
        raise InputError("every model has a 'prior' or 'weight' of 0. Make one positive.")
    return bic_weights([0.0 if key == "weight" else table.bic or 0.0 for table in tables], priors)
