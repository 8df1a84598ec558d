"""A calibration with all of its input read and checked. Nothing heavy is imported to get here."""

from dataclasses import dataclass, replace

from dolflow.calibration.intake import characteristic, cut, scale
from dolflow.calibration.intake.adequacy import design_warnings
from dolflow.calibration.intake.experiment import Experiment
from dolflow.calibration.intake.priors import Ranges, read_priors
from dolflow.calibration.intake.source import Source, read_source
from dolflow.calibration.options import Options
from dolflow.calibration.trials import Trials
from dolflow.errors import InputError, suggest
from dolflow.models import DEFAULT_MODELS, MODELS
from dolflow.models.base import DamageModel
from dolflow.models.fitting import Fit, Setting, fit_class, forms_of

__all__ = ["Options", "Prepared", "prepare"]

_LEAST_ABC_GROUP = 10
_SYNTHETIC = "Calibrated on synthetic tests, which describe no real product."


@dataclass(frozen=True)
class Prepared:
    experiment: Experiment
    trials: Trials
    forms: dict[str, list[Fit]]
    methods: dict[str, str]
    options: Options
    characteristic_strength: float
    understood: str
    warnings: list[str]
    note: str
    ranges: dict[str, Ranges]  # the user's priors
    knots: tuple[float, ...]  # with a lower tail: where it ends, and then the bands above it, in MPa
    source: Source | None

    @property
    def models(self) -> dict[str, DamageModel]:
        return {name: forms[0].model for name, forms in self.forms.items()}

    @property
    def cut(self) -> float | None:
        return self.knots[0] if self.knots else None

    @property
    def fitted_trials(self) -> Trials:
        return cut.coarsen(self.trials, self.knots) if self.knots else self.trials

    @property
    def borrowed(self) -> str:
        return _borrowed(self.source)

    @property
    def weighed_by(self) -> str:
        return "borrowed" if self.source else self.options.weights


def prepare(experiment: Experiment, options: Options) -> Prepared:
    trials = experiment.trials
    source = None if options.borrow is None else read_source(options.borrow)
    methods = _methods(options, source)
    if "abc" in methods.values():
        _check_abc(trials, options)
    setting = _setting(trials, options, source)
    ranges = read_priors(options.priors, setting)
    knots = cut.knots(trials, options.lower_tail) if options.lower_tail else ()
    strength, lines = characteristic.choose(trials, options.characteristic, options.characteristic_strength)
    warnings = experiment.warnings + design_warnings(trials, borrowing=bool(source))
    warnings += cut.lost_holds(trials, knots) if knots else []
    notes = [_SYNTHETIC] * experiment.synthetic + [options.note]
    if source:
        warnings.append(f"{_borrowed(source)} {_untested(trials)}")
        notes += [_borrowed(source), *(f"Of that source: {note}" for note in source.notes)]
    return Prepared(
        experiment,
        trials,
        {name: forms_of(MODELS[name], setting, ranges.get(name, {})) for name in methods},
        methods,
        replace(options, borrow=None),  # `source` has all that is used of it, which may be a whole DataTree
        strength,
        "\n".join([*experiment.account, *lines, *_choices(trials, options, setting, knots)]),
        warnings,
        " ".join(filter(None, notes)).strip(),
        ranges,
        knots,
        source,
    )


def _borrowed(source: Source | None) -> str:
    return f"The effect of load duration is borrowed from {source.name}." if source else ""


def _untested(trials: Trials) -> str:
    if scale.tells_only_strength(trials).all():
        return "These tests give only the strength and its scatter, and cannot show that this product behaves alike."
    return "It is the prior, which these tests move only within the range of the source's draws."


