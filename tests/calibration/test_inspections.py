"""Failures that were found at inspections, identical pieces, and pieces that each had their own test."""

from dataclasses import replace

import numpy as np
import pytest
from forms import form
from helpers import point
from scipy import stats

from dolflow.calibration.curves import panels
from dolflow.calibration.intake.adequacy import design_warnings
from dolflow.calibration.intake.scale import setting
from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.observed import kaplan_meier, turnbull
from dolflow.calibration.synthetic import experiment
from dolflow.calibration.trials import Trials
from dolflow.errors import InputError
from dolflow.models import MODELS, paths
from dolflow.units import STANDARD_RATE

HOLD = {"pieces": 400, "load": 31.0, "until": 1000}


def fit_and_row(model, trials):
    fit = form(model, setting(trials, None, (2,)), {})
    theta = point(model) | fit.constants
    return fit, np.array([[theta[name] for name in fit.columns]])


@pytest.mark.parametrize("end", [{}, {"until": 2000, "hold": 1000}])
def test_an_inspection_brackets_the_true_time(end):
    seen, found = (experiment("us", point("us"), [HOLD | end | each], 0.0, 1) for each in ({}, {"inspect": 168}))
    at = found.inspected
    np.testing.assert_array_equal(at, seen.failed & ~seen.reloaded)
    assert ((found.intact_at < seen.time) & (seen.time <= found.time))[at].all()
    assert set(found.time[at]) <= {168, 336, 504, 672, 840, 1000}
    np.testing.assert_array_equal(found.time[~at], seen.time[~at])
    with pytest.raises(InputError, match="inspect is for a hold"):
        experiment("us", point("us"), [{"pieces": 5, "inspect": 24}], 0.0, 1)


@pytest.mark.parametrize("model", ["us", "canadian", "gamma"])
def test_the_likelihood_of_an_interval_is_the_share_simulated_in_it(model):
    trials = experiment(model, point(model), [HOLD | {"pieces": 20_000, "inspect": 168}], 0.0, 1)
    fit, row = fit_and_row(model, trials)
    likelihood, (first, _, counts) = Likelihood(fit, trials), trials.distinct()
    shares = np.exp(likelihood.pointwise(row)[0, first])
    assert len(shares) == 7
    assert stats.chisquare(counts, shares * len(trials), sum_check=False).pvalue > 0.001
    assert likelihood.total(row)[0] == pytest.approx(counts @ np.log(shares))


def test_broke_on_loading_is_no_strength_near_zero():
    seen = experiment("gamma", point("gamma"), [HOLD], 0.0, 1)
    loading = seen.time < 31 / STANDARD_RATE
    time, intact_at = np.where(loading, 31 / STANDARD_RATE, seen.time), np.where(loading, 0.0, np.nan)
    trials = replace(seen, time=time, intact_at=intact_at)
    fit, row = fit_and_row("gamma", trials)
    assert fit.setting.weakest == pytest.approx(31)
    np.testing.assert_allclose(np.exp(Likelihood(fit, trials).pointwise(row)[0, loading]), 0.161, atol=0.001)
    assert panels(trials)[0].shares[0] == pytest.approx(loading.mean())


def test_failures_before_the_first_inspection_say_nothing_of_the_long_term():
    trials = experiment("us", point("us"), [{"pieces": 50}, HOLD | {"inspect": 1000}], 0.0, 1)
    assert "Only 0 pieces failed after" in design_warnings(trials)[0]


def test_observed_shares_against_scipy_and_a_closed_form():
    rng = np.random.default_rng(1)
    x, failed = rng.integers(1, 30, 200).astype(float), rng.random(200) < 0.6
    curve = stats.ecdf(stats.CensoredData.right_censored(x, ~failed)).cdf
    for steps, shares in (kaplan_meier(x, failed), turnbull(x, np.where(failed, x, np.inf))):
        np.testing.assert_allclose(shares, curve.evaluate(steps), atol=1e-6)
    # One piece in (0, 1], three in (1, 2] and four in (0, 2], which are shared out 1 to 3. Two survive.
    after, by = np.repeat([[0, 1], [1, 2], [0, 2], [2, np.inf]], [1, 3, 4, 2], axis=0).T
    np.testing.assert_allclose(turnbull(after, by), [[1, 2], [0.2, 0.8]], atol=1e-6)


def test_the_gap_sees_a_wrong_model_and_not_the_inspections():
    groups = [HOLD | {"inspect": hours} for hours in (24, 100, 168)]
    trials = experiment("us", point("us"), groups, 0.0, 1)
    (panel,), (fit, row) = panels(trials), fit_and_row("us", trials)
    wrong = row * np.where(np.array(fit.columns) == "B", 1.15, 1.0)
    assert panel.inspected
    assert panel.gap(fit, row) < stats.kstwo.isf(0.01, len(trials)) < panel.gap(fit, wrong)


@pytest.mark.parametrize("pieces", [7, 700])
def test_pieces_with_their_own_loads_and_rates_form_their_nominal_groups(pieces):
    rng, count = np.random.default_rng(1), 3 * pieces
    rate = STANDARD_RATE * rng.lognormal(0, 0.15, count)
    load = np.repeat([np.inf, 22.0, 31.0], pieces) * rng.uniform(0.98, 1.02, count)
    hold = np.full(count, np.inf)
    time = paths.failure_times(MODELS["us"], point("us"), np.column_stack([rate, load, hold]), rng)
    trials = Trials(np.minimum(time, 8760), time < 8760, rate, load, hold, np.zeros(count), np.full(count, ""))
    assert [len(group) for group in trials.groups()] == [pieces] * 3
    assert all(panel.gap(*fit_and_row("us", trials)) < stats.kstwo.isf(0.003, pieces) for panel in panels(trials))
