"""Ratios and verdicts, on posteriors whose answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binomtest, norm

from dolflow.comparison.measured import Measured, joint_weights
from dolflow.comparison.ratios import difference_quantiles
from dolflow.comparison.verdict import ALIKE, DIFFER, UNKNOWN, compare, judge
from dolflow.models.weights import bic_weights

SCORES = norm.ppf((np.arange(1000) + 0.5) / 1000)
LOADS = ["snow", "wind"]


def group(label, spread, bics=(0.0,), strength=20.0, **k_ds):
    """ln K_D is normal under each model, and under wind half of what it is under snow."""
    logs = {name: np.outer([4 / 3, 2 / 3, 1], np.log(k_d) + spread * SCORES) for name, k_d in k_ds.items()}
    strengths = {name: np.stack([own, 0 * own], axis=-1) + np.log(strength) for name, own in logs.items()}
    weights = dict(zip(k_ds, bic_weights(bics), strict=True))
    lost, sound = dict.fromkeys(k_ds, 0.0), dict.fromkeys(k_ds, True)
    return Measured(label, 439, True, strengths, lost, sound, weights, list(bics), None, dict.fromkeys(k_ds, ""))


def test_quantiles_are_those_of_every_pairing():
    rng = np.random.default_rng(1)
    pairs = [(0.7, rng.normal(size=51), rng.gamma(2, size=70)), (0.3, rng.normal(3, size=33), rng.normal(size=41))]
    gaps = [np.subtract.outer(second, first).ravel() for _, first, second in pairs]
    weights = np.concatenate([np.full(len(own), pair[0] / len(own)) for own, pair in zip(gaps, pairs, strict=True)])
    shares = [0.025, 0.5, 0.975]
    expected = np.quantile(np.concatenate(gaps), shares, weights=weights, method="inverted_cdf")
    np.testing.assert_allclose(difference_quantiles(pairs, shares), expected, atol=1e-6)


def test_the_ratio_has_the_closed_forms_interval_and_strength_stands_apart():
    found = compare([group("dry", 0.03, us=0.8), group("wet", 0.04, strength=10.0, us=0.68)], LOADS)
    row = found.ratios.sel(scenario="all loads", model="bma").isel(pair=0)
    expected = 0.85 * np.exp(0.05 * norm.ppf([0.5, 0.025, 0.975]))
    np.testing.assert_allclose([row.ratio, row.ratio_lower, row.ratio_upper], expected, rtol=1e-3)
    np.testing.assert_allclose([row.short_term_ratio, row.long_term_ratio], [0.5, 0.425], rtol=1e-3)
    np.testing.assert_allclose(
        found.values.k_d.sel(group="dry", model="us"), 0.8 ** np.array([1, 4 / 3, 2 / 3, 1]), 1e-3
    )
    assert "'wet' over that of 'dry' is 0.85 (95% interval 0.77 to 0.94): 15% lower" in found.headline


@pytest.mark.parametrize(
    ("spread", "k_d", "kind", "words"),
    [
        (0.01, 0.84, DIFFER, "5% higher"),
        (0.02, 0.8, ALIKE, "no difference in K_D larger than 6%"),
        (0.04, 0.74, UNKNOWN, "allows both no difference and one of 21%"),
        (0.1, 0.8, UNKNOWN, "cannot tell"),
    ],
)
def test_the_three_verdicts(spread, k_d, kind, words):
    found = compare([group("a", spread, us=0.8), group("b", spread, us=k_d)], LOADS)
    assert found.kind == kind and words in found.headline


@pytest.mark.parametrize("k_d", [0.8, 0.5])
@pytest.mark.parametrize("fault", [{"identified": False}, {"lost": {"us": 0.05}}])
def test_a_narrow_interval_that_is_not_from_the_tests_settles_nothing(k_d, fault):
    found = compare([group("a", 0.01, us=0.8), replace(group("b", 0.01, us=k_d), **fault)], LOADS)
    assert found.kind == UNKNOWN and "For 'b'" in found.headline


def test_a_difference_in_the_tests_alone_is_told_but_is_no_verdict():
    groups = [group("a", 0.2, us=0.8), group("b", 0.2, us=0.7)]
    assert "do differ" not in compare(groups, LOADS).headline
    for each, k_d in zip(groups, (0.6, 0.54), strict=True):
        each.strengths["us"][-1] = group("", 0.01, us=k_d).strengths["us"][-1]
    found = compare(groups, LOADS)
    assert found.kind == UNKNOWN and "own load and duration, with a ratio of 0.90 (0.88 to 0.93)" in found.headline


def test_a_choice_of_model_is_no_difference():
    first, second = group("a", 0.01, (0, 20), us=0.8, gamma=0.5), group("b", 0.01, (22, 0), us=0.8, gamma=0.5)
    found = compare([first, second], LOADS)
    assert found.kind == ALIKE
    assert found.weights["us"] == pytest.approx(1 / (1 + np.e))
    assert "Alone, 'a' gives the US model a weight of 1.00" in "".join(found.cautions({"us": "US", "gamma": "Gamma"}))


def test_a_choice_of_form_is_pointed_out():
    like = group("a", 0.01, us=0.8)
    assert not list(compare([like, replace(like, label="b")], LOADS).cautions({"us": "US"}))
    (caution,) = compare([like, replace(like, label="b", forms={"us": "Weibull"})], LOADS).cautions({"us": "US"})
    assert "different forms of the US model" in caution


def test_a_borrowed_prior_counts_once_and_stacking_is_averaged():
    like = group("a", 0.01, (0, 0), us=0.8, gamma=0.5)
    assert joint_weights([replace(like, priors=[0.9, 0.1])] * 3)["us"] == pytest.approx(0.9)
    stacked = [
        replace(like, deviances=None, pieces=n, weights={"us": w, "gamma": 1 - w}) for n, w in ((300, 1), (100, 0))
    ]
    assert joint_weights(stacked)["us"] == pytest.approx(0.75)


def test_false_alarms_do_not_add_up_over_pairs():
    """Four like groups. Unadjusted intervals would raise an alarm in 20% of the trials."""
    rng, trials, alarms = np.random.default_rng(2), 200, 0
    for _ in range(trials):
        groups = [group(label, 0.02, us=0.8 * np.exp(0.02 * rng.normal())) for label in "abcd"]
        alarms += any(verdict.kind == DIFFER for verdict in judge(groups))
    assert alarms and binomtest(alarms, trials, 0.05, "greater").pvalue > 0.001


def test_several_groups_have_one_sentence_and_poor_draws_make_it_provisional():
    groups = [group("a", 0.01, us=0.8), group("b", 0.01, us=0.6), replace(group("c", 0.2, us=0.7), sound={"us": False})]
    assert compare(groups, LOADS).headline.endswith(
        "yet. The groups differ in K_D: 'b' is 25% lower than 'a'. For 2 of the 3 pairs, these tests cannot tell."
    )
