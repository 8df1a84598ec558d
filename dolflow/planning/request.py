"""A plan's input, read and checked. Nothing heavy is imported to get here."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

from dolflow.calibration.synthetic import Group
from dolflow.errors import InputError, suggest
from dolflow.estimate.beta_curves import SPAN
from dolflow.estimate.targets import Target
from dolflow.fits.fitted import Fitted
from dolflow.fits.load import load_fit
from dolflow.fits.tree import is_xarray
from dolflow.loads.scenario import Scenario
from dolflow.models.base import reference_rate
from dolflow.planning import own
from dolflow.planning.added import Candidates, read_added, refuse_too_long, stated_hours
from dolflow.planning.experiments import Experiment
from dolflow.study.cautions import cautions
from dolflow.study.fit import read_with_fit
from dolflow.study.source import Source, StudyLike
from dolflow.study.study import Study, read_study

WEIGHTINGS = ("fit", "equal")
_PIECES, _MONTHS = (1, 100_000), (0.03, 600.0)
_LEAST_DRAWS, AMPLE_DRAWS, _MOST_DRAWS = 20, 200, 4000


@dataclass(frozen=True)
class Request:
    name: str  # of the fit
    study: Study
    scenario: Scenario
    target: Target
    pieces: int
    months: float
    weighting: str
    seed: int
    rate: float  # of the short-term test, MPa/h
    cut: float  # the stress up to which strength was fitted
    own: list[Group]  # the fit's design, if it is known
    added: list[Experiment]
    warnings: list[str]
    notes: list[str]


def read_request(
    fit: Any,
    pieces: int,
    months: float,
    candidates: Candidates | None,
    study: StudyLike | None,
    scenario: str | None,
    target_beta: float | None,
    weights: str,
    seed: int,
) -> Request:
    _check_numbers(pieces, months, target_beta, seed)
    if (weighting := str(weights).lower()) not in WEIGHTINGS:
        raise InputError(f"--weights is '{weights}'. {suggest(str(weights), WEIGHTINGS)}")
    fitted, folder = load_fit(fit), _folder(fit)
    whole = read_study(folder or {"fit": fitted})
    whole, chosen = _with_scenario(whole if study is None else _under(study, whole), scenario)
    whole, thinned = _usable(whole)
    rate, evidence = _rate(whole), fitted.evidence
    added = [] if candidates is None else read_added(candidates, rate, int(pieces))
    for experiment in added:
        refuse_too_long(experiment.name, stated_hours(experiment), months)
    design = _own_design(fitted, folder)
    cut = min((group.cut for group in evidence.groups if group.cut), default=math.inf) if evidence else math.inf
    notes = [*dict.fromkeys(note for each in whole.candidates for note in each.draws.notes), *thinned]
    if not design:
        notes.append("The design of the tests behind this fit is not known, so it is not among the candidates.")
    if math.isfinite(cut):
        notes.append(f"Strength was fitted up to {cut:.3g} MPa, so the usual holds stay below that.")
    warnings = [*cautions(replace(whole, scenarios=[chosen])), *_few_draws(whole)]
    name = "the result of calibrate" if is_xarray(fit) else fitted.name
    target = _target(whole, target_beta)
    budget = (int(pieces), float(months))
    return Request(
        name, whole, chosen, target, *budget, weighting, int(seed), rate, cut, design, added, warnings, notes
    )


def _check_numbers(pieces: Any, months: Any, target_beta: Any, seed: Any) -> None:
    for flag, value, kind, (low, high) in (
        ("--pieces", pieces, Integral, _PIECES),
        ("--months", months, Real, _MONTHS),
        ("--target-beta", SPAN[0] if target_beta is None else target_beta, Real, SPAN),
        ("--seed", seed, Integral, (0, 2**32)),
    ):
        if not isinstance(value, kind) or isinstance(value, bool) or not low <= float(value) <= high:
            whole = "whole " * (kind is Integral)
            raise InputError(f"{flag} is {value!r}. Give a {whole}number from {low:,.10g} to {high:,.10g}.")


def _folder(fit: Any) -> Path | None:
    if not isinstance(fit, str | PathLike):
        return None
    path = Path(fit)
    folder = path.parent if path.is_file() and path.suffix.lower() != ".nc" else path
    return folder if (folder / "study.toml").is_file() else None


def _under(study: StudyLike, fitted: Study) -> Study:
    """The other study's loads, code and targets, with the fit's models and characteristic strength."""
    source = read_with_fit(study)
    models = {
        each.name: vars(each.table) | {"draws": each.draws, "python": each.table.python and each.model}
        for each in fitted.candidates
    }
    tables = {key: value for key, value in source.tables.items() if key != "max_draws"} | {"models": models}
    own_keys = {"scenarios": fitted.settings.scenarios, "seed": fitted.settings.seed}
    product = fitted.settings.model_dump(include={"title", "characteristic_strength"})
    return read_study(source._replace(tables=own_keys | tables | product))


def _with_scenario(study: Study, name: str | None) -> tuple[Study, Scenario]:
    """A load that the study does not list is taken from its [loads] or from the library."""
    if name is None:
        return study, study.scenarios[0]
    for key in ("name", "load_name", "group"):
        for scenario in study.scenarios:
            if getattr(scenario, key) == name:
                return study, scenario
    tables = {key: value for key, value in study.source.tables.items() if key not in ("sweep", "load_weights")}
    try:
        other = read_study(Source("--scenario", study.source.base, tables | {"scenarios": [name]}))
    except InputError as error:
        listed = ", ".join(scenario.name for scenario in study.scenarios[:12])
        raise InputError(f"{error} The study's scenarios are {listed}{', …' * (len(study.scenarios) > 12)}.") from None
    return replace(other, source=study.source), other.scenarios[0]


def _target(study: Study, beta: float | None) -> Target:
    settings = study.settings
    if beta is not None:
        return Target(float(beta), settings.annual_year if beta in settings.annual_target_beta else "life")
    if settings.annual_target_beta and "target_beta" not in settings.model_fields_set:
        return Target(settings.annual_target_beta[0], settings.annual_year)
    if not SPAN[0] <= (beta := settings.target_beta[0]) <= SPAN[1]:
        raise InputError(f"The study's target β is {beta:g}. Give a --target-beta from {SPAN[0]:g} to {SPAN[1]:g}.")
    return Target(beta)


def _usable(study: Study) -> tuple[Study, list[str]]:
    for each in study.candidates:
        if (count := len({row.tobytes() for row in each.draws.values})) < _LEAST_DRAWS:
            raise InputError(
                f"The {each.name} model has {count} distinct draw{'s' * (count != 1)}, and a plan needs at least "
                f"{_LEAST_DRAWS}, better 500. Calibrate with more --draws, and raise any 'max_draws' of the study."
            )
    if all(len(each.draws) <= _MOST_DRAWS for each in study.candidates):
        return study, []
    fewer = [replace(each, draws=each.draws.thinned(_MOST_DRAWS)) for each in study.candidates]
    return replace(study, candidates=fewer), [f"At most {_MOST_DRAWS:,} draws of each model were used, evenly spaced."]


def _few_draws(study: Study) -> Iterator[str]:
    if (count := min(len(each.draws) for each in study.candidates)) < AMPLE_DRAWS:
        yield (
            f"With only {count} draws of a model, the ranking is rough and the gains are understated. "
            "Plan from a calibration with 500 --draws or more."
        )


def _rate(study: Study) -> float:
    """The lab's own, which the draws carry unless it is the standard one."""
    heaviest = max(zip(study.weights, study.candidates, strict=True), key=lambda pair: pair[0])[1]
    return reference_rate(heaviest.draws.row(0))


def _own_design(fitted: Fitted, folder: Path | None) -> list[Group]:
    if fitted.tests:
        return own.from_tests(fitted.tests)
    if evidence := fitted.evidence:
        return own.from_account(evidence.account, evidence.longest)
    if folder and (account := folder / "tests.txt").is_file():
        return own.from_account(account.read_text("utf-8", "replace").splitlines(), None)
    return []
