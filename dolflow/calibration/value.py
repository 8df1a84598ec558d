"""From the sampled models to the one value that a calibration gives."""

import math
from dataclasses import fields
from typing import Any

import numpy as np

from dolflow.calibration.curves import Panel
from dolflow.calibration.prepared import Prepared
from dolflow.calibration.result import Result
from dolflow.calibration.trials import Trials
from dolflow.calibration.weights import weigh, weight_warnings
from dolflow.fits.draws import Draws
from dolflow.fits.evidence import Evidence, Group, ModelEvidence, PriorScores
from dolflow.fits.fitted import Fitted, FittedModel, Tests, first_study
from dolflow.fits.tree import rounded
from dolflow.numerics import Array

_MOST_GROUPS = 40  # the largest are kept
_MOST_STEPS = 200


def fitted_of(prepared: Prepared, panels: list[Panel], results: dict[str, Result]) -> Fitted:
    shown = sorted(sorted(range(len(panels)), key=lambda k: -panels[k].pieces)[:_MOST_GROUPS])
    tests, names = prepared.trials, ", ".join(prepared.experiment.names)
    weights = dict(zip(results, weigh(results, prepared), strict=True))
    heaviest = results[max(weights, key=weights.__getitem__)]
    experiment = Evidence(
        name=names,
        account=prepared.understood.splitlines(),
        pieces=len(tests),
        longest=float(tests.first_time.max()),
        characteristic_strength=prepared.characteristic_strength,
        median_strength=None if tests.ramp.any() else _median_strength(heaviest),
        borrowed=prepared.borrowed,
        groups=[_group(panels[k]) for k in shown],
    )
    key, models = "bic" if prepared.weighed_by == "bic" else "weight", {}
    shared = prepared.warnings + weight_warnings(results, prepared)
    for name, result in results.items():
        warning = " ".join(shared + result.warnings)
        notes, warnings = ((text,) if text else () for text in (prepared.note, warning))
        draws = Draws(f"{name}.csv", result.columns, result.draws, notes, warnings)
        statistics = _statistics(result, weights[name], warning)
        own = ModelEvidence(
            label=(prepared.models[name].label or name) if name in prepared.code else "",
            fingerprint=draws.fingerprint,
            statistics={column: _plain(value) for column, value in statistics.items()},
            bands=[_short(result.bands[k]) for k in shown],
            priors=_priors(result),
        )
        models[name] = FittedModel(
            draws.backed_by(experiment.about({name: own}), name), {key: float(statistics[key])}, prepared.code.get(name)
        )
    settings = first_study(f"Calibrated on {names}", int(prepared.options.seed))
    return Fitted("the result of calibrate", rounded(prepared.characteristic_strength), settings, models, _tests(tests))


def _statistics(result: Result, weight: float, warning: str) -> dict[str, Any]:
    posterior = result.posterior
    return {
        "log_likelihood": posterior.log_likelihood,
        "bic": posterior.bic,
        "weight": weight,
        "r_hat_max": posterior.mixing.r_hat if posterior.mixing else math.nan,
        "ess_min": posterior.mixing.ess if posterior.mixing else math.nan,
        "parameters": len(posterior.fit.coordinates),
        "method": posterior.method,
        "form": posterior.fit.form,
        "largest_gap": result.gap,
        "elpd_loo": math.nan if result.loo is None else result.loo.elpd_loo,
        "warning": warning,
    } | result.statistics


def _median_strength(result: Result) -> float | None:
    """In the reference ramp, at the maximum of the likelihood."""
    fit = result.posterior.fit
    stresses, rate = fit.setting.strength * np.geomspace(0.2, 10, 200), fit.setting.rate
    ramps = np.tile([rate, np.inf, np.inf], (len(stresses), 1))
    with np.errstate(all="ignore"):
        failed = fit.distribution(stresses / rate, ramps)(result.posterior.maximum[None])[0, 0]
    return _plain(np.interp(0.5, failed, stresses, left=np.nan, right=np.nan))


def _priors(result: Result) -> dict[str, PriorScores]:
    priors = {name: result.posterior.fit.priors[name] for name in result.scores}
    return {
        name: PriorScores(shape=prior.shape, low=prior.low, high=prior.high, scores=_short(result.scores[name]))
        for name, prior in priors.items()
    }


def _group(panel: Panel) -> Group:
    # Spaced by the log of the rank, so that all of the weakest pieces stay.
    count = len(panel.steps)
    ranks = np.arange(count) if count <= _MOST_STEPS else np.unique(np.geomspace(1, count, _MOST_STEPS).round()) - 1
    kept = ranks.astype(int)
    return Group(
        title=panel.title,
        held=panel.held,
        pieces=panel.pieces,
        load=_plain(panel.test[1]),
        steps=_short(panel.steps[kept]),
        shares=_short(panel.shares[kept]),
        end=panel.end,
        rate=panel.test[0],
        cut=panel.cut,
        grid=_short(panel.grid),
    )


def _tests(trials: Trials) -> Tests:
    return {each.name: list(map(_plain, getattr(trials, each.name).tolist())) for each in fields(trials)}


def _plain(value: Any) -> Any:
    """JSON has no infinity or NaN."""
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _short(values: Array) -> list[Any]:
    """With no more digits than a figure needs."""
    return [_short(row) if values.ndim > 1 else float(f"{row:.5g}") for row in np.nan_to_num(values)]
