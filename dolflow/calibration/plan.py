"""A calibration with all of its input read and checked. Nothing heavy is imported to get here."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dolflow.calibration.intake import scale
from dolflow.calibration.intake.adequacy import design_warnings, refuse_nonsense
from dolflow.calibration.intake.files import Reading, read_tests
from dolflow.calibration.intake.priors import read_priors
from dolflow.calibration.intake.summary import describe
from dolflow.calibration.trials import Trials
from dolflow.errors import InputError, suggest
from dolflow.models import MODELS
from dolflow.models.fitting import Fit, find_fit

EXAMPLE = Path(__file__).parents[1] / "data" / "synthetic-tests.csv"
_LEAST_ABC_GROUP = 10


@dataclass(frozen=True)
class Options:
    """The keywords of `dolflow.calibrate`, which describes them."""

    models: Sequence[str] | str | None = None
    methods: Mapping[str, str] | None = None
    breakpoints: int | str = 2
    weights: str = "bic"
    priors: Mapping[str, Any] | Path | str | None = None
    characteristic_strength: float | None = None
    median_strength: float | None = None
    draws: int = 500
    chains: int = 4
    iterations: int = 40_000
    abc_width: float = 0.3
    quick: bool = False
    seed: int = 1
    note: str = ""

    def __post_init__(self) -> None:
        for name, least in (("draws", 1), ("chains", 2), ("iterations", 300), ("seed", 0)):
            value = getattr(self, name)
            if not isinstance(value, int | np.integer) or not least <= value < 2**63:
                raise InputError(f"--{name} is {value}. Give a whole number, {least} or more.")
        if not 0 < self.abc_width < np.inf:
            raise InputError(f"--abc-width is {self.abc_width}. Give a share of the median strength, above 0.")
        if self.weights not in ("bic", "stacking"):
            raise InputError(f"--weights is '{self.weights}'. {suggest(self.weights, ['bic', 'stacking'])}")
        if str(self.breakpoints).lower() not in ("0", "1", "2", "3", "bic"):
            raise InputError(f"--breakpoints is '{self.breakpoints}'. Give 0, 1, 2, 3 or bic.")


@dataclass(frozen=True)
class Plan:
    paths: list[Path]
    trials: Trials
    forms: dict[str, list[Fit]]
    methods: dict[str, str]
    options: Options
    characteristic_strength: float
    understood: str
    warnings: list[str]
    note: str


def prepare(tests: Sequence[Path | str] | Path | str, reading: Reading, options: Options) -> Plan:
    methods = _methods(options)
    paths = _paths([tests] if isinstance(tests, Path | str) else tests)
    files = [read_tests(path, reading) for path in paths]
    _refuse_copies(paths, [file.trials for file in files])
    trials = Trials.join([file.trials for file in files])
    refuse_nonsense(trials)
    if "abc" in methods.values() and min(map(len, trials.groups())) < _LEAST_ABC_GROUP:
        raise InputError(f"ABC needs at least {_LEAST_ABC_GROUP} pieces in each group. Use the default method.")
    counts = range(4) if str(options.breakpoints).lower() == "bic" else [int(options.breakpoints)]
    setting = scale.setting(trials, options.median_strength, tuple(counts))
    for name, least in (("characteristic_strength", 1 / 20), ("median_strength", 1 / 4)):
        value = getattr(options, name)
        if value is not None and not least < value / setting.strength < 4:
            raise InputError(
                f"--{name.replace('_', '-')} is {value:g} MPa, but a typical piece bore {setting.strength:.4g} "
                "MPa. Give it in MPa, whatever the unit of the files."
            )
    ranges = read_priors(options.priors, setting)
    characteristic, source = _characteristic(trials, options.characteristic_strength)
    lines = [file.description for file in files]
    lines += [line for group in trials.groups() for line in describe(group)]
    lines.append(f"Characteristic strength: {characteristic:.4g} MPa, {source}")
    synthetic = "Calibrated on synthetic tests, which describe no real product."
    return Plan(
        paths,
        trials,
        {name: find_fit(name).forms(setting, ranges.get(name, {})) for name in methods},
        methods,
        options,
        characteristic,
        "\n".join(lines),
        design_warnings(trials),
        " ".join([synthetic] * any(file.synthetic for file in files) + [options.note]).strip(),
    )


def _paths(tests: Sequence[Path | str]) -> list[Path]:
    if not tests:
        raise InputError("Give at least one file of tests, or 'example'.")
    return [EXAMPLE if str(name) == "example" and not Path(name).is_file() else Path(name) for name in tests]


def _refuse_copies(paths: list[Path], parts: list[Trials]) -> None:
    seen: dict[bytes, Path] = {}
    for path, part in zip(paths, parts, strict=True):
        key = hashlib.sha256(np.column_stack([part.time, part.tests]).tobytes()).digest()
        if key in seen:
            raise InputError(f"{path} holds the same tests as {seen[key]}, which would count twice. Give one.")
        seen[key] = path


def _methods(options: Options) -> dict[str, str]:
    """The method for each chosen model."""
    given = list(MODELS) if options.models is None else options.models
    names = [name.strip().lower() for name in (given.split(",") if isinstance(given, str) else given)]
    for name in names or [""]:
        if name not in MODELS:
            raise InputError(f"--models: there is no model '{name}'. {suggest(name, MODELS)}")
    methods = {name: find_fit(name).methods[0] for name in MODELS if name in names}
    for name, method in (options.methods or {}).items():
        if name not in methods:
            raise InputError(f"--method: '{name}' is not among the models to fit. {suggest(name, methods)}")
        if method not in (offered := find_fit(name).methods):
            raise InputError(f"--method: the {name} model has no method '{method}'. {suggest(method, offered)}")
        methods[name] = method
    if options.weights == "stacking" and "abc" in methods.values():
        raise InputError("Stacking needs draws from the likelihood, and ABC gives none. Drop one.")
    return methods


def _characteristic(trials: Trials, given: float | None) -> tuple[float, str]:
    if given is not None:
        return given, "as given"
    value = scale.ramp_quantile(trials, 0.05, scale.LEAST_RAMPS)
    if value is None:
        raise InputError(
            f"The characteristic strength is the 5th percentile of at least {scale.LEAST_RAMPS} short ramp "
            "tests. These tests do not show it: the ramps are too few, slow, censored or coarsely timed. "
            "Give it in MPa with --characteristic-strength."
        )
    return value, f"the 5th percentile of {len(scale.short_term(trials))} ramp tests"