def _setting(trials: Trials, options: Options, source: Source | None) -> Setting:
    counts = tuple(range(4)) if str(options.breakpoints).lower() == "bic" else (int(options.breakpoints),)
    if source:  # as many as its draws have
        counts = (max(sum(f"t{k}" in draws for k in (1, 2, 3)) for draws in source.draws.values()),)
    setting = replace(scale.setting(trials, options.median_strength, counts), strength_laws=options.laws)
    for name, least in (("characteristic_strength", 1 / 20), ("median_strength", 1 / 4)):
        value = getattr(options, name)
        if value is not None and not least < value / setting.strength < 4:
            raise InputError(
                f"--{name.replace('_', '-')} is {value:g} MPa, but a typical piece bore {setting.strength:.4g} "
                "MPa. Give it in MPa, whatever the unit of the files."
            )
    if options.lower_tail or source or options.laws != ("lognormal",):
        # Strength without DOL must then be the fitted law's own, whose median need not be the sample's.
        return replace(setting, median_strength=options.median_strength, reference_rate=setting.rate)
    return setting


def _choices(trials: Trials, options: Options, setting: Setting, knots: tuple[float, ...]) -> list[str]:
    _, origin = scale.reference_ramp(trials, setting.strength)
    minutes = 60 * setting.strength / setting.rate
    lines = [f"Without DOL means a ramp at {setting.rate:.4g} MPa/h ({minutes:.2g} min for a typical piece), {origin}"]
    if options.median_strength and setting.reference_rate:
        lines.append("--median-strength only scales the US model's B, and moves no result: that ramp sets the strength")
    if knots:
        ramps = scale.short_term(trials)
        lines.append(
            f"Lower tail: strength is fitted to the {(ramps.failed & (ramps.stress < knots[0])).sum()} of "
            f"{len(ramps)} short-term tests that broke below {knots[0]:.4g} MPa. Stronger pieces count as survivors"
            + ", and keep their rank in the other tests"
            * (len(knots) > 1)
        )
    return lines


def _methods(options: Options, source: Source | None) -> dict[str, str]:
    """The method for each chosen model."""
    given = list(source.draws if source else DEFAULT_MODELS) if options.models is None else options.models
    names = [name.strip().lower() for name in (given.split(",") if isinstance(given, str) else given)]
    for name in names or [""]:
        if name not in MODELS:
            raise InputError(f"--models: there is no model '{name}'. {suggest(name, MODELS)}")
        if source and name not in source.draws:
            raise InputError(f"--borrow: {source.name} has no {name} model. It has {', '.join(source.draws)}.")
    if source and len(set(names)) > 1 and not any(source.weights[name] > 0 for name in names):
        raise InputError(f"--borrow: {source.name} gives none of these models any weight. Fit one, or all.")
    if options.strength_law in ("weibull", "bic") and not any(fit_class(MODELS[name]).takes_law for name in names):
        takers = ", ".join(name for name in MODELS if fit_class(MODELS[name]).takes_law)
        raise InputError(f"--strength-law applies to none of these models. Drop it, or fit {takers}.")
    methods = {name: fit_class(MODELS[name]).methods[0] for name in MODELS if name in names}
    for name, method in (options.methods or {}).items():
        if name not in methods:
            raise InputError(f"--method: '{name}' is not among the models to fit. {suggest(name, methods)}")
        if method not in (offered := fit_class(MODELS[name]).methods):
            raise InputError(f"--method: the {name} model has no method '{method}'. {suggest(method, offered)}")
        methods[name] = method
    return methods


def _check_abc(trials: Trials, options: Options) -> None:
    if options.weights == "stacking":
        raise InputError("Stacking needs draws from the likelihood, and ABC gives none. Drop one.")
    if min(map(len, trials.groups())) < _LEAST_ABC_GROUP:
        raise InputError(f"ABC needs at least {_LEAST_ABC_GROUP} pieces in each group. Use the default method.")
    if trials.inspected.any():
        raise InputError("ABC cannot use failures that were found at inspections. Use the default method.")
    if options.lower_tail:
        raise InputError("ABC compares whole distributions, so it cannot fit a --lower-tail. Use the default method.")
