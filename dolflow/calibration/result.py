"""One calibrated model, with its draws and whatever must be said about them."""

import warnings
from dataclasses import dataclass

import numpy as np

from dolflow.calibration.borrowed import BorrowedFit
from dolflow.calibration.curves import Panel
from dolflow.calibration.intake.scale import tells_only_strength
from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.own_warnings import own_warnings
from dolflow.calibration.posterior import Calibration, Posterior
from dolflow.calibration.prepared import Prepared
from dolflow.calibration.sampling.diagnostics import LEAST_ESS, MOST_R_HAT, arviz
from dolflow.calibration.sampling.jobs import Procedure, Rows
from dolflow.calibration.tail import TailFit
from dolflow.calibration.terms import Split, split
from dolflow.calibration.trials import Trials
from dolflow.calibration.weakest import Weakest, check_weakest
from dolflow.calibration.wrapped import Form, plain
from dolflow.errors import RunError
from dolflow.models.base import DamageModel
from dolflow.models.extras import extras_of
from dolflow.numerics import Array

_CURVES = 200  # draws behind a plotted band
_LOO_DRAWS = 1000
_LOO_VALUES = 20_000_000  # over (draw, piece), to bound the memory
_MISFIT = 1.95  # Kolmogorov's statistic exceeds this once in a thousand
_CONFLICT = 3.0  # prior standard deviations


@dataclass(frozen=True)
class Result:
    posterior: Posterior
    draws: Array  # over (draw, `columns`)
    scores: dict[str, Array]  # for each prior, where the draws lie in it: over (draw, quantity that has it)
    bands: list[Array]  # for each panel: the 2.5%, mean and 97.5% curves
    gap: float
    split: Split
    weakest: Weakest
    loo: "arviz.ELPDData | None"
    warnings: list[str]

    @property
    def columns(self) -> tuple[str, ...]:
        return plain(self.posterior.fit).columns

    @property
    def statistics(self) -> dict[str, float]:
        return {
            "log_likelihood_short": self.split.short,
            "log_likelihood_long": self.split.long,
            "bic_duration": self.split.duration_bic,
            "tail_share": self.weakest.share,
            "tail_observed": self.weakest.observed,
            "tail_fitted": self.weakest.expected,
            "tail_optimistic": int(self.weakest.optimistic),
        }


def forms_to_fit(name: str, prepared: Prepared) -> list[Form]:
    """The plan's forms, with any borrowed prior and any bands above the lower tail."""
    forms: list[Form] = list(prepared.forms[name])
    if prepared.source:
        forms = [
            BorrowedFit(fit, prepared.source.draws[name], prepared.ranges.get(name, {})) for fit in prepared.forms[name]
        ]
    return [TailFit(form, np.array(prepared.knots)) for form in forms] if len(prepared.knots) > 1 else forms


