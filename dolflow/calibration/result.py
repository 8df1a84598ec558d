"""One calibrated model, with its draws and whatever must be said about them."""

import warnings
from dataclasses import dataclass

import numpy as np

from dolflow.calibration.curves import Panel
from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.plan import Plan
from dolflow.calibration.posterior import Calibration, Posterior
from dolflow.calibration.sampling.diagnostics import LEAST_ESS, MOST_R_HAT, arviz
from dolflow.calibration.sampling.jobs import Procedure, Rows
from dolflow.errors import RunError
from dolflow.models import MODELS
from dolflow.numerics import Array

_CURVES = 200  # draws behind a plotted band
_LOO_DRAWS = 1000
_MISFIT = 1.95  # Kolmogorov's statistic exceeds this once in a thousand
_CONFLICT = 3.0  # prior standard deviations


@dataclass(frozen=True)
class Result:
    posterior: Posterior
    draws: Array
    bands: list[Array]  # for each panel: the 2.5%, mean and 97.5% curves
    gap: float
    loo: "arviz.ELPDData | None"
    warnings: list[str]


def calibrate_model(name: str, plan: Plan, panels: list[Panel]) -> Procedure[Result]:
    options = plan.options
    posterior = yield from Calibration(name, plan.forms[name], plan.methods[name], plan.trials, options).run()
    fit, found = posterior.fit, _sampling_warnings(posterior, options.quick)
    draws = posterior.draws(min(options.draws, 40) if options.quick else options.draws)
    problems = [MODELS[name].check(dict(zip(fit.columns, row, strict=True))) for row in draws]
    if all(problems):
        raise RunError(f"No draw of the {name} model is possible: {problems[0]} Check the units and priors.")
    if any(problems):
        draws = draws[[problem is None for problem in problems]]
        found.append(
            f"{len(problems) - len(draws)} impossible draws were left out: {next(filter(None, problems))} "
            "Narrow the priors with --priors, or test more pieces."
        )
    some = posterior.draws(_CURVES)
    curves = [panel.fitted(fit, some, panel.grid) for panel in panels]
    bands = [np.array([np.quantile(c, 0.025, axis=0), c.mean(axis=0), np.quantile(c, 0.975, axis=0)]) for c in curves]
    gaps = np.nan_to_num([panel.gap(fit, some[::4]) for panel in panels])
    scaled = gaps * np.sqrt([panel.pieces for panel in panels])
    if scaled.max() > _MISFIT:
        worst = scaled.argmax()
        found.append(
            f"The model does not fit the group '{panels[worst].title}': the share failed is off by up to "
            f"{gaps[worst]:.2f}. Look at fit.png, check that group's rows, and prefer a model that fits."
        )
    loo = None
    if options.weights == "stacking":
        pointwise = Likelihood(fit, plan.trials, posterior.effort).pointwise
        (job,) = yield [Rows(pointwise, posterior.draws(_LOO_DRAWS))]
        loo = _leave_one_out(np.array(job.results), posterior)
        if unsure := int((loo.pareto_k > loo.good_k).sum()):
            found.append(
                f"Leave-one-out is unreliable for {unsure} of the pieces (Pareto k above {loo.good_k:.2g}), "
                "so the stacking weights are rough. Compare them with --weights bic."
            )
    return Result(posterior, draws, bands, float(gaps.max()), loo, found)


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
        prior = fit.priors[name]
        at_zero = prior.shape == "uniform" and prior.low == 0 and score < 0
        if abs(score) > _CONFLICT and not at_zero and not (score > 0 and prior.high == prior.limits[1]):
            found.append(
                f"The tests push '{name}' to the edge of its prior, {prior.low:.4g} to {prior.high:.4g}. "
                "Check the units, and widen it with --priors."
            )
    return found
