"""What a fit cannot show of a user's own model, and must be said."""

import numpy as np

from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.posterior import Posterior
from dolflow.calibration.trials import Trials
from dolflow.calibration.wrapped import Form, plain
from dolflow.errors import InputError
from dolflow.models.base import REFERENCE_RATE
from dolflow.models.fitting import REACH, Fit
from dolflow.models.general.lifetimes import times_of
from dolflow.models.own import try_in_tests
from dolflow.numerics import Array

_OTHER_STRENGTH = 0.02  # a difference in short-term strength that would show in K_D
_NEARBY, _BEYOND = 100, 0.3  # draws tried, each this much further from their mean
_RULED_OUT = -100.0  # a piece's log-likelihood; bisection resolves none so low, so it is the floor


def own_warnings(posterior: Posterior, trials: Trials, draws: Array) -> list[str]:
    fit = posterior.fit
    found = ruled_out_warnings(fit, trials, posterior.maximum) + short_term_warnings(plain(fit), draws)
    return found + nearby_warnings(plain(fit), posterior.spaced(_NEARBY)[:, : len(plain(fit).coordinates)])


def nearby_warnings(fit: Fit, scores: Array) -> list[str]:
    """Try the model just beyond its draws, since chains turn back in silence where `fails` overflows."""
    beyond = np.clip(scores + _BEYOND * (scores - scores.mean(axis=0)), -REACH, REACH)
    for row in fit.parameters(beyond).tolist():
        theta = dict(zip(fit.columns, row, strict=True))
        try:
            if not fit.model.check(theta):
                try_in_tests(fit.model, theta, fit.setting.strength, fit.setting.rate)
        except InputError as error:
            return [f"The posterior may be cut short or wrong, since the model breaks down close to it, {error}"]
    return []


def ruled_out_warnings(fit: Form, trials: Trials, best: Array) -> list[str]:
    ruled_out = Likelihood(fit, trials).pointwise(best[None])[0] < _RULED_OUT
    if not ruled_out.any():
        return []
    return [
        f"Even at its best, this model rules out what {ruled_out.sum()} of the pieces did (first: "
        f"{trials.origin[ruled_out][0]}). They take no part in its fit, and a fixed penalty for each decides its "
        "weight. Check those rows, or give the model more scatter."
    ]


def short_term_warnings(fit: Fit, draws: Array) -> list[str]:
    """Tests never see a model's result without DOL, so nothing else holds it to the lab's short-term test."""
    rate, ratios = fit.setting.rate, []
    ramp, piece = np.array([[rate, np.inf, np.inf]]), np.zeros((1, fit.model.effects))
    for row in draws[:: max(len(draws) // 20, 1)].tolist():
        theta = dict(zip(fit.columns, row, strict=True))
        with_dol, no_dol = (times_of(fit.model, theta, ramp, piece, case)[0] for case in range(2))
        ratios.append(float(no_dol) / float(with_dol))
    if all(abs(ratio - 1) <= _OTHER_STRENGTH for ratio in ratios):
        return []
    span = " to ".join(dict.fromkeys(f"{ratio:.2f}" for ratio in (min(ratios), max(ratios))))
    return [
        f"Without DOL, this model's median piece bears {span} times what it bears in the short-term test, a ramp at "
        f"{rate:.4g} MPa/h. So its K_D is not relative to that test. Have the second result of `fails` describe "
        f"that ramp: a parameter named {REFERENCE_RATE} is set to its rate."
    ]
