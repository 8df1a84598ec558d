"""Fitting the lower tail, testing the weakest pieces, and what the weights were won on."""

import re
from dataclasses import replace

import numpy as np
import pytest
from fitted import columns, fit, plan_for, ramps
from helpers import estimate, point
from scipy import stats
from scipy.special import ndtr, ndtri

from dolflow.calibration.curves import panels
from dolflow.calibration.intake.source import read_source
from dolflow.calibration.likelihood import Likelihood
from dolflow.calibration.result import forms_to_fit
from dolflow.calibration.synthetic import experiment
from dolflow.calibration.terms import short_term_part
from dolflow.calibration.trials import Trials
from dolflow.calibration.value import fitted_of
from dolflow.calibration.weakest import check_weakest
from dolflow.calibration.weights import weigh, weight_warnings
from dolflow.errors import InputError
from dolflow.fits.tree import to_tree
from dolflow.loads.base import Noise
from dolflow.study.study import read_study
from dolflow.units import STANDARD_RATE

LAWS = {
    "weibull": stats.make_distribution(stats.weibull_min)(c=4.0) * 50,
    "two populations": stats.Mixture(
        [stats.Normal(mu=32, sigma=8), stats.Normal(mu=55, sigma=9)], weights=[0.25, 0.75]
    ),
}


def strengths(law, count, seed=1):
    return abs(LAWS[law].sample(count, rng=np.random.default_rng(seed)))


def betas(plan, results, law):
    """β without DOL under Quebec City's snow at φ = 0.6: the fit's average, and by the true law."""
    models = {name: {"draws": columns(result), "weight": 1} for name, result in results.items()}
    study = {"scenarios": ["snow-quebec-city"], "phi": [0.6], "histories": 256, "models": models}
    study["characteristic_strength"] = plan.characteristic_strength
    peak = read_study(study).scenarios[0].stress(50 * 8760, Noise(10_000, np.random.default_rng(1))).peak
    fitted = np.dot(weigh(results, plan), [p[1].mean() for p, _ in estimate(study).values()])
    return -ndtri([fitted, LAWS[law].cdf(0.6 * peak).mean()])


@pytest.mark.slow
@pytest.mark.parametrize("law", LAWS)
def test_a_tail_fit_finds_beta_and_a_lognormal_is_warned_about(law):
    """One set of strengths scatters β by 0.06, so this takes the mean of eight. All models are fitted to the first."""
    sets = [ramps(strengths(law, 2500, seed), 600.0) for seed in range(1, 9)]
    fits = [fit(trials, models="us" if k else None, lower_tail=0.3) for k, trials in enumerate(sets)]
    fitted, true = np.array([betas(*each, law) for each in fits]).T
    assert fitted.mean() == pytest.approx(true.mean(), abs=0.15)
    plan, plain = fit(sets[0], models="us")
    assert betas(plan, plain, law)[0] > true[0] + 0.5
    assert "optimistic in the lower tail" in " ".join(plain["us"].warnings)


def test_a_tail_fit_of_ramps_is_scipys_censored_fit():
    values = strengths("two populations", 600)
    plan, results = fit(ramps(values, 600.0), models="us", lower_tail=0.3, strength_law="weibull")
    assert (values < plan.cut).sum() == 180
    data = stats.CensoredData.right_censored(np.minimum(values, plan.cut), values > plan.cut)
    law = stats.weibull_min(*stats.weibull_min.fit(data, floc=0))
    per_hour = (law.logpdf(values[values < plan.cut]) + np.log(600)).sum() + 420 * law.logsf(plan.cut)
    assert results["us"].posterior.log_likelihood == pytest.approx(per_hour, abs=0.1)


def two_populations(groups, seed):
    """US damage with A = 50, in pieces of which 15% are of a weaker kind."""
    rng, parts = np.random.default_rng(seed), []
    for group in groups:
        weak = rng.binomial(group["pieces"], 0.15)
        for count, median, w in ((weak, 28, 0.25), (group["pieces"] - weak, 48, 0.18)):
            theta = {"A": 50, "B": 58, "w": w, "tau_M": median}
            parts.append(experiment("us", theta, [group | {"pieces": count}], 0.0, rng.integers(2**31)))
    return Trials.join(parts)


@pytest.mark.parametrize("hold", [{"load": 33, "hold": 8760}, {"load": 45, "until": 8760}])
def test_holds_beyond_the_cut_still_tell_duration_without_bias(hold):
    _, results = fit(two_populations([{"pieces": 300}, {"pieces": 300} | hold], 1), models="us", lower_tail=0.3)
    errors = np.log(columns(results["us"])["A"] / 50)
    assert abs(errors.mean()) < 3 * errors.std() < 0.4  # the prior's standard deviation is about 0.6


def test_a_hold_that_the_ramps_cannot_rank_is_named():
    trials = two_populations([{"pieces": 100}, {"pieces": 200, "load": 62, "until": 8760}], 1)
    assert "tell nothing of duration" in plan_for(trials, lower_tail=0.3).warnings[-1]


