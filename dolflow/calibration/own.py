"""A user's own model in a calibration."""

import math
import re
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from dolflow.errors import InputError, suggest
from dolflow.models.base import REFERENCE_RATE, DamageModel
from dolflow.models.extras import extras_of
from dolflow.models.fitting import Fit, priors_of
from dolflow.models.general.lifetimes import times_of
from dolflow.models.own import load_model, try_in_tests, try_model
from dolflow.models.prior import Prior
from dolflow.plugins import Code, attempt, fingerprint
from dolflow.tables.names import key

_TAKEN_COLUMNS = ("note", "warning", "draw", "chain")
_OFFERED, _TRIED = 200, 8  # draws from the prior: to `check`, and of those that it allows, to `fails`


@dataclass(frozen=True)
class Own:
    model: DamageModel
    text: str  # that defines it, if that is known
    code: Code  # what a fit keeps of it

    @classmethod
    def load(cls, given: Any) -> "Own":
        code = Code.read(given, Path()) if isinstance(given, str) else None
        model, text = load_model(code or given, Path())
        if not extras_of(model).reparametrisation:
            _check_names(model)
            _check_priors(model)
        # A file that looks for its neighbours would not find them from a fit's folder.
        return cls(model, text, code if code and "__file__" not in text else Code.pickled(model))

    @property
    def name(self) -> str:
        """`BarrettFoschi` as barrett-foschi."""
        words = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|_+", "-", type(self.model).__name__)
        return words.strip("-").lower()

    def tried(self, fit: Fit) -> str:
        """Check it on draws from its priors. The result changes when its code, priors or output do."""
        scores = np.random.default_rng(0).standard_normal((_OFFERED, len(fit.coordinates)))
        scores[0] = 0.0
        thetas = [dict(zip(fit.columns, row, strict=True)) for row in fit.parameters(scores).tolist()]
        check = f"{type(self.model).__name__}.check"
        problems = attempt(check, lambda: [self.model.check(theta) for theta in thetas])
        if not (possible := [theta for theta, problem in zip(thetas, problems, strict=True) if not problem]):
            raise InputError(f"{check} refuses all that the priors give: {problems[0]} Change the priors.")
        rate, strength = fit.setting.rate, fit.setting.strength
        trial = try_model(self.model, self.text, possible[0])
        for theta in possible[:_TRIED]:
            try_in_tests(self.model, theta, strength, rate)
        tests = np.column_stack([np.full(64, rate), strength * np.geomspace(0.3, 3, 64), np.full(64, 1e4)])
        pieces = np.random.default_rng(0).standard_normal((len(tests), self.model.effects))
        times = times_of(self.model, possible[0], tests, pieces)
        return fingerprint(trial + repr(problems), np.array([list(theta.values()) for theta in thetas]), times)


def _check_names(model: DamageModel) -> None:
    """They become columns of a table and variables of a Dataset."""
    if isinstance(model.parameters, str):
        raise InputError(f'write `parameters` as a tuple, with a comma: ("{model.parameters}",).')
    keys = [key(str(name)) for name in model.parameters]
    for name, own in zip(model.parameters, keys, strict=True):
        if not str(name).isidentifier() or own in _TAKEN_COLUMNS:
            raise InputError(
                f"rename the parameter {name!r}. A name has letters, digits and _, "
                f"and is none of {', '.join(_TAKEN_COLUMNS)}."
            )
        if keys.count(own) > 1:
            raise InputError(f"rename the parameter {name!r}. A draws file tells neither case nor _ apart.")


def _check_priors(model: DamageModel) -> None:
    name, priors = type(model).__name__, priors_of(model)
    needed = [each for each in model.parameters if each != REFERENCE_RATE]
    if priors and (unknown := [each for each in priors if each not in model.parameters]):
        raise InputError(f"{name}.priors has {unknown[0]!r}, which is no parameter. {suggest(str(unknown[0]), needed)}")
    if missing := [each for each in needed if each not in priors]:
        lines = "".join(f'        "{each}": dolflow.Prior("lognormal", LOW, HIGH),\n' for each in missing)
        raise InputError(
            f"{name} has no prior for {', '.join(missing)}, so it can be run but not calibrated. Add to the class:\n"
            f"    priors = {{\n{lines}    }}\n"
            "LOW and HIGH bound the central 95%, in MPa and hours. A plain number holds a parameter fixed."
        )
    for each, prior in priors.items():
        if not (isinstance(prior, Prior) or (isinstance(prior, Real) and math.isfinite(prior))):
            raise InputError(f'{name}.priors["{each}"] is {prior!r}. Give a dolflow.Prior, or a number to hold it at.')
    if not any(isinstance(prior, Prior) for prior in priors.values()):
        raise InputError(f"{name}.priors holds every parameter fixed. Give a dolflow.Prior for those to fit.")
