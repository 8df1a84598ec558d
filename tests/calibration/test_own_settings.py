"""The Canadian likelihood where each piece has its own rate, load and hold, against one integral for each piece."""

from dataclasses import replace

import numpy as np
import pytest
from forms import form
from helpers import point

from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.trials import Trials
from dolflow.models import MODELS, paths
from dolflow.models.canadian import blend, likelihood
from dolflow.models.fitting import Setting
from dolflow.units import STANDARD_RATE

PIECES, YEAR, WEEK = 2000, 8760.0, 168.0
SETTING = Setting(strength=44.0, spread=0.4, weakest=5.0, longest=YEAR)
# Changes to hemlock, the spread of log strength, and a factor on the loads.
PRODUCTS = {
    "hemlock": ({}, 0.4, 1.0),
    "uniform": ({"sigma_a": 0.1, "sigma_sigma0": 0.08}, 0.11, 1.2),
    "sudden creep": ({"mu_a": -2.45, "mu_b": 3.0, "mu_c": -9.0, "sigma_c": 0.5, "mu_n": 0.0, "sigma_n": 0.1}, 0.4, 1.0),
}
# The standard deviations of log rate, log load and log hold. A hold of None means no second ramp.
DESIGNS = {
    "recorded": (0.02, 0.01, None),
    "inspected": (0.02, 0.01, None),
    "own second ramps": (0.02, 0.01, 0.02),
    "scattered rates": (0.25, 0.01, 0.02),
    "shares of strength": (0.02, 0.25, None),
}


def simulate(theta, design, factor=1.0, own=1.0):
    rng, (rates, loads, holds) = np.random.default_rng(5), DESIGNS[design]
    scatter = np.exp(own * np.array([[rates], [loads], [holds or 0]]) * rng.standard_normal((3, PIECES)))
    rate, load = STANDARD_RATE * scatter[0], factor * np.repeat([np.inf, 31, 22], [600, 800, 600]) * scatter[1]
    hold = np.where(np.isfinite(load) & (holds is not None), YEAR * scatter[2], np.inf)
    time = paths.failure_times(MODELS["canadian"], theta, np.column_stack([rate, load, hold]), rng)
    failed, hold = (time <= YEAR) | np.isfinite(hold), np.where(time > hold, hold, np.inf)
    found = failed & np.isfinite(load) & (design == "inspected")
    intact_at = np.where(found, np.floor(time / WEEK) * WEEK, np.nan)
    time = np.where(failed, np.where(found, np.minimum(intact_at + WEEK, YEAR), time), YEAR)
    return Trials(time, failed, rate, load, hold, np.zeros(PIECES), np.full(PIECES, ""), intact_at)


def posterior(fit, trials, theta):
    """Normal about the truth, with the information that these pieces give, and no more than a few steps wide."""
    steps = np.array([0.01, 0.005, 0.03, 0.01, 0.05, 0.05, 0.005, 0.01, 0.02, 0.02]) / 3
    centre, pointwise = np.array([theta[name] for name in fit.columns]), Likelihood(fit, trials, 4).pointwise
    slopes = (pointwise(centre + np.diag(steps)) - pointwise(centre - np.diag(steps))) / 2
    covariance = np.linalg.inv(slopes @ slopes.T + np.eye(len(steps)) / 15**2)
    return centre + steps * np.random.default_rng(0).multivariate_normal(0 * steps, covariance, 24, method="cholesky")


def errors(monkeypatch, fit, trials, theta, effort):
    """The error of each row's log-likelihood, when both sides have the same quadrature nodes."""
    rows = posterior(fit, trials, theta)
    blended = Likelihood(fit, trials, effort).total(rows)
    monkeypatch.setattr(blend, "_MOST_NOMINAL", np.inf)
    monkeypatch.setattr(blend, "_LEAST_GAP", 0.0)
    exact = Likelihood(fit, trials, effort).total(rows)
    assert exact.std() > 1  # as over a posterior of ten parameters
    return blended - exact


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(
    "product", ["hemlock", *(pytest.param(name, marks=pytest.mark.slow) for name in list(PRODUCTS)[1:])]
)
def test_error_varies_less_over_the_posterior_than_a_fit_tolerates(monkeypatch, product, design):
    changes, spread, factor = PRODUCTS[product]
    fit, theta = form("canadian", replace(SETTING, spread=spread), {}), point("canadian") | changes
    found = errors(monkeypatch, fit, simulate(theta, design, factor), theta, 1)
    assert found.std() < 0.3
    assert abs(found.mean()) < 1  # which BIC would see, were it not computed with far more effort


@pytest.mark.slow
@pytest.mark.parametrize("step", [1e-5, 1e-3])
@pytest.mark.parametrize("design", ["own second ramps", "shares of strength"])
def test_rounded_times_keep_the_bound(monkeypatch, design, step):
    fit, theta = form("canadian", SETTING, {}), point("canadian")
    trials = simulate(theta, design)
    trials = replace(trials, time=np.round(trials.time / step) * step, resolution=step * trials.failed)
    assert errors(monkeypatch, fit, trials, theta, 1).std() < 0.3


def test_more_effort_mends_a_wrong_guess_of_the_spread(monkeypatch):
    theta = point("canadian") | {"sigma_a": 0.045, "sigma_sigma0": 0.03, "sigma_b": 0.03}
    trials = simulate(theta, "shares of strength", 1.15)
    holds, fit = trials[trials.time > trials.load / trials.rate], form("canadian", replace(SETTING, spread=0.3), {})
    assert errors(monkeypatch, fit, holds, theta, 2).std() < 0.3


@pytest.mark.parametrize("design", DESIGNS)
def test_the_roots_sought_stay_within_three_times_the_nominal_twins(monkeypatch, design):
    def counting(theta, knots, rule):
        roots[-1] += len(knots) * rule.shape[1]
        return integrate(theta, knots, rule)

    fit, theta, integrate, roots = form("canadian", SETTING, {}), point("canadian"), likelihood.integrate, []
    monkeypatch.setattr(likelihood, "integrate", counting)
    for own in (0.0, 1.0):
        roots.append(0)
        Likelihood(fit, simulate(theta, design, own=own)).total(np.array([[theta[name] for name in fit.columns]]))
    assert roots[1] < 3 * roots[0]


def test_nominal_tests_are_not_blended():
    settings = np.array([[rate, load, 0.0] for rate in (20, 2678) for load in np.linspace(20, 24, 9)]).repeat(3, axis=0)
    np.testing.assert_array_equal(blend.blend(settings, 0.4, 1).nominal, settings[:, None])
