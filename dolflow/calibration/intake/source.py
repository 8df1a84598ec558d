"""The fit from which the effect of duration is borrowed."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from dolflow.calibration.weakest import without_optimism
from dolflow.errors import InputError, located
from dolflow.fits.bundled import DATA, PUBLIC, bundled_sets
from dolflow.fits.fitted import Fitted, FittedModel
from dolflow.fits.load import load_fit
from dolflow.fits.read import load_draws
from dolflow.models.weights import bic_weights
from dolflow.numerics import Array


@dataclass(frozen=True)
class Source:
    name: str
    draws: dict[str, dict[str, Array]]  # by model and column
    weights: dict[str, float]  # by its long tests alone, if it tells them apart
    notes: list[str]
    warnings: dict[str, list[str]]  # by model


def read_source(given: Any, named: Collection[str] = ()) -> Source:
    """Hemlock also lends those of the models `named` that its study leaves out."""
    # The bundled draws called "hemlock" are reconstructed from the paper. These are a real posterior.
    hemlock = isinstance(given, str | PathLike) and str(given).lower() == "hemlock"
    hemlock = hemlock and not (Path(given) / "study.toml").is_file()
    with located("--borrow"):
        fit = _hemlock(named) if hemlock else load_fit(given, own=False)
        if not fit.models:
            raise InputError("it has only models of your own, which cannot be borrowed. Use --priors instead.")
        weights = _weights(fit)
    draws = {name: model.draws for name, model in fit.models.items()}
    return Source(
        "western hemlock" if hemlock else fit.name,
        {name: dict(zip(each.parameters, each.values.T, strict=True)) for name, each in draws.items()},
        dict(zip(draws, weights, strict=True)),
        list(dict.fromkeys(note for each in draws.values() for note in each.notes)),
        {name: list(filter(None, map(_of_duration, each.warnings))) for name, each in draws.items()},
    )


def _hemlock(named: Collection[str]) -> Fitted:
    fit = load_fit(PUBLIC)
    further = [name for name in named if name not in fit.models and PUBLIC in bundled_sets(name)]
    return replace(fit, models=fit.models | {name: FittedModel(load_draws(name, PUBLIC, DATA), {}) for name in further})


def _of_duration(warnings: str) -> str:
    """Neither the source's strength nor the weights that it won are borrowed."""
    return without_optimism(re.sub(r"The weights were won on the shape.*?(are short|their average)\. ?", "", warnings))


def _weights(fit: Fitted) -> list[float]:
    evidence = fit.evidence
    known = evidence.models if evidence and not evidence.borrowed else {}
    by_duration = [known[name].statistics.get("bic_duration") if name in known else None for name in fit.models]
    given = [model.weighing for model in fit.models.values()]
    try:
        bics = [float(bic) for bic in by_duration if bic is not None]
        if len(bics) < len(given):
            if all("weight" in each for each in given):
                return [float(each["weight"]) for each in given]
            bics = [float(each["bic"]) for each in given] if len(given) > 1 else [0.0]
        return bic_weights(bics, [float(each.get("prior", 1.0)) for each in given])
    except (KeyError, TypeError, ValueError):
        raise InputError("its study must give every model a 'bic', or every model a 'weight', as a number.") from None
