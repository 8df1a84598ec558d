"""A calibration with all of its input read and checked. Nothing heavy is imported to get here."""

from dataclasses import dataclass, replace

from dolflow.calibration.chosen import bundled_names, choose_methods, choose_models
from dolflow.calibration.intake import characteristic, cut, scale
from dolflow.calibration.intake.adequacy import design_warnings
from dolflow.calibration.intake.experiment import Experiment
from dolflow.calibration.intake.priors import Ranges, read_priors
from dolflow.calibration.intake.source import Source, read_source
from dolflow.calibration.options import Options
from dolflow.calibration.trials import Trials
from dolflow.errors import InputError, located
from dolflow.models import MODELS
from dolflow.models.base import DamageModel
from dolflow.models.fitting import Fit, Setting, forms_of
from dolflow.plugins import Code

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
    code: dict[str, Code]  # of the models that are the user's own
    fingerprints: dict[str, str]  # of those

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
    source = None if options.borrow is None else read_source(options.borrow, bundled_names(options))
    models, own = choose_models(options, source)
    methods = choose_methods(options, models)
    if "abc" in methods.values():
        _check_abc(trials, options)
    setting = _setting(trials, options, source)
    ranges = read_priors(options.priors, setting, MODELS | models)
    forms = {name: forms_of(model, setting, ranges.get(name, {})) for name, model in models.items()}
    with located("--models"):
        fingerprints = {name: each.tried(forms[name][0]) for name, each in own.items()}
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
        forms,
        methods,
        replace(options, borrow=None, models=list(models)),  # without a DataTree or a user's objects
        strength,
        "\n".join([*experiment.account, *lines, *_choices(trials, options, setting, knots)]),
        warnings,
        " ".join(filter(None, notes)).strip(),
        ranges,
        knots,
        source,
        {name: each.code for name, each in own.items()},
        fingerprints,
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


def _check_abc(trials: Trials, options: Options) -> None:
    if options.weights == "stacking":
        raise InputError("Stacking needs draws from the likelihood, and ABC gives none. Drop one.")
    if min(map(len, trials.groups())) < _LEAST_ABC_GROUP:
        raise InputError(f"ABC needs at least {_LEAST_ABC_GROUP} pieces in each group. Use the default method.")
    if trials.inspected.any():
        raise InputError("ABC cannot use failures that were found at inspections. Use the default method.")
    if options.lower_tail:
        raise InputError("ABC compares whole distributions, so it cannot fit a --lower-tail. Use the default method.")