@pytest.mark.parametrize("model", ["us", "canadian", "gamma"])
def test_above_the_cut_ramps_tell_only_of_the_bands(model):
    trials = experiment(model, point(model), None, 0.0, 1)
    plan = plan_for(trials, models=model, lower_tail=0.3)
    form = forms_to_fit(model, plan)[0]
    scores = np.random.default_rng(1).normal(0, 0.1, (2, len(form.coordinates)))
    rows, knots = form.parameters(scores), np.array(plan.knots)
    surviving = form.distribution(knots / STANDARD_RATE, np.tile(trials.tests[0], (4, 1)), 4)(rows)[:, 1]
    np.testing.assert_allclose(1 - surviving[:, 1:] / surviving[:, :-1], ndtr(scores[:, -3:]), atol=1e-4)
    times = np.geomspace(1, 8000, 400)
    failed, _, density = form.distribution(times, np.tile([STANDARD_RATE, 36, np.inf], (400, 1)))(rows)[0]
    assert failed[-1] > 1 - surviving[0, 0]
    assert np.trapezoid(density, times) == pytest.approx(failed[-1] - failed[0], rel=0.005)


@pytest.mark.parametrize(("law", "least", "most"), [(None, 0, 0.02), ("weibull", 0.9, 1), ("two populations", 0.8, 1)])
def test_how_often_a_lognormal_is_called_optimistic(law, least, most):
    everyone, flagged = np.ones(300, bool), 0
    for seed in range(200):
        logs = np.log(strengths(law, 300, seed)) if law else np.random.default_rng(seed).normal(size=300)
        shares = ndtr(stats.zscore(logs))
        flagged += check_weakest(shares, shares, everyone, everyone).optimistic
    assert least <= flagged / 200 <= most


def test_the_weakest_are_judged_through_censoring_and_inspections():
    uniform, edges = np.random.default_rng(1).random(4000), np.array([0, 0.004, 0.02, 0.04])
    for shares, optimistic in ((uniform, False), (uniform / 3, True)):
        place, failed = np.searchsorted(edges, shares), shares < 0.04
        found = check_weakest(edges[place - 1], edges[np.minimum(place, 3)], failed, np.zeros(4000, bool))
        assert found.optimistic == optimistic
        assert (abs(found.observed - found.expected) > 3 * found.expected**0.5) == optimistic


def test_the_short_term_part_ends_with_loading():
    groups = [{"pieces": 50}, {"pieces": 200, "load": 31, "hold": 100}]
    trials = experiment("us", point("us"), [*groups, {"pieces": 70, "load": 25, "until": 99, "inspect": 24}], 0.0, 1)
    _, results = fit(trials, models="us")
    posterior, split = results["us"].posterior, results["us"].split
    part = short_term_part(trials, trials.ramp)
    assert len(part) == 250
    early = np.isfinite(trials.load) & (trials.time < 31 / STANDARD_RATE) | trials.ramp
    each = Likelihood(posterior.fit, trials).pointwise(posterior.maximum[None])[0]
    loaded = posterior.fit.distribution(np.array([31 / STANDARD_RATE]), trials.tests[[60]])(posterior.maximum[None])
    assert split.short == pytest.approx(each[early].sum() + (250 - early.sum()) * np.log(loaded[0, 1, 0]))
    assert split.short + split.long == pytest.approx(each.sum())


@pytest.mark.slow
def test_weights_won_on_the_shape_of_strength_are_named():
    held = [{"pieces": 1500}, {"pieces": 100, "load": 25, "until": 8760}]
    trials = experiment("us", {"A": 50, "B": 58, "weibull_shape": 4, "tau_M": 45}, held, 0.0, 1)
    plan, results = fit(trials, models="us,gamma")
    assert weigh(results, plan)[1] > 0.99  # though the damage is the US model's
    assert "won on the shape" in weight_warnings(results, plan)[0]
    source = read_source(to_tree(fitted_of(plan, panels(trials), results)))  # a borrower gets neither
    assert source.weights["us"] > 0.5
    assert not re.search("won on the shape|optimistic", " ".join(source.warnings["us"]))
    plan, results = fit(trials, models="us,gamma", strength_law="bic")
    assert results["us"].columns[2] == "weibull_shape"
    assert weigh(results, plan)[0] > 0.99
    assert not weight_warnings(results, plan)


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({}, {"lower_tail": 30}, "between 0 and 1"),
        ({}, {"lower_tail": 0.05}, "leaves 5 of the 100"),
        ({}, {"lower_tail": 0.999}, "no short-term test broke above"),
        ({"load": np.full(100, 99.0)}, {"lower_tail": 0.3}, "needs short-term ramp tests"),
        ({}, {"lower_tail": 0.3, "methods": {"canadian": "abc"}}, "ABC compares whole"),
        ({}, {"strength_law": "weibul"}, "weibull"),
        ({}, {"strength_law": "weibull", "models": "gamma"}, "applies to none"),
    ],
)
def test_refusals(changes, options, cause):
    with pytest.raises(InputError, match=cause):
        plan_for(replace(ramps(strengths("weibull", 100), 600.0), **changes), **options)