def calibrate_model(name: str, prepared: Prepared, panels: list[Panel]) -> Procedure[Result]:
    options, trials, ramps = prepared.options, prepared.fitted_trials, tells_only_strength(prepared.trials)
    calibration = Calibration(name, forms_to_fit(name, prepared), prepared.methods[name], trials, options)
    posterior = yield from calibration.run()
    fit, found = posterior.fit, _sampling_warnings(posterior, options.quick)
    count = min(options.draws, 40) if options.quick else options.draws
    draws, scores = _possible(name, posterior, posterior.stratified(count, calibration.rng), found)
    found += _ruled_out(plain(fit).model, trials)
    some = posterior.draws(_CURVES)
    curves = [panel.fitted(fit, some, panel.grid) for panel in panels]
    bands = [np.array([np.quantile(c, 0.025, axis=0), c.mean(axis=0), np.quantile(c, 0.975, axis=0)]) for c in curves]
    gaps = np.nan_to_num([panel.gap(fit, some) for panel in panels])
    scaled = gaps * np.sqrt([panel.pieces for panel in panels])
    if scaled.max() > _MISFIT:
        worst = scaled.argmax()
        found.append(
            f"The model does not fit the group '{panels[worst].title}': the share failed is off by up to "
            f"{gaps[worst]:.2f}. Look at fit.png, check that group's rows, and prefer a model that fits."
        )
    weakest = check_weakest(*Likelihood(fit, trials, posterior.effort).shares(some), trials.failed, ramps)
    if weakest.optimistic:
        found.append(weakest.warning(tail_fitted=prepared.cut is not None))
    if prepared.source:
        found += [f"Of its source, {prepared.source.name}: {warning}" for warning in prepared.source.warnings[name]]
    if name in prepared.code:
        found += own_warnings(posterior, trials, draws)
    loo = None
    if options.weights == "stacking":
        rows = posterior.draws(min(_LOO_DRAWS, _LOO_VALUES // len(trials)))
        (job,) = yield [Rows(Likelihood(fit, trials, posterior.effort).pointwise, rows)]
        loo = _leave_one_out(np.array(job.results), posterior)
        if unsure := int((loo.pareto_k > loo.good_k).sum()):
            found.append(
                f"Leave-one-out is unreliable for {unsure} of the pieces (Pareto k above {loo.good_k:.2g}), "
                "so the stacking weights are rough. Compare them with --weights bic."
            )
    parts = yield from split(posterior, trials, ramps)
    return Result(posterior, draws, _by_prior(fit, scores), bands, float(gaps.max()), parts, weakest, loo, found)


def _possible(name: str, posterior: Posterior, scores: Array, found: list[str]) -> tuple[Array, Array]:
    """The draws at `scores` that the model accepts, and their scores. Adds to `found` if it leaves any out."""
    columns = plain(posterior.fit).columns
    draws = posterior.fit.parameters(scores)[:, : len(columns)]
    problems = [plain(posterior.fit).model.check(dict(zip(columns, row, strict=True))) for row in draws]
    if all(problems):
        raise RunError(f"No draw of the {name} model is possible: {problems[0]} Check the units and priors.")
    kept = np.array([problem is None for problem in problems])
    if not kept.all():
        found.append(
            f"{(~kept).sum()} impossible draws were left out: {next(filter(None, problems))} "
            "Narrow the priors with --priors, or test more pieces."
        )
    return draws[kept], scores[kept]


def _ruled_out(model: DamageModel, trials: Trials) -> list[str]:
    weak = trials.failed & trials.reloaded & (trials.stress + trials.rate * trials.resolution / 2 < trials.load)
    if not (extras_of(model).proved_by_load and weak.any()):
        return []
    return [
        f"{weak.sum()} of the pieces broke in the second ramp below the load they had held (first: "
        f"{trials.origin[weak][0]}). This model all but rules that out, so even one can decide its fit and its "
        "weight. Censor them at the end of the hold, fit again, and compare."
    ]


def _by_prior(fit: Form, scores: Array) -> dict[str, Array]:
    """Each value's score under its own prior, which differs from the sampler's where a model sorts them."""
    base = plain(fit)
    values = np.column_stack(base.quantities(scores[:, : len(base.coordinates)]))
    ladder, names = np.linspace(-7, 7, 2801), np.array(base.coordinates)
    priors = {name: prior for name, prior in fit.priors.items() if name in base.coordinates}
    return {name: np.interp(values[:, names == name], prior.value(ladder), ladder) for name, prior in priors.items()}


def _leave_one_out(pointwise: Array, posterior: Posterior) -> "arviz.ELPDData":
    efficiency = min(posterior.mixing.ess / len(pointwise), 1.0) if posterior.mixing else 1.0
    with warnings.catch_warnings(action="ignore"):  # reported by the caller, with a remedy
        data = arviz.from_dict(log_likelihood={"time": pointwise[None]})
        return arviz.loo(data, pointwise=True, reff=max(efficiency, 0.01))


def _sampling_warnings(posterior: Posterior, quick: bool) -> list[str]:
    found, mixing, fit = [], posterior.mixing, posterior.fit
    if quick:
        found.append("A quick look only: the chains are too short to trust. Calibrate again without --quick.")
    elif mixing and not mixing.enough:
        found.append(
            f"The chains have not mixed: R-hat is {mixing.r_hat:.3f} (at most {MOST_R_HAT}) and the "
            f"effective sample size {mixing.ess:.0f} (at least {LEAST_ESS}). Use more --iterations"
            + (", or a greater --abc-width." if posterior.method == "abc" else ", or narrower --priors.")
        )
    if posterior.error > 1 and not quick:
        found.append(
            f"The numerical error of the log-likelihood is about {posterior.error:.1f}, enough to shift the "
            "posterior. Check the fit in fit.png, and narrow the priors of the σ's with --priors."
        )
    for name, score in zip(fit.coordinates, posterior.scores.mean(axis=(0, 1)), strict=True):
        if (prior := fit.priors.get(name)) is None:
            continue
        at_zero = prior.shape == "uniform" and prior.low == 0 and score < 0
        if abs(score) > _CONFLICT and not at_zero and not (score > 0 and prior.high == prior.limits[1]):
            found.append(
                f"The tests push '{name}' to the edge of its prior, {prior.low:.4g} to {prior.high:.4g}. "
                "Check the units, and widen it with --priors."
            )
    return found
