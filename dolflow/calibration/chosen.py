"""Which models a calibration fits, and by what method."""

from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Any

from dolflow.calibration.intake.source import Source
from dolflow.calibration.options import Options
from dolflow.calibration.own import Own
from dolflow.errors import InputError, located, suggest
from dolflow.models import DEFAULT_MODELS, MODELS
from dolflow.models.base import DamageModel
from dolflow.models.fitting import fit_class
from dolflow.models.own import NAME, is_own

_TAKEN = ("bma", "fit")  # the average, and the fit's own table


def choose_models(options: Options, source: Source | None) -> tuple[dict[str, DamageModel], dict[str, Own]]:
    """All of them, and those that are the user's own. The bundled ones come first, in their usual order."""
    given = list(source.draws if source else DEFAULT_MODELS) if options.models is None else options.models
    names: list[str] = []
    own: dict[str, Own] = {}
    with located("--models"):
        for name, entry in _entries(given):
            if not is_own(entry):
                names.append(_bundled(entry, name))
                continue
            loaded = Own.load(entry)
            if (name := (name or loaded.name).lower()) in (*MODELS, *_TAKEN, *own) or not NAME.fullmatch(name):
                raise InputError(
                    f"your model cannot be called '{name}'. Give it a name of its own, of letters, digits and hyphens, "
                    'as in mine=FILE.py:Class, or in Python {"mine": model}.'
                )
            own[name] = loaded
    models = {name: model for name, model in MODELS.items() if name in names}
    if source:
        _check_borrowing(source, [*models], [*own])
    if not models and (options.median_strength is not None or str(options.breakpoints) != str(Options.breakpoints)):
        raise InputError("--median-strength and --breakpoints apply to no model of your own. Use its priors instead.")
    models |= {name: each.model for name, each in own.items()}
    if options.strength_law in ("weibull", "bic") and not any(fit_class(each).takes_law for each in models.values()):
        takers = ", ".join(name for name, model in MODELS.items() if fit_class(model).takes_law)
        raise InputError(f"--strength-law applies to none of these models. Drop it, or fit {takers}.")
    return models, own


def bundled_names(options: Options) -> list[str]:
    """The bundled models that the user named."""
    entries = [] if options.models is None else _entries(options.models)
    return [name for _, entry in entries if isinstance(entry, str) and (name := entry.strip().lower()) in MODELS]


def _entries(given: Any) -> Iterator[tuple[str | None, Any]]:
    """Each with the name that the user gave it, if any."""
    if isinstance(given, str | PathLike):
        given = str(given).split(",")
    elif isinstance(given, type | DamageModel | Mapping):
        given = [given]
    for entry in list(given) or [""]:
        if isinstance(entry, Mapping):
            yield from ((str(name), value) for name, value in entry.items()) if entry else [(None, "")]
        elif isinstance(entry, str | PathLike):
            name, named, rest = str(entry).strip().partition("=")
            yield (name, rest) if named and NAME.fullmatch(name) else (None, str(entry).strip())
        else:
            yield None, entry


def _bundled(entry: str, called: str | None) -> str:
    if (name := entry.strip().lower()) not in MODELS:
        raise InputError(f"there is no model '{name}'. {suggest(name, MODELS)} One of your own is FILE.py:Class.")
    if called is not None and called.lower() != name:
        raise InputError(f"the {name} model cannot be called '{called}'. Only your own take a name.")
    return name


def _check_borrowing(source: Source, names: list[str], own: list[str]) -> None:
    if own:
        raise InputError(
            f"--borrow cannot tell which parameters of {own[0]} describe duration, nor scale them to this product. "
            "Narrow their priors with --priors instead."
        )
    for name in names:
        if name not in source.draws:
            raise InputError(f"--borrow: {source.name} has no {name} model. It has {', '.join(source.draws)}.")
    if len(names) > 1 and not any(source.weights[name] > 0 for name in names):
        raise InputError(f"--borrow: {source.name} gives none of these models any weight. Fit one, or all.")


def choose_methods(options: Options, models: Mapping[str, DamageModel]) -> dict[str, str]:
    methods = {name: fit_class(model).methods[0] for name, model in models.items()}
    for name, method in (options.methods or {}).items():
        if name not in methods:
            raise InputError(f"--method: '{name}' is not among the models to fit. {suggest(name, methods)}")
        if method not in (offered := fit_class(models[name]).methods):
            raise InputError(f"--method: the {name} model has no method '{method}'. {suggest(method, offered)}")
        methods[name] = method
    return methods
