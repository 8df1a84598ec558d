"""What a fit cannot show of a user's own model, and must be said."""

import numpy as np

from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.posterior import Posterior
from dolflow.calibration.trials import Trials
from dolflow.calibration.wrapped import Form, plain
from dolflow.models.base import REFERENCE_RATE
from dolflow.models.fitting import Fit
from dolflow.models.general.lifetimes import times_of
from dolflow.numerics import Array

_OTHER_STRENGTH = 0.02  # a difference in short-term strength that would show in K_D
_RULED_OUT = -100.0  # a piece's log-likelihood; bisection resolves none so low, so it is the floor


def own_warnings(posterior: Posterior, trials: Trials, draws: Array) -> list[str]:
    fit = posterior.fit
    return ruled_out_warnings(fit, trials, posterior.maximum) + short_term_warnings(plain(fit), draws)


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
